"""Each member's best deviation, with the others standing still. Convex quadratic members share one solve.

A gain is judged against the terms that the deviation changes, block by block, and never against a whole cost.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask, tally, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, SOLVER_SLACK, UNIT, size_of
from saddlepoint.model.games.levels import BestResponseProblem, Level, best_response_problem
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import forgiven
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_program
from saddlepoint.solvers.games.blocks import blocks_of

_LEVERAGE = 1_000  # a term counts for no more than this many times its change
_HUGE = 1e300


@dataclass(frozen=True, eq=False)
class Deviations:
    """Per member: whether it gains more than the tolerance, and how much, which is NaN if unknown.

    `improvable` is the stricter test for a linear problem, in which only rounding is forgiven. `best` has everyone's
    best choice.
    """

    gaining: Mask
    improvable: Mask
    gains: Floats
    best: Floats

    @property
    def is_solved(self) -> bool:
        return bool(np.isfinite(self.gains).all())


def deviations(level: Level, point: Floats, control: SolveControl) -> Deviations:
    """At a completed point."""
    blocks, control = blocks_of(level), replace(control, on_bounds=None)
    found = _of_blocks(blocks.level, point, control)
    gaining, improvable = (tally(blocks.parent[mask], level.count) > 0 for mask in (found.gaining, found.improvable))
    return Deviations(gaining, improvable, totals(blocks.parent, found.gains, level.count), found.best)


def _of_blocks(level: Level, point: Floats, control: SolveControl) -> Deviations:
    own, owners = best_response_problem(level, point, give=forgiven(level.program, point)), np.unique(level.owners)
    program = own.program
    is_easy = not (program.definitions or program.integer.any()) and program.rows.is_affine
    if len(owners) == 1 or (is_easy and is_convex(own.costs).all()):
        found = _solved(level, own, point, control)
        if len(owners) == 1 or found.is_solved:
            return found
    gaining, gains, best = np.zeros(level.count, bool), np.zeros(level.count), point
    improvable = gaining.copy()
    for owner in owners.tolist():
        chosen = level.owners == owner
        single = level.among(chosen)
        found = _of_blocks(single, point, control)
        gaining[chosen], gains[chosen], best = found.gaining, found.gains, np.where(single.own, found.best, best)
        improvable[chosen] = found.improvable
    return Deviations(gaining, improvable, gains, best)


def _solved(level: Level, own: BestResponseProblem, point: Floats, control: SolveControl) -> Deviations:
    program = own.program
    here = evaluate_definitions(program, np.pad(np.where(level.own, point, 0), (0, program.width - len(point))))
    cost = (own.costs * (1 / gap_units(program, own.costs, here))).total().merged()
    found = solved_around(replace(program, cost=cost), here, control)
    if found.status is not Status.OPTIMAL or found.point is None:
        unknown = np.full(level.count, np.inf if found.status is Status.UNBOUNDED else np.nan)
        return Deviations(np.ones(level.count, bool), np.ones(level.count, bool), unknown, point)
    there = np.where(program.integer, found.point.round(), found.point)
    is_still = np.abs(there - here) <= SOLVER_SLACK * UNIT  # a root would make a gain of that slack
    there = evaluate_definitions(program, np.where(is_still, here, there))
    terms, values = own.cost_terms()
    before, after = values.at(here), values.at(there)
    gains, allowed = savings(terms, before, after, level.program.integer, control.tolerance)
    gaining = ~(gains <= allowed)
    rounding = (before != after) * (10 * NOISE * np.abs(before - after) + SOLVER_SLACK * UNIT * np.abs(terms.value))
    improvable = gaining | (gains > totals(terms.row, rounding, level.count))
    gains = np.nan_to_num(gains, nan=0.0, posinf=_HUGE).clip(0)  # from a pole or outside a domain, to a best choice
    return Deviations(gaining, improvable, gains, np.where(level.own, there[: len(point)], point))


def savings(costs: Rows, before: Floats, after: Floats, integer: Mask, tolerance: float) -> tuple[Floats, Floats]:
    """From each term's two values: how far each cost falls, and how much of that tolerance and rounding explain."""
    fall = np.where(before == after, 0.0, before - after)
    change = np.nan_to_num(np.abs(fall), posinf=0)
    size = np.nan_to_num(np.maximum(np.abs(before), np.abs(after)), posinf=0)
    is_integer = integer[costs.left] & (integer[costs.right] | (costs.right == NONE))
    tolerated = max(tolerance / 2, ROUNDING) * np.minimum(size, _LEVERAGE * change)
    rounding = np.minimum(change, np.maximum(ROUNDING / 2 * size, SOLVER_SLACK * UNIT * np.abs(costs.value)))
    allowed = np.where(is_integer, NOISE * change, tolerated + rounding)
    return totals(costs.row, fall, len(costs)), totals(costs.row, allowed, len(costs))


def gap_units(program: Program, costs: Rows, here: Floats) -> Floats:
    """For each cost, the amount of which a search's gap should be a share.

    That is one unit, or less for tiny payoffs, which a search would take for equal. But a search cannot tell convex
    quadratic terms apart to more than nine digits, or other nonlinear ones to more than six.
    """
    largest = largest_coefficients(costs)
    nonlinear = costs.keeping((costs.right != NONE) | program.defined[costs.left]).varying()
    is_plain = is_convex(nonlinear) & ~nonlinear.touching(program.defined)
    sizes = np.nan_to_num(nonlinear.magnitude(size_of(here)), posinf=0)
    resolution = sizes * np.where(is_plain, NOISE / ROUNDING, 1.0)
    return np.asarray(np.maximum(np.where(largest > 0, np.minimum(largest, UNIT), UNIT), resolution))


def solved_around(program: Program, here: Floats, control: SolveControl) -> Solution:
    """Solves for the step from a completed point, so that the gap is a share of the gain and not of the whole cost.

    Binaries and the columns of nonlinear rows keep their origin, on which rewrites rely.
    """
    nonlinear = Rows.stacked([program.rows.products(), *(part.arguments for part in program.definitions)])
    stays = program.binary | program.defined | np.isin(np.arange(program.width), nonlinear.columns())
    if program.definitions or not is_convex(program.cost)[0]:
        stays[program.cost.products().columns()] = True
    origin = np.where(stays, 0.0, np.where(program.integer, here.round(), here))
    steps = program.with_rows(lambda rows: rows.substituted(Rows.of_columns(np.arange(program.width)) + origin))
    cost = steps.cost.varying()
    cost -= np.nan_to_num(cost.at(here - origin), posinf=0, neginf=0)
    steps = replace(steps, lower=program.lower - origin, upper=program.upper - origin, cost=cost)
    found = require_conclusive(solve_program(steps, replace(control, tolerance=min(control.tolerance, ROUNDING))))
    if found.point is None:
        return found
    point = (found.point + origin).clip(program.lower, program.upper)
    least = float(program.cost.at(evaluate_definitions(program, point))[0])
    return replace(found, point=point, cost=least, bound=least - (found.cost - found.bound))
