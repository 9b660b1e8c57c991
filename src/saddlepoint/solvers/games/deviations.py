"""Each player's best unilateral deviation, solved globally.

    gain_i = f_i(x) - min over y_i of f_i(y_i, x_-i)

The gains add up to the Nikaido-Isoda gap, and x is an equilibrium just when all are zero. A gain is
judged against the terms that the deviation changes, block by block, and never against a whole cost.
Convex quadratic players share one solve.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask, tally, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING, SOLVER_SLACK, UNIT, size_of
from saddlepoint.model.games.levels import BestResponseProblem, Level, best_response_problem
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import tolerated_residuals
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.dispatch.replies import solve_reply
from saddlepoint.solvers.games.blocks import blocks_of

_LEVERAGE = 1_000  # a term counts for no more than this many times its change
_CHANGE_NOISE = 10 * NOISE  # of a term's change
_SAME_POINT = EXACT / 100  # of each entry: its last digits
_HUGE = 1e300


@dataclass(frozen=True, eq=False)
class Deviations:
    gaining: Mask  # per player: whether it gains more than the tolerance
    improvable: Mask  # the stricter test for a linear problem, which forgives only rounding
    gains: Floats  # NaN if unknown, and infinite for an unbounded player
    best: Floats  # the point with every player's best response

    @property
    def is_solved(self) -> bool:
        return bool(np.isfinite(self.gains).all())


class _Solved(NamedTuple):
    point: Floats
    settings: tuple[float, int, bool]
    deviations: Deviations


# A bilevel method asks about one point several times, and each answer can take a global search.
_last_solved = WeakKeyDictionary[Level, _Solved]()


def best_deviations(level: Level, point: Floats, control: SolveControl) -> Deviations:
    """At a point whose definitions are evaluated."""
    control = replace(control, on_bounds=None)
    settings = control.tolerance, control.seed, control.is_second_opinion
    last = _last_solved.get(level)
    if last and last.settings == settings and np.allclose(point, last.point, _SAME_POINT, 0):
        control.check()
        return last.deviations

    blocks = blocks_of(level)
    found = _solve_blocks(blocks.level, point, control)
    deviations = Deviations(
        tally(blocks.parent[found.gaining], level.count) > 0,
        tally(blocks.parent[found.improvable], level.count) > 0,
        totals(blocks.parent, found.gains, level.count),
        found.best,
    )
    if deviations.is_solved:
        _last_solved[level] = _Solved(point.copy(), settings, deviations)
    return deviations


def own_point(level: Level, subproblem: Program, point: Floats) -> Floats:
    """The players' present decisions, as a point of their best-response problem."""
    decisions = np.pad(np.where(level.own, point, 0.0), (0, subproblem.width - len(point)))
    return evaluate_definitions(subproblem, decisions)


def _solve_blocks(level: Level, point: Floats, control: SolveControl) -> Deviations:
    """All at once if that is one convex QP, and otherwise owner by owner."""
    subproblem = best_response_problem(level, point, slack=tolerated_residuals(level.program, point))
    program, owners = subproblem.program, np.unique(level.owners)
    is_qp = not (program.definitions or program.integer.any()) and program.rows.is_affine
    if len(owners) == 1 or (is_qp and is_convex(subproblem.costs).all()):
        found = _solve_together(level, subproblem, point, control)
        if len(owners) == 1 or found.is_solved:
            return found

    gaining, improvable = np.zeros(level.count, bool), np.zeros(level.count, bool)
    gains, best = np.zeros(level.count), point
    for owner in owners.tolist():
        chosen = level.owners == owner
        single = level.among(chosen)
        found = _solve_blocks(single, point, control)
        gaining[chosen], improvable[chosen] = found.gaining, found.improvable
        gains[chosen], best = found.gains, np.where(single.own, found.best, best)
    return Deviations(gaining, improvable, gains, best)


