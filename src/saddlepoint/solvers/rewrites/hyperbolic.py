"""Quadratics that are not convex functions, yet bound convex sets: x^2 <= y z, and a product to be maximized."""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.quadratics import Completed, completed_squares
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT

SignTest = Callable[[Rows], bool]  # whether one affine row is proved nonnegative


def as_norm(row: Rows, nonnegative: SignTest) -> tuple[Rows, Rows] | None:
    """(top, parts) such that the row is |parts|^2 - top^2 with top >= 0."""
    found = completed_squares(row)
    if found is None or len(found.top) != 1 or found.rest < 0:
        return None
    parts = Rows.stacked([found.parts, Rows.of_numbers([np.sqrt(found.rest)])])
    sides = _factors(found) if len(found.parts) == 1 else None
    for sign in (1.0, -1.0):
        if nonnegative(found.top * sign) or (
            sides and any(nonnegative(side * sign) for side in sides) and found.rest > 0
        ):
            return found.top * sign, parts
    return None


def _factors(found: Completed) -> tuple[Rows, Rows]:
    def cleaned(side: Rows) -> Rows:
        side, size = side.merged(), np.abs(found.top.value).max()
        side = side.keeping(np.abs(side.value) > EXACT * size)
        return side.varying() if abs(side.constant[0]) <= EXACT * max(size, abs(found.top.constant[0])) else side

    return cleaned(found.top - found.parts), cleaned(found.top + found.parts)


def nonnegative_factors(row: Rows, nonnegative: SignTest) -> tuple[tuple[Rows, Rows], float] | None:
    """((a, b), rest) such that the row is a b + rest with a, b >= 0."""
    found = completed_squares(-row)
    if found is None or len(found.top) != 1 or len(found.parts) != 1:
        return None
    one, other = _factors(found)
    sign = next((sign for sign in (1.0, -1.0) if nonnegative(one * sign) and nonnegative(other * sign)), None)
    return None if sign is None else ((one * sign, other * sign), -found.rest)


def multiplied_out(factor: Rows, products: list[Definition], nonnegative: SignTest) -> list[Rows]:
    """A factor that is itself a product of nonnegative factors, as those."""
    if len(factor.value) == 1 and factor.value[0] > 0 and not factor.constant[0]:
        for definition in products:
            inner = definition.arguments[definition.columns == factor.left[0]] * float(factor.value[0])
            found = None if inner.is_affine else nonnegative_factors(inner, nonnegative)
            if found and not found[1]:
                return [part for side in found[0] for part in multiplied_out(side, products, nonnegative)]
    return [factor]


def sign_test(known: Rows, lower: Floats, upper: Floats) -> SignTest:
    """Proves a row nonnegative from the bounds, with the help of at most one of the `known` rows at most zero."""
    linear = known[~known.quadratic()]

    def nonnegative(row: Rows) -> bool:
        row = row.merged()
        sharing = linear.keeping(linear.left == (row.left[0] if len(row.left) else -1))
        weights = -row.value[:1] / sharing.value if len(row.left) else np.zeros(0)
        helpers = Rows.stacked([Rows.of_numbers([0.0]), linear[sharing.row[weights > 0]] * weights[weights > 0]])
        trials = (row[np.zeros(len(helpers), np.int64)] + helpers).merged()
        noise = 1e-11 * max(np.abs(row.value).max(initial=0), abs(row.constant[0]))
        return bool((row_ranges(trials.keeping(np.abs(trials.value) > noise), lower, upper)[0] >= -noise).any())

    return nonnegative
