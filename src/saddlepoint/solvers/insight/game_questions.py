"""Questions about a run with several decision makers that are worked out only when asked.

best response   two players' best-response curves, each in one decision of the other
reaction        the followers' reaction curves in one decision of a leader
cooperation     the social optimum of a game, or the high-point relaxation of a bilevel program
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Cooperation, Response, Result, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.levels import Level
from saddlepoint.model.games.matrix_games import simplex_players
from saddlepoint.model.runs.job import BestResponseJob, CooperationJob, ReactionJob
from saddlepoint.solvers.core.naming import flatten_tables, payoffs, values_by_name
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.players import players_of
from saddlepoint.solvers.insight.best_response import quick_best_response
from saddlepoint.solvers.insight.reactions import reaction_curves
from saddlepoint.solvers.rewrites.tightening import propagate_bounds
from saddlepoint.solvers.wary.guarded import as_certain_game

_POINTS = 41
_OPEN_SIDE = 1.5  # of the answer's size: how far a curve goes where no bound is near
_NEAR = 20  # times that


def answer_game_question(job: BestResponseJob | ReactionJob | CooperationJob, run: Run) -> Result:
    problem = run.problem
    if not problem.blocks or problem.is_random:
        raise fault("the question is about several decision makers with no unknowns; add a `player` or a `follower`.")
    if problem.unknown.any():
        problem, point = as_certain_game(problem, job.plan, run)
    else:
        point = np.zeros(problem.program.width)
        point[problem.decision] = [job.plan.get(name, 0.0) for name in problem.names("decision")]
        point = evaluate_definitions(problem.program, point)
    if isinstance(job, CooperationJob):
        return _solve_centrally(problem, point, run)
    if isinstance(job, ReactionJob):
        column = column_of(problem, job.name)
        responses = reaction_curves(problem, point, column, grid_over(problem, column, point), run)
        central = _solve_centrally(problem, point, run).cooperation if job.with_planner else None
        return Result(Status.FEASIBLE, "", responses=responses, cooperation=central)
    both_ways = job.names, job.names[::-1]
    curves = tuple(_best_response_curve(problem, point, *names, run) for names in both_ways)
    return Result(Status.FEASIBLE, "", responses=curves)


def column_of(problem: Problem, name: str) -> int:
    names = problem.names("decision")
    if name not in names:
        raise fault(f"`{name}` is no decision; {suggestion(name, names, 'name one of the model.')}")
    return int(np.flatnonzero(problem.decision)[names.index(name)])


def grid_over(problem: Problem, column: int, point: Floats) -> Floats:
    """Even steps over the column's feasible range, and its value at the point."""
    low, high = (float(end[column]) for end in propagate_bounds(problem.program.pruned()))
    at = float(point[column])
    reach = _OPEN_SIDE * (abs(at) or float(np.abs(point[problem.decision]).max()) or 1.0)
    low = low if at - low < _NEAR * reach else at - reach
    high = high if high - at < _NEAR * reach else at + reach
    values = np.append(np.linspace(low, high, _POINTS), at)
    return np.unique(values.round() if problem.program.integer[column] else values)


def _best_response_curve(problem: Problem, point: Floats, given: str, responding: str, run: Run) -> Response:
    level = players_of(problem)
    x_column, y_column = column_of(problem, given), column_of(problem, responding)
    if level.player[x_column] == level.player[y_column]:
        raise fault(f"`{given}` and `{responding}` do not belong to two players; choose one decision of each.")
    single, xs, ys = level.only(int(level.player[y_column])), grid_over(problem, x_column, point), []
    for x in xs.tolist():
        there = evaluate_definitions(problem.program, _with_value(level, point, x_column, x))
        best = quick_best_response(single, there, run)
        ys.append(np.nan if best is None else best[y_column])
    return Response(given, xs, {responding: np.array(ys)})


def _with_value(level: Level, point: Floats, column: int, value: float) -> Floats:
    """In a mixed strategy, the other probabilities share what is left in their old proportions."""
    is_column = np.arange(len(point)) == column
    others = (level.player == level.player[column]) & ~is_column
    if others.any() and simplex_players(level)[level.player[column]]:
        shares = np.where(others, point + EXACT, 0.0)
        point = np.where(others, (1 - value) * shares / shares.sum(), point)
    return np.where(is_column, value, point)


def _solve_centrally(problem: Problem, point: Floats, run: Run) -> Result:
    """One planner takes every decision: for the one leader's objective, or else for the total."""
    costs = [goal.cost for goal in problem.objectives if problem.objective in (None, goal)]
    total = Rows.stacked(costs).total().merged()
    program = replace(problem.program, cost=total)
    if any(part.function == "dual" for part in program.pruned().definitions):
        return Result(Status.NOT_CONVERGED, "A planner has no market whose prices it could be paid.")
    found = run.solve(program)
    if found.status is Status.UNBOUNDED:
        return Result(found.status, "Together they could improve without limit.")
    if found.status is not Status.OPTIMAL or found.point is None:
        return Result(found.status, "")
    best = evaluate_definitions(problem.program, found.point)
    together, apart = -float(total.at(best)[0]), -float(total.at(point)[0])
    plan, each = values_by_name(problem, best, "decision"), flatten_tables(payoffs(problem, best))
    plan = {name: plan[name] for name in run.problem.names("decision")}  # without the prices of worst cases
    return Result(Status.OPTIMAL, "", cooperation=Cooperation(together, apart, plan, each))
