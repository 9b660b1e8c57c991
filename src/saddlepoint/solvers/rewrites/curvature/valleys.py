"""A proof that a cost which is not convex has its least value beside a given point, by the signs of its slopes.

If each ∂_j g >= 0 wherever x_j is above a small box, and <= 0 wherever it is below, then moving any point into that box
does not raise g. Within the box, the mean value theorem bounds g. Far from the box it is enough that g >= 0.
Constraints other than bounds are left out.

For a ratio f = N / D with D > 0, such as a profit under logit demand, f >= v just when g = N - vD >= 0 (Dinkelbach).
With v = f(x), that g falls apart into one function for each price.

A cost with several valleys needs a search, but only as far as the horizon beyond which g >= 0.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.curvature.algebra import ONE, Algebra, Budget, Outside, Signomial, Unproved
from saddlepoint.solvers.rewrites.curvature.hessian import USUAL_WORK, Formulas
from saddlepoint.solvers.rewrites.curvature.signs import is_semidefinite

_RIMS = (1.0, 0.5, 0.2, 0.05)  # distances, as shares of a decision's size
_HORIZONS = (4.0, 32.0, 256.0)  # the same, for a range without an end


class _Level:
    """g over some bounds: the cost less its value at the point, times its denominator if `as_ratio`."""

    def __init__(self, program: Program, point: Floats, bounds: Range, budget: Budget, as_ratio: bool) -> None:
        self.algebra = algebra = Algebra(budget)
        self._formulas = Formulas(program, program.lower < program.upper, bounds, algebra)
        (self.excess,) = self._formulas.translate(program.cost - program.cost.at(point))
        self.least_denominator = 1.0
        if as_ratio:
            divisors = {atom for monomial in self.excess.terms for atom, exponent in monomial if exponent < 0}
            if len(divisors) != 1:
                raise Unproved
            self._multiply_by(divisors.pop())

    def _multiply_by(self, atom: int) -> None:
        divisor, excess = self.algebra.atoms[atom], self.excess
        if divisor.function != "base" or divisor.argument is None or not divisor.range[0] > 0:
            raise Unproved
        above = excess.like(term for term in excess.terms.items() if (atom, -ONE) in term[0])
        self.excess = above * self.algebra.of_atom(atom) + (excess + -above) * divisor.argument
        self.least_denominator = divisor.range[0]

    def is_never_negative(self, formula: Signomial) -> bool:
        return is_semidefinite(self.algebra, {(0, 0): formula})

    def slope(self, column: int) -> Signomial:
        (atom,) = self._formulas.translate(Rows.of_columns([column]))[0].atoms
        return self.algebra.differentiate(self.excess, atom)


def valley_depth(program: Program, point: Floats, columns: Ints, bounds: Range, reach: Floats) -> float:
    """How far below the point's cost any cost within the bounds can be; infinite without a proof.

    `columns` are those that can move, and the box has them within `reach` of the point.
    """
    for as_ratio in (True, False):
        with suppress(Unproved, Outside):
            return _depth(program, point, columns, bounds, reach, as_ratio)
    return np.inf


def _depth(program: Program, point: Floats, columns: Ints, bounds: Range, reach: Floats, as_ratio: bool) -> float:
    (lower, upper), budget = bounds, Budget(USUAL_WORK)
    low, high = np.maximum(lower, point - reach), np.minimum(upper, point + reach)
    whole = _Level(program, point, bounds, budget, as_ratio)

    def level_on(column: int, one: float, other: float) -> _Level:
        is_column = np.arange(program.width) == column
        slab = np.where(is_column, min(one, other), lower), np.where(is_column, max(one, other), upper)
        return _Level(program, point, slab, budget, as_ratio)

    def is_uphill(column: int, edge: float, end: float) -> bool:
        """From the box's edge to the end, or to a rim beyond which g is never negative."""
        way, size = float(np.sign(end - edge)), max(abs(edge), reach[column])
        rims = (edge + way * share * size for share in _RIMS if share * size < abs(end - edge))
        for rim in (end, *rims):
            near = level_on(column, edge, rim)
            if near.is_never_negative(near.slope(column) * way):
                return rim == end or (far := level_on(column, rim, end)).is_never_negative(far.excess)
        return False

    sides = ((j, edge[j], end[j]) for j in columns.tolist() for edge, end in ((high, upper), (low, lower)))
    if not all(is_uphill(column, float(edge), float(end)) for column, edge, end in sides if edge != end):
        raise Unproved
    inside = _Level(program, point, (low, high), budget, as_ratio)
    least, most = np.array([inside.algebra.range_of(inside.slope(column)) for column in columns.tolist()]).T
    falls = np.maximum(-least * (high - point)[columns], most * (point - low)[columns])
    return float(falls.clip(0).sum() / whole.least_denominator)


def within_horizons(program: Program, point: Floats, columns: Ints, bounds: Range) -> Program:
    """The program with open ranges closed where nothing further out costs less than the point, which is feasible."""
    ends, budget = np.array([program.lower, program.upper]), Budget(USUAL_WORK)
    sizes = np.maximum(np.abs(point), program.column_units)

    def is_dearer_beyond(column: int, side: int, horizon: float) -> bool:
        slab = np.array(bounds)
        slab[1 - side, column] = horizon
        for as_ratio in (True, False):
            with suppress(Unproved, Outside):
                far = _Level(program, point, (slab[0], slab[1]), budget, as_ratio)
                return far.is_never_negative(far.excess)
        return False

    for side, way in enumerate((-1, 1)):
        for column in columns[np.isinf(bounds[side][columns])].tolist():
            horizons = (float(point[column] + way * share * sizes[column]) for share in _HORIZONS)
            ends[side, column] = next((at for at in horizons if is_dearer_beyond(column, side, at)), way * np.inf)
    return replace(program, lower=ends[0], upper=ends[1])
