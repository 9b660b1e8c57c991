"""Hyperbolic constraints: quadratics that are not convex functions, yet bound convex sets.

With its squares completed, a row with one negative eigenvalue is |p|^2 - t^2 + r. If r >= 0 and the
sign of t is proved, the row is at most zero just where |(p, sqrt r)| <= |t|, a second-order cone;
x^2 <= y z with y, z >= 0 is the usual case. If p is a single form, t^2 - p^2 is the product
(t - p)(t + p), and where both factors are nonnegative it is largest with their geometric mean.

This module only recognises these forms. `lowering.py` adds the cones.
"""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.quadratics import CompletedSquares, complete_squares
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT

SignTest = Callable[[Rows], bool]  # whether one affine row is proved nonnegative
_CANCELLED = 1e-11  # of a row's largest number: what is left of a term that has cancelled


def as_norm(row: Rows, nonnegative: SignTest) -> tuple[Rows, Rows] | None:
    """(top, parts) such that the row is |parts|^2 - top^2 with top >= 0."""
    found = complete_squares(row)
    if found is None or len(found.top) != 1 or found.rest < 0:
        return None
    parts = Rows.stacked([found.parts, Rows.of_numbers([np.sqrt(found.rest)])])
    # With r > 0 the product of the two factors is positive, so one of them gives the sign of t.
    factors = _factors(found) if len(found.parts) == 1 and found.rest > 0 else ()
    for sign in (1.0, -1.0):
        if any(nonnegative(witness * sign) for witness in (found.top, *factors)):
            return found.top * sign, parts
    return None


def _factors(found: CompletedSquares) -> tuple[Rows, Rows]:
    def drop_rounding(side: Rows) -> Rows:
        side, size = side.merged(), np.abs(found.top.value).max()
        side = side.keeping(np.abs(side.value) > EXACT * size)
        is_homogeneous = abs(side.constant[0]) <= EXACT * max(size, abs(found.top.constant[0]))
        return side.varying() if is_homogeneous else side

    return drop_rounding(found.top - found.parts), drop_rounding(found.top + found.parts)


def nonnegative_factors(row: Rows, nonnegative: SignTest) -> tuple[tuple[Rows, Rows], float] | None:
    """((a, b), rest) such that the row is a b + rest with a, b >= 0."""
    found = complete_squares(-row)
    if found is None or len(found.top) != 1 or len(found.parts) != 1:
        return None
    one, other = _factors(found)
    for sign in (1.0, -1.0):
        if nonnegative(one * sign) and nonnegative(other * sign):
            return (one * sign, other * sign), -found.rest
    return None


def factorize(factor: Rows, products: list[Definition], nonnegative: SignTest) -> list[Rows]:
    """A factor that is itself a product of nonnegative factors, as those."""
    if len(factor.value) == 1 and factor.value[0] > 0 and not factor.constant[0]:
        column, coefficient = factor.left[0], float(factor.value[0])
        for definition in products:
            inner = definition.arguments[definition.columns == column] * coefficient
            found = None if inner.is_affine else nonnegative_factors(inner, nonnegative)
            if found and not found[1]:
                return [u for side in found[0] for u in factorize(side, products, nonnegative)]
    return [factor]


def sign_test(known: Rows, lower: Floats, upper: Floats) -> SignTest:
    """Proves a row nonnegative from the bounds and at most one of the `known` rows at most zero."""
    linear = known[~known.quadratic()]

    def nonnegative(row: Rows) -> bool:
        row = row.merged()
        # Each known row that can cancel the first term is added, times the weight that does so.
        sharing = linear.keeping(linear.left == (row.left[0] if len(row.left) else -1))
        weights = -row.value[:1] / sharing.value if len(row.left) else np.zeros(0)
        multiples = linear[sharing.row[weights > 0]] * weights[weights > 0]
        addends = Rows.stacked([Rows.of_numbers([0.0]), multiples])
        trials = (row[np.zeros(len(addends), np.int64)] + addends).merged()
        noise = _CANCELLED * max(np.abs(row.value).max(initial=0), abs(row.constant[0]))
        least = row_ranges(trials.keeping(np.abs(trials.value) > noise), lower, upper)[0]
        return bool((least >= -noise).any())

    return nonnegative
