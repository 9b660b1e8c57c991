"""Questions about a run with several decision makers that are worked out only when asked."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Cooperation, Response, Result, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.model.games.strategies import spreaders
from saddlepoint.model.runs.job import BestResponseJob, CooperationJob, ReactionJob
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.naming import flat, named, payoffs
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games import shape
from saddlepoint.solvers.insight.best_reply import best_reply
from saddlepoint.solvers.insight.reactions import reactions
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

POINTS = 41


def answered(job: BestResponseJob | ReactionJob | CooperationJob, run: Run) -> Result:
    problem = run.problem
    if not problem.blocks or needs.certain(problem):
        raise fault("the question is about several decision makers with no unknowns; add a `player` or a `follower`.")
    point = np.zeros(problem.program.width)
    point[problem.decision] = [job.plan.get(name, 0.0) for name in problem.names("decision")]
    point = evaluate_definitions(problem.program, point)
    if isinstance(job, CooperationJob):
        return _cooperation(problem, point, run)
    if isinstance(job, ReactionJob):
        column = column_of(problem, job.name)
        responses = reactions(problem, point, column, values_for(problem, column, point), run)
        planned = _cooperation(problem, point, run).cooperation if job.with_planner else None
        return Result(Status.FEASIBLE, "", responses=responses, cooperation=planned)
    curves = tuple(_replies(problem, point, *pair, run) for pair in (job.names, job.names[::-1]))
    return Result(Status.FEASIBLE, "", responses=curves)


def column_of(problem: Problem, name: str) -> int:
    names = problem.names("decision")
    if name not in names:
        raise fault(f"`{name}` is no decision; {suggestion(name, names, 'name one of the model.')}")
    return int(np.flatnonzero(problem.decision)[names.index(name)])


def values_for(problem: Problem, column: int, point: Floats) -> Floats:
    """An even spread over what the rules allow, which reaches well past the answer on an open side, and the answer."""
    low, high = (float(end[column]) for end in propagate_bounds(problem.program.pruned()))
    at = float(point[column])
    reach = 1.5 * (abs(at) or float(np.abs(point[problem.decision]).max()) or 1.0)
    low, high = (low if at - low < 20 * reach else at - reach), (high if high - at < 20 * reach else at + reach)
    values = np.append(np.linspace(low, high, POINTS), at)
    return np.unique(values.round() if problem.program.integer[column] else values)


def _replies(problem: Problem, point: Floats, given: str, replying: str, run: Run) -> Response:
    level, moved, chosen = shape.players_of(problem), column_of(problem, given), column_of(problem, replying)
    if level.member[moved] == level.member[chosen]:
        raise fault(f"`{given}` and `{replying}` do not belong to two players; choose one decision of each.")
    single, xs, ys = level.only(int(level.member[chosen])), values_for(problem, moved, point), []
    for value in xs.tolist():
        there = evaluate_definitions(problem.program, _moved(level, point, moved, value))
        best = best_reply(single, there, run)
        ys.append(np.nan if best is None else best[chosen])
    return Response(given, xs, {replying: np.array(ys)})


def _moved(level: Level, point: Floats, column: int, value: float) -> Floats:
    """In a mixture, the other options share what is left in their old proportions."""
    is_moved = np.arange(len(point)) == column
    others = (level.member == level.member[column]) & ~is_moved
    if others.any() and spreaders(level)[level.member[column]]:
        shares = np.where(others, point + 1e-12, 0.0)
        point = np.where(others, (1 - value) * shares / shares.sum(), point)
    return np.where(is_moved, value, point)


def _cooperation(problem: Problem, point: Floats, run: Run) -> Result:
    """With followers, the planner has the leader's objective and everyone's decisions.

    Among players, it has their total.
    """
    costs = [goal.cost for goal in problem.objectives if problem.objective in (None, goal)]
    total = Rows.stacked(costs).total().merged()
    program = replace(problem.program, cost=total)
    if any(part.function == "dual" for part in program.pruned().definitions):
        return Result(Status.NOT_CONVERGED, "A planner has no market whose prices it could be paid.")
    found = run.solve(program)
    if found.status is not Status.OPTIMAL or found.point is None:
        return Result(found.status, "Together they could improve without limit." * (found.status is Status.UNBOUNDED))
    best = evaluate_definitions(problem.program, found.point)
    together = -float(total.at(best)[0]), -float(total.at(point)[0])
    cooperation = Cooperation(*together, named(problem, best, "decision"), flat(payoffs(problem, best)))
    return Result(Status.OPTIMAL, "", cooperation=cooperation)
