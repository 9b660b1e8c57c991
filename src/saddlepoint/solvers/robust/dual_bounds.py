"""The dual of a linear recourse, with proved bounds on the gradient g = C'pi, from which every big-M comes.

    Q(w) = max {h'pi + g'w : pi in Pi,  g = C'pi}

Pi is often unbounded, but the bounds need hold only at one maximizer of Q. Four arguments give them:

    structure:  FBBT on Pi. A price is at most the penalty of the shortage that could replace it.
    dominance:  a multiplier that only lowers the value, at every w, is no larger than its rows need.
    anchors:    along a ray of Pi that is worth nothing at any w (supply covers demand), all prices can fall
                together until one is zero. Each choice of that one bounds the rest.
    cutoff:     OBBT over those (w, pi) whose McCormick value reaches the worst cost known, within a budget.

Each keeps the supremum over W. So finite bounds also prove that every scenario has a recourse.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, size_of
from saddlepoint.model.unknowns.shorthands import add_copies_of
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import row_maxima, solve_program
from saddlepoint.solvers.dispatch.parts import independent_parts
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

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.most - self.least).all())


class RecourseDual:
    """`recourse` is linear, and begins with the region's parameters."""

    def __init__(self, recourse: Program, region: Region, control: SolveControl) -> None:
        self._region, self._control = region, control
        self._program, self._slopes = _inequality_dual(recourse, region.size)
        # What each multiplier adds to the value is affine in w.
        self._worth = self._slopes.transposed(np.arange(region.size), self._program.width)
        self._worth -= self._program.cost.weighted_coefficients(np.ones(1), self._program.width)
        least_worth, most_worth = row_ranges(self._worth, region.low, region.high)
        self._may_fall, self._may_rise = most_worth <= 0, least_worth >= 0
        self._bounds = self._dominant(self._program)

    def _dominant(self, program: Program) -> Range:
        return dominant_bounds(program, self._may_fall, self._may_rise)

    def _within(self, bounds: Range) -> BoundedDual:
        program = replace(self._program, lower=bounds[0], upper=bounds[1])
        return BoundedDual(program, self._slopes, *row_ranges(self._slopes, *bounds))

    @cached_property
    def _rays(self) -> list[tuple[Floats, Floats]]:
        """For each independent part, a ray that changes no row, and the scenario in which it is worth most."""
        if self._within(self._bounds).is_finite:
            return []
        program = self._program
        lower, upper = np.where(np.isinf(program.lower), -1.0, 0.0), np.where(np.isinf(program.upper), 1.0, 0.0)
        length = Rows.of_matrix((lower + upper)[None], np.arange(program.width))
        cone = Program(lower, upper, program.integer, -length, program.rows.varying(), np.ones_like(program.equal))
        found = solve_program(cone, self._control).point
        if found is None:
            return []
        found, part = np.where(np.abs(found) > NOISE, found, 0.0), independent_parts(program)[0]
        rays = [found * (part == number) for number in np.unique(part[found != 0])]
        gradients = [self._slopes.varying().at(ray) for ray in rays]
        return [(ray, self._region.furthest(g)) for ray, g in zip(rays, gradients, strict=True) if g.any()]

    @property
    def tightest_scenarios(self) -> list[Floats]:
        """Those in which total supply is shortest, and so the likeliest to have no recourse."""
        return [scenario for _, scenario in self._rays]

    def bounded(self, known_cost: float) -> BoundedDual | None:
        """None if g has no bounds. `known_cost` is Q at some scenario."""
        dual = self._within(self._anchored() if self._rays else self._bounds)
        tightened = _tighten_by_cutoff(dual, self._region, known_cost, self._control)
        if tightened is None or dual.is_finite:
            return tightened
        swing = (tightened.most - tightened.least) * (self._region.high - self._region.low)
        return tightened if swing.max(initial=0) <= _LARGEST_SWING * size_of(known_cost) else None

    def _anchored(self) -> Range:
        """The hull of the bounds that follow from each multiplier that can end the way back along a ray."""
        program = self._program
        # A sign that dominance would restore by itself must not be what ends it.
        unsigned = replace(program, lower=np.where(self._may_rise, -np.inf, program.lower))
        if (self._dominant(unsigned)[0] >= program.lower).all():
            program = unsigned
        rays = [ray for ray, scenario in self._rays if self._is_worthless(ray, scenario)]
        anchors = [np.flatnonzero((ray > 0) & np.isfinite(program.lower)) for ray in rays]
        count = max(map(len, anchors), default=0)
        if not count or count * len(program.rows.value) > _MOST_WORK:
            return self._bounds
        cases = []
        for number in range(count):  # the parts are independent, so each takes its turn at the same time
            self._control.check()
            held = program.upper.copy()
            columns = [own[number % len(own)] for own in anchors if len(own)]
            held[columns] = program.lower[columns]
            cases.append(self._dominant(replace(program, upper=held)))
        lowers, uppers = zip(*cases, strict=True)
        return np.min(lowers, axis=0), np.max(uppers, axis=0)

    def _is_worthless(self, ray: Floats, scenario: Floats) -> bool:
        return bool(self._worth.at(scenario) @ ray <= NOISE * self._worth.magnitude(scenario) @ np.abs(ray))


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
