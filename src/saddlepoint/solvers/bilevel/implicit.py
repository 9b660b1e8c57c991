"""`descend`: implicit programming, for one smooth convex follower too large for a search of its conditions.

The leader minimizes F(x, y(x)) by projected gradient steps of Barzilai-Borwein length, with y(x) from Ipopt. With

    φ(x, ε) = min over y of  f(x, y) + ε F(x, y),        dF/dx = ∂/∂ε ∇_x φ  at ε = 0

so one more solve gives the whole gradient, from the multipliers that hold x. Each incumbent has a true best
response, and none is proved optimal.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import linearize_at
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder, extract_subprogram
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import UNIT, exceeds, size_of
from saddlepoint.solvers.bilevel.applicability import CONVEX_BILEVEL
from saddlepoint.solvers.bilevel.incumbents import update_incumbent
from saddlepoint.solvers.bilevel.kkt_reformulation import KKT_METHOD
from saddlepoint.solvers.bilevel.responses import as_feasible_answer
from saddlepoint.solvers.bilevel.single_level import followers_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.dispatch.dispatch import nonlinear_solver
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.blocks import blocks_of
from saddlepoint.solvers.rewrites.complementarity import as_affine
from saddlepoint.solvers.rewrites.convexity import convex_players
from saddlepoint.solvers.rewrites.gradients import SMOOTH

_DESCENT = Step(
    "Descend along the follower's replies",
    "The follower's problem is solved for each choice, and once more with a little of the leader's objective in it. "
    "The difference shows which way the leader should move. This can stop short of the best.",
    exact=False,
    formula=r"\min_x F(x, y(x)), \quad y(x) \in \arg\min_y f(x, y)",
)
_LEAST_FOLLOWER = 300  # decisions in one block, below which `auto` seeks a proof
_TILT = 1e-3  # of the follower's slopes: how much of the leader's is added
_FIRST_MOVE = 0.2  # of a decision's range
_MOST_ROUNDS, _MOST_SHRINKS, _SHRINK, _GROWTH = 30, 4, 0.3, 2.0


class _Follower:
    """Its problem with x and ε as columns that their bounds hold."""

    def __init__(self, problem: Problem, run: Run) -> None:
        level = followers_of(problem)
        self._problem, self._level, self.columns = problem, level, np.flatnonzero(problem.decision & ~level.own)
        builder = ProgramBuilder(level.program.keeping(level.binds != NONE))
        leader_cost = as_affine(builder, level.program.cost.varying())
        builder.cost = level.costs + leader_cost * builder.add_variables(1)
        self._program = builder.program().pruned()
        self._solver = nonlinear_solver(self._program, run.control)

    def _solve(self, choice: Floats, tilt: float, start: Floats) -> tuple[Floats, Floats] | None:
        """The response, and the gradient of φ."""
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        lower[self.columns] = upper[self.columns] = choice
        lower[-1] = upper[-1] = tilt
        found = self._solver.solve(np.pad(start, (0, len(lower) - len(start))), lower, upper)
        point = evaluate_definitions(self._problem.program, found.point[: len(start)])
        return (point, found.sensitivities[self.columns]) if found.has_converged else None

    def respond(self, choice: Floats, start: Floats) -> tuple[Answer, Floats] | None:
        found = self._solve(choice, 0.0, start)
        if found is None or not is_feasible_point(self._problem.program.pruned(), found[0]):
            return None
        return as_feasible_answer(self._problem, Solution(Status.FEASIBLE, found[0])), found[1]

    def gradient(self, point: Floats, untilted: Floats) -> Floats | None:
        level = self._level
        slopes = linearize_at(level.program, Rows.stacked([level.costs, level.program.cost]), point)
        theirs, mine = np.abs(slopes.dense(np.flatnonzero(level.own))).max(axis=1)
        tilt = _TILT * size_of(float(theirs)) / size_of(float(mine))
        found = self._solve(point[self.columns], tilt, point)
        return None if found is None else (found[1] - untilted) / tilt


def _project(outer: Program, target: Floats, widths: Floats, run: Run) -> Floats | None:
    """The leader's nearest choice, with each decision measured by its width."""
    if not len(outer.rows):
        return target.clip(outer.lower, outer.upper)
    away = (Rows.of_columns(np.arange(outer.width)) - target) * (1 / widths)
    found = run.solve(replace(outer, cost=(away * away).total().merged()), run.control.quiet())
    return None if found.point is None else found.point.clip(outer.lower, outer.upper)


