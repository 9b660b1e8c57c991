"""The dual of a linear recourse, with proved bounds on the gradient g = C'pi, from which every big-M comes.

    Q(w) = max {h'pi + g'w : pi in Pi,  g = C'pi}

Pi is often unbounded, but the bounds need hold only at one maximizer of Q. Three arguments give them, cheapest first:

    structure:  FBBT on Pi. A price is at most the penalty of the shortage that could replace it.
    dominance:  a multiplier that only lowers the value, at every w, is no larger than its rows need.
    cutoff:     OBBT over those (w, pi) whose McCormick value reaches the worst cost known, within a budget.

Each keeps the supremum over W. So finite bounds also prove that every scenario has a recourse.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import size_of
from saddlepoint.model.unknowns.shorthands import add_copies_of
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.rewrites.dominance import dominant_bounds
from saddlepoint.solvers.rewrites.duality import dual_of
from saddlepoint.solvers.robust.region import Region

_CUTOFF_MARGIN = 1e-4  # of the known cost, so that rounding cannot cut off its own scenario
_MOST_WORK = 2_000_000  # LPs times their terms, for bounds that are finite already
_LARGEST_SWING = 1e4  # times the known cost: a bound that allows more comes from a ray and its rounding


@dataclass(frozen=True, eq=False)
class BoundedDual:
    """`program` minimizes minus the dual value at w = 0. `slopes` is g, between `least` and `most`."""

    program: Program
    slopes: Rows
    least: Floats
    most: Floats


def bound_dual(recourse: Program, region: Region, known_cost: float, control: SolveControl) -> BoundedDual | None:
    """None if g has no bounds. `known_cost` is Q at some scenario."""
    program, slopes = _inequality_dual(recourse, region.size)
    # The worth of each multiplier is affine in w.
    worth = slopes.transposed(np.arange(region.size), program.width)
    worth -= program.cost.weighted_coefficients(np.ones(1), program.width)
    least_worth, most_worth = row_ranges(worth, region.low, region.high)
    lower, upper = dominant_bounds(program, most_worth <= 0, least_worth >= 0)
    dual = BoundedDual(replace(program, lower=lower, upper=upper), slopes, *row_ranges(slopes, lower, upper))
    tightened = _tighten_by_cutoff(dual, region, known_cost, control)
    if tightened is None or np.isfinite(dual.most - dual.least).all():
        return tightened
    swing = (tightened.most - tightened.least) * (region.high - region.low)
    return tightened if swing.max(initial=0) <= _LARGEST_SWING * size_of(known_cost) else None


def _inequality_dual(recourse: Program, size: int) -> tuple[Program, Rows]:
    """Each column is counted from one of its bounds, whose multiplier is then only a slack, and is left out."""
    is_own = np.arange(recourse.width) >= size
    has_lower, has_upper = is_own & np.isfinite(recourse.lower), is_own & np.isfinite(recourse.upper)
    origin = np.where(has_lower, recourse.lower, np.where(has_upper, recourse.upper, 0.0))
    sign = np.where(has_upper & ~has_lower, -1.0, 1.0)
    formulas = Rows.of_columns(np.arange(recourse.width)) * sign + origin
    shifted = replace(
        recourse.with_rows(lambda rows: rows.substituted(formulas)),
        lower=np.full(recourse.width, -np.inf),
        upper=np.where(has_lower, recourse.upper - origin, np.inf),
    )
    dual = dual_of(shifted, ~is_own)
    return replace(dual.program, rows=-dual.program.rows, equal=~(has_lower | has_upper)[is_own]), dual.slopes


def _tighten_by_cutoff(
    dual: BoundedDual, region: Region, known_cost: float, control: SolveControl
) -> BoundedDual | None:
    builder = ProgramBuilder(dual.program)
    scenario = Rows.of_columns(add_copies_of(builder, region.program.relaxed())[0][0, : region.size])
    terms = builder.add_variables(region.size)
    for slope, end in ((dual.least, region.high), (dual.most, region.low)):
        is_finite = np.isfinite(slope)
        envelope = terms - dual.slopes * end - (scenario - end) * np.where(is_finite, slope, 0.0)
        builder.add_rows(envelope[is_finite])
    builder.add_rows(dual.program.cost - terms.total() + (known_cost - _CUTOFF_MARGIN * size_of(known_cost)))
    relaxation, maximize = builder.program(), row_maxima(control, gives_up=True)

    both_ways, bounds = Rows.stacked([dual.slopes, -dual.slopes]), np.concatenate([dual.most, -dual.least])
    is_affordable = len(bounds) * len(relaxation.rows.value) <= _MOST_WORK
    for chosen in (np.isinf(bounds), np.isfinite(bounds) & is_affordable):
        if chosen.any():
            bounds[chosen] = np.minimum(bounds[chosen], maximize(relaxation, both_ways[chosen]))
        if np.isinf(bounds).any():
            return None
    most, least = bounds[: region.size], -bounds[region.size :]
    return replace(dual, least=least, most=np.maximum(least, most))
