"""The most that a norm or a quadratic in the parameters can be, by bounds that are shown to be attained.

    entries that share no part of the set     each at the end of its own range
    one ellipsoid, |u| <= 1                   min over μ >= 0 of  μ + max_u (q(u) - μ |u|^2)

The first is interval arithmetic, and the second Lagrange's bound, which the S-lemma makes tight.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.functions import norms
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.quadratics import complete_squares, components, symmetric_matrix
from saddlepoint.model.core.rows import NONE, Rows

_GOLDEN, _SECTIONS = (np.sqrt(5) - 1) / 2, 90
_DECADES = 14  # below the size of the quadratic, to which the multiplier's distance from the spectrum is sought


@dataclass(frozen=True, eq=False)
class CurvedMaximizer:
    """`part` and `row_part` number the support's independent parts. `most` maximizes linear rows."""

    support: Program
    part: Ints
    row_part: Ints
    most: Callable[[Rows], Floats]

    def maximum(self, program: Program, row: Rows, unknown: Mask) -> float | None:
        """None if the row has neither form."""
        position, needed = np.cumsum(unknown) - 1, program.pruned_for(row).definitions
        if any(
            p.function != "norm" or p.arguments.touching(~unknown).any() or not p.arguments.is_affine for p in needed
        ):
            return None
        weights = row.weighted_coefficients(np.ones(1), program.width)
        if row.products().touching(~unknown)[0] or (weights[~unknown] < 0).any():
            return None
        plain = row.keeping(unknown[row.left]).mapped(position).merged()
        is_curved = np.isin(self.part[plain.left], self._parts(plain.products()))
        rest, quadratic = plain.keeping(~is_curved), plain.keeping(is_curved).varying()
        values = [float(self.most(rest)[0]), self._of_quadratic(quadratic) if is_curved.any() else 0.0]
        owned = [self._parts(rest), self._parts(quadratic)]
        for definition in needed:
            for column, span, p in zip(definition.columns, definition.slices(), definition.parameter, strict=True):
                entries = definition.arguments[np.arange(span.start, span.stop)].mapped(position)
                values.append(weights[column] * self._of_norm(entries, p))
                owned.append(self._parts(entries))
        is_shared = len(np.unique(every := np.concatenate(owned))) < len(every)
        return None if is_shared or np.isnan(values).any() else float(sum(values))

    def _parts(self, rows: Rows) -> Ints:
        return np.unique(self.part[rows.columns()])

    def _sizes_apart(self, entries: Rows) -> Floats | None:
        touched = np.unique([entries.row, self.part[entries.left]], axis=1)[1]
        if tally(touched, len(self.part) + len(self.row_part)).max(initial=0) > 1:
            return None
        return np.maximum(self.most(entries), self.most(-entries))

    def _of_norm(self, entries: Rows, p: float) -> float:
        sizes = self._sizes_apart(entries)
        if sizes is not None:
            return float(norms(sizes, np.zeros(len(sizes), np.int64), np.array([p]))[0])
        return float(np.sqrt(self._on_ellipsoid((entries * entries).total().merged()))) if p == 2 else np.nan

    def _of_quadratic(self, quadratic: Rows) -> float:
        value = self._on_ellipsoid(quadratic)
        found = complete_squares(quadratic) if np.isnan(value) else None
        sizes = None if found is None or len(found.top) else self._sizes_apart(found.parts)
        return value if found is None or sizes is None else float(sizes @ sizes + found.rest)

    def _unit_ball(self, number: int) -> Rows | None:
        """Each parameter as a formula in u, if the part is an ellipsoid along the axes that no bound cuts."""
        support, is_own = self.support, self.row_part == number
        if is_own.sum() != 1 or support.equal[is_own][0] or support.integer[self.part == number].any():
            return None
        row = support.rows[is_own].merged()
        needed = support.pruned_for(row).definitions
        if len(needed) == 1 and needed[0].function == "norm" and needed[0].parameter.tolist() == [2]:
            if len(row.value) != 1 or row.right[0] != NONE or row.value[0] <= 0:
                return None
            axes, radius = needed[0].arguments.merged(), -row.constant[0] / row.value[0]
        elif not needed and not row.is_affine and (found := complete_squares(row)) and not len(found.top):
            axes, radius = found.parts.merged(), np.sqrt(max(-found.rest, 0.0))
        else:
            return None
        if (axes.lengths() != 1).any() or len(np.unique(axes.left)) < len(axes) or axes.touching(support.defined).any():
            return None
        centre, reach = -axes.constant / axes.value, radius / np.abs(axes.value)
        if (centre - reach < support.lower[axes.left]).any() or (centre + reach > support.upper[axes.left]).any():
            return None
        moved = Rows.of_columns(axes.left) * reach + centre
        return Rows.of_columns(np.arange(support.width)).replaced(axes.left, moved)

    def _on_ellipsoid(self, quadratic: Rows) -> float:
        owners = self._parts(quadratic)
        formulas = self._unit_ball(int(owners[0])) if len(owners) == 1 else None
        if formulas is None:
            return np.nan
        quadratic = quadratic.substituted(formulas)
        values, pulls = _spectrum(quadratic)
        floor = max(values.max(initial=0), 0.0)
        size = max(np.abs(values).max(initial=0), float(np.linalg.norm(pulls))) or 1.0

        def bound(exponent: float) -> float:
            distance = size * 10**exponent
            return float(floor + distance + (pulls**2 / (floor - values + distance)).sum())

        low, high = -float(_DECADES), 0.0
        for _ in range(_SECTIONS):
            left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
            low, high = (low, right) if bound(left) < bound(right) else (left, high)
        return float(quadratic.constant[0]) + bound(high)


def _spectrum(quadratic: Rows) -> tuple[Floats, Floats]:
    """The eigenvalues of H in u' H u + 2 g' u, and g along their vectors. H is taken block by block."""
    pairs, columns = quadratic.products(), quadratic.columns()
    one, other = np.searchsorted(columns, pairs.left), np.searchsorted(columns, pairs.right)
    block, gradient = components(len(columns), one, other), quadratic.dense(columns)[0] / 2
    values, pulls = np.zeros(len(columns)), gradient.copy()
    for number in np.unique(block[one]).tolist():
        own = np.flatnonzero(block == number)
        values[own], vectors = np.linalg.eigh(symmetric_matrix(pairs.keeping(block[one] == number), columns[own]))
        pulls[own] = gradient[own] @ vectors
    return values, pulls