def _solve(problem: Problem, run: Run) -> Answer:
    run.explain(_DESCENT)
    run.phase("Solving the follower's problem")
    program, follower = problem.program, _Follower(problem, run)
    columns, start = follower.columns, np.nan_to_num(problem.start)
    own_rows = replace(program.keeping(followers_of(problem).binds == NONE), cost=Rows.of_numbers([0.0]))
    outer = extract_subprogram(own_rows.inlined().pruned(), np.isin(np.arange(program.width), columns), start)
    widths = outer.upper - outer.lower
    widths = np.where(np.isfinite(widths) & (widths > 0), widths, size_of(start[columns]))
    choice = _project(outer, start[columns], widths, run)
    found = None if choice is None else follower.respond(choice, np.nan_to_num(problem.start, nan=UNIT))
    if found is None:
        return Answer(Status.NOT_CONVERGED, note="no reply to the leader's start was found; give another `start`")

    length, last = np.nan, None
    for number in run.rounds[:_MOST_ROUNDS]:
        best, point = found[0], found[0].point
        assert point is not None
        update_incumbent(best, run)
        run.record(upper=best.cost, details=solving.trace_entry(problem, number, point))
        run.phase(f"Round {number}: descending")
        gradient = follower.gradient(point, found[1])
        if gradient is None or not gradient.any():
            break
        place, slope = point[columns] / widths, gradient * widths
        if last is None:
            length = _FIRST_MOVE / np.abs(slope).max()
        else:
            move, change = place - last[0], slope - last[1]
            length = float(move @ move / (move @ change)) if move @ change > 0 else _GROWTH * length
        last, better = (place, slope), None
        for _ in range(_MOST_SHRINKS):
            choice = _project(outer, (place - length * slope) * widths, widths, run)
            if choice is None or run.control.closes(float(best.cost + gradient @ (choice - point[columns])), best.cost):
                break
            trial = follower.respond(choice, point)
            if trial and exceeds(best.cost, trial[0].cost, run.control.tolerance):
                better = trial
                break
            length *= _SHRINK
        if better is None:
            break
        found = better
    return found[0]


def _is_smooth_and_convex(problem: Problem) -> str | None:
    level = followers_of(problem)
    if level.count != 1 or len(dual_columns(problem)[0]) or not convex_players(level).all():
        return "it needs one follower who is proved convex, and no `dual`"
    program = level.program.pruned_for(Rows.stacked([level.costs, level.program.cost, level.program.rows]))
    if other := next((part for part in program.definitions if part.function not in SMOOTH), None):
        return f"it cannot take {needs.function_line(other)}"
    plain = level.program.inlined()
    rows = plain.rows[level.binds == NONE]
    if not rows.is_affine or rows.touching(level.own | plain.defined).any():
        return "the leader's rules must be linear, and hold only its own decisions"
    has_choice = problem.objective and (problem.decision & ~level.own).any()
    return None if has_choice else "the leader needs decisions and an objective"


def _is_too_large_to_search(problem: Problem) -> str | None:
    level = followers_of(problem)
    if level.is_quadratic or level.own.sum() < _LEAST_FOLLOWER:
        return "the follower is small or quadratic"
    blocks = blocks_of(level).level
    return None if np.bincount(blocks.player[blocks.own]).max() >= _LEAST_FOLLOWER else "its parts are small"


METHOD = Method(
    "descend",
    "Descend along the follower's replies",
    Guarantee.LOCAL,
    (*CONVEX_BILEVEL, solving.no_tie_break, needs.continuous, _is_smooth_and_convex),
    _solve,
    preferred=(_is_too_large_to_search,),
    successors=(KKT_METHOD,),
)