def _solve_together(level: Level, subproblem: BestResponseProblem, point: Floats, control: SolveControl) -> Deviations:
    program, costs = subproblem.program, subproblem.costs
    current = own_point(level, program, point)
    cost = (costs * (1 / gap_units(program, costs, current))).total().merged()
    found = solve_for_step(replace(program, cost=cost), current, control)
    if found.status is not Status.OPTIMAL or found.point is None:
        gains = np.full(level.count, np.inf if found.status is Status.UNBOUNDED else np.nan)
        return Deviations(np.ones(level.count, bool), np.ones(level.count, bool), gains, point)

    best = program.rounded(found.point)
    is_still = np.abs(best - current) <= SOLVER_SLACK * UNIT  # a root would make a gain of that
    best = evaluate_definitions(program, np.where(is_still, current, best))
    terms, values = subproblem.cost_terms()
    before, after = values.at(current), values.at(best)
    gains, allowed = measure_gains(terms, before, after, level.program.integer, control.tolerance)
    gaining = ~(gains <= allowed)
    rounding = _CHANGE_NOISE * np.abs(before - after) + SOLVER_SLACK * UNIT * np.abs(terms.value)
    improvable = gaining | (gains > totals(terms.row, (before != after) * rounding, level.count))
    gains = np.nan_to_num(gains, nan=0.0, posinf=_HUGE).clip(0)  # from a pole, or outside a domain
    return Deviations(gaining, improvable, gains, np.where(level.own, best[: len(point)], point))


def measure_gains(costs: Rows, before: Floats, after: Floats, integer: Mask, tolerance: float) -> tuple[Floats, Floats]:
    """From each term's two values: how far each cost falls, and how much of that is tolerated."""
    fall = np.where(before == after, 0.0, before - after)
    change = np.nan_to_num(np.abs(fall), posinf=0)
    size = np.nan_to_num(np.maximum(np.abs(before), np.abs(after)), posinf=0)
    is_integer = integer[costs.left] & (integer[costs.right] | (costs.right == NONE))
    tolerated = max(tolerance / 2, ROUNDING) * np.minimum(size, _LEVERAGE * change)
    rounding = np.maximum(ROUNDING / 2 * size, SOLVER_SLACK * UNIT * np.abs(costs.value))
    allowed = np.where(is_integer, NOISE * change, tolerated + np.minimum(change, rounding))
    return totals(costs.row, fall, len(costs)), totals(costs.row, allowed, len(costs))


def gap_units(program: Program, costs: Rows, point: Floats) -> Floats:
    """For each cost, the amount of which a search's gap should be a share.

    That is one unit, or less for tiny payoffs, which a search would take for equal. But a search
    resolves convex quadratic terms only to nine digits, and other nonlinear ones to six.
    """
    largest = largest_coefficients(costs)
    unit = np.where(largest > 0, np.minimum(largest, UNIT), UNIT)
    nonlinear = costs.keeping((costs.right != NONE) | program.defined[costs.left]).varying()
    is_convex_quadratic = is_convex(nonlinear) & ~nonlinear.touching(program.defined)
    sizes = np.nan_to_num(nonlinear.magnitude(size_of(point)), posinf=0)
    resolution = sizes * np.where(is_convex_quadratic, NOISE / ROUNDING, 1.0)
    return np.asarray(np.maximum(unit, resolution))


def solve_for_step(program: Program, current: Floats, control: SolveControl) -> Solution:
    """Solves from a new origin at `current`, so that the gap is a share of the gain, not the cost.

    Binaries and the columns of nonlinear rows keep their origin, on which rewrites rely.
    """
    arguments = (part.arguments for part in program.definitions)
    nonlinear = Rows.stacked([program.rows.products(), *arguments])
    columns = np.arange(program.width)
    keeps_origin = program.binary | program.defined | np.isin(columns, nonlinear.columns())
    if program.definitions or not is_convex(program.cost)[0]:
        keeps_origin[program.cost.products().columns()] = True
    origin = np.where(keeps_origin, 0.0, program.rounded(current))

    shifted = program.with_rows(lambda rows: rows.substituted(Rows.of_columns(columns) + origin))
    cost = shifted.cost.varying()
    cost -= np.nan_to_num(cost.at(current - origin), posinf=0, neginf=0)
    lower, upper = program.lower - origin, program.upper - origin
    shifted = replace(shifted, lower=lower, upper=upper, cost=cost)
    control = replace(control, tolerance=min(control.tolerance, ROUNDING))
    found = require_conclusive(solve_reply(shifted, current - origin, control))
    if found.point is None:
        return found
    point = (found.point + origin).clip(program.lower, program.upper)
    least = float(program.cost.at(evaluate_definitions(program, point))[0])
    return replace(found, point=point, cost=least, bound=least - (found.cost - found.bound))
