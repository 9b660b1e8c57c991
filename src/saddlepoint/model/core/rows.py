"""Many polynomials of degree two or less in the columns, held as one list of terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from saddlepoint.model.core.arrays import Floats, Ints, Mask, ascending, matches, tally, totals

NONE = -1  # in place of a column: the number 1
_NO_INTS: Ints = np.zeros(0, np.int64)
_CANCELLED = 4e-16  # of the like terms that were added up: what is left is rounding
_VANISHED = 1e-9  # of its terms: a factor that is zero, after a solve
_MOST_AT_ONCE = 2**21  # terms over all points, so that many points take little memory
_LARGEST_KEY = 2**62  # a sort key that still fits 64 bits


@dataclass(frozen=True, eq=False)
class Rows:
    """Row r is `constant[r]` plus `value * x[left] * x[right]` over its terms.

    A linear term has `right` NONE, and always left >= right. Terms may repeat and come in any
    order until `merged` is called.
    """

    constant: Floats
    row: Ints
    left: Ints
    right: Ints
    value: Floats

    @classmethod
    def of_numbers(cls, numbers: ArrayLike) -> Rows:
        constant = np.asarray(numbers, np.float64).ravel()
        return cls(constant, _NO_INTS, _NO_INTS, _NO_INTS, np.zeros(0))

    @classmethod
    def of_columns(cls, columns: ArrayLike) -> Rows:
        columns = np.asarray(columns, np.int64).ravel()
        return cls.of_terms(len(columns), np.arange(len(columns)), columns, 1.0)

    @classmethod
    def of_terms(cls, count: int, row: ArrayLike, left: ArrayLike, value: ArrayLike, right: ArrayLike = NONE) -> Rows:
        """`count` rows from arrays that broadcast. A term with no column joins the constant."""
        arrays = np.broadcast_arrays(row, left, right, value)
        rows, one, other, values = (part.ravel() for part in arrays)
        high = np.maximum(one, other).astype(np.int64)
        low = np.minimum(one, other).astype(np.int64)
        terms = cls(np.zeros(count), rows.astype(np.int64), high, low, values.astype(np.float64))
        plain = high == NONE
        if not plain.any():
            return terms
        return terms.keeping(~plain) + totals(terms.row[plain], terms.value[plain], count)

    @classmethod
    def of_matrix(cls, matrix: Floats, columns: Ints) -> Rows:
        row, place = np.nonzero(matrix)
        return cls.of_terms(len(matrix), row, columns[place], matrix[row, place])

    @classmethod
    def stacked(cls, parts: Sequence[Rows]) -> Rows:
        if len(parts) < 2:
            return parts[0] if parts else cls.of_numbers([])
        starts = np.cumsum([0, *map(len, parts)])
        placed = zip(parts, starts, strict=False)
        shifted = [replace(part, row=part.row + start) for part, start in placed]
        return cls._join(np.concatenate([part.constant for part in parts]), shifted)

    @classmethod
    def added(cls, parts: Sequence[Rows]) -> Rows:
        return cls._join(np.sum([part.constant for part in parts], axis=0), parts)

    @classmethod
    def _join(cls, constant: Floats, parts: Sequence[Rows]) -> Rows:
        fields = ("row", "left", "right", "value")
        terms = (np.concatenate([getattr(part, name) for part in parts]) for name in fields)
        return cls(constant, *terms)

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Rows | Floats | float) -> Rows:
        if isinstance(other, Rows):
            return Rows.added((self, other))
        return replace(self, constant=self.constant + other)

    def __neg__(self) -> Rows:
        return replace(self, constant=-self.constant, value=-self.value)

    def __sub__(self, other: Rows | Floats | float) -> Rows:
        return self + -other

    def __mul__(self, other: Rows | Floats | float) -> Rows:
        """Row by row. Two `Rows` must both be affine."""
        if not isinstance(other, Rows):
            factor = other[self.row] if isinstance(other, np.ndarray) else other
            return replace(self, constant=self.constant * other, value=self.value * factor)
        mine, theirs = matches(other.row, self.row)
        value = self.value[mine] * other.value[theirs]
        cross = Rows.of_terms(len(self), self.row[mine], self.left[mine], value, other.left[theirs])
        product = Rows.added((self * other.constant, other.varying() * self.constant, cross))
        return product.keeping(product.value != 0)

    def __getitem__(self, which: Ints | Mask | Sequence[int]) -> Rows:
        """The chosen rows, in that order. A row may be chosen twice."""
        chosen = np.asarray(which)
        positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.int64)
        row, term = matches(self.row, positions)
        constant = self.constant[positions]
        return Rows(constant, row, self.left[term], self.right[term], self.value[term])

    @property
    def is_affine(self) -> bool:
        return not (self.right != NONE).any()

    def quadratic(self) -> Mask:
        """Which rows hold a product."""
        return tally(self.row[self.right != NONE], len(self)) > 0

    def lengths(self) -> Ints:
        return tally(self.row, len(self))

    def columns(self) -> Ints:
        return ascending(self.left, self.right[self.right != NONE])

    def marked(self, columns: Mask) -> Mask:
        """Which terms hold one of the columns."""
        return np.asarray(columns[self.left] | (columns[self.right] & (self.right != NONE)))

    def touching(self, columns: Mask) -> Mask:
        """Which rows hold one of the columns."""
        return tally(self.row[self.marked(columns)], len(self)) > 0

    def keeping(self, terms: Mask) -> Rows:
        row, left, right = self.row[terms], self.left[terms], self.right[terms]
        return Rows(self.constant, row, left, right, self.value[terms])

    def varying(self) -> Rows:
        return replace(self, constant=np.zeros(len(self)))

    def affine_part(self) -> Rows:
        return self if self.is_affine else self.keeping(self.right == NONE)

    def products(self) -> Rows:
        return self.keeping(self.right != NONE).varying()

    def summed(self, groups: Ints, count: int) -> Rows:
        """Row r is added into row `groups[r]` of the `count` new ones."""
        return replace(self, constant=totals(groups, self.constant, count), row=groups[self.row])

    def total(self) -> Rows:
        return self.summed(np.zeros(len(self), np.int64), 1)

    def replaced(self, positions: Ints, others: Rows) -> Rows:
        stays = np.ones(len(self), bool)
        stays[positions] = False
        constant = np.where(stays, self.constant, 0.0)
        rest = replace(self.keeping(stays[self.row]), constant=constant)
        return rest + others.summed(positions, len(self))

    def merged(self) -> Rows:
        """Like terms added, cancelled ones dropped, and the rest sorted by row and column."""
        if not len(self.row):
            return self
        width, depth = int(self.left.max()) + 1, int(self.right.max()) + 2
        if len(self) * width * depth < _LARGEST_KEY:
            places = (self.row * width + self.left) * depth + self.right + 1
            if (places[1:] > places[:-1]).all() and self.value.all():
                return self
            order = np.argsort(places, kind="stable")
        else:
            order = np.lexsort((self.right, self.left, self.row))
        row, left, right = self.row[order], self.left[order], self.right[order]
        value = self.value[order]
        differs = (row[1:] != row[:-1]) | (left[1:] != left[:-1]) | (right[1:] != right[:-1])
        starts = np.flatnonzero(np.concatenate([[True], differs]))
        total = np.add.reduceat(value, starts)
        magnitude = np.add.reduceat(np.abs(value), starts)
        cancelled = np.isfinite(total) & (np.abs(total) <= _CANCELLED * magnitude)
        starts = starts[~cancelled]
        return Rows(self.constant, row[starts], left[starts], right[starts], total[~cancelled])

    def terms_at(self, point: Floats) -> Floats:
        if self.is_affine:
            return self.value * point[..., self.left]
        second_factor = np.where(self.right == NONE, 1.0, point[..., self.right])
        return self.value * point[..., self.left] * second_factor

    def at(self, point: Floats) -> Floats:
        """The rows' values at a point, or at each row of a matrix of points."""
        if self.is_affine:
            return self._add_up(point)
        with np.errstate(invalid="ignore"):
            values = self._add_up(point)
            return self._with_vanishing_logs(point, values) if np.isnan(values).any() else values

    def _with_vanishing_logs(self, point: Floats, values: Floats) -> Floats:
        """0 log 0 is 0: a column at minus infinity drops out of a row in which its factors add up to nothing."""
        is_log = np.isneginf(point)
        without = self._add_up(np.where(is_log, 0.0, point))
        # Unlike numbers, so that two logarithms do not cancel each other.
        probe = np.where(is_log, -2 - np.sin(np.arange(point.shape[-1])), point)
        factors = self.keeping(self.marked(np.asarray(np.atleast_2d(is_log).any(axis=0)))).varying()
        vanishes = np.abs(self._add_up(probe) - without) <= _VANISHED * factors.magnitude(probe)
        return np.where(np.isnan(values) & vanishes, without, values)

    def _add_up(self, point: Floats) -> Floats:
        if point.ndim == 1:
            return self.constant + totals(self.row, self.terms_at(point), len(self))
        if len(point) > 1 and len(point) * len(self.value) > _MOST_AT_ONCE:
            return np.vstack([self._add_up(half) for half in np.array_split(point, 2)])
        groups = (np.arange(len(point))[:, None] * len(self) + self.row).ravel()
        flat = totals(groups, self.terms_at(point).ravel(), len(point) * len(self))
        return self.constant + flat.reshape(len(point), len(self))

    def magnitude(self, point: Floats) -> Floats:
        """The size of what is added up in each row: the scale against which rounding is judged."""
        absolute = replace(self, constant=np.abs(self.constant), value=np.abs(self.value))
        if self.is_affine:
            return absolute._add_up(np.abs(point))
        return absolute._add_up(np.where(point == -np.inf, 0.0, np.abs(point)))

    def tangent(self, point: Floats) -> Rows:
        """The first-order Taylor expansion at the point."""
        pairs = self.products()
        by_left = Rows.of_terms(len(self), pairs.row, pairs.left, pairs.value * point[pairs.right])
        by_right = Rows.of_terms(len(self), pairs.row, pairs.right, pairs.value * point[pairs.left])
        return Rows.added((self.affine_part(), by_left, by_right)) - pairs.at(point)

    def mapped(self, columns: Ints, values: Floats | None = None) -> Rows:
        """Column j becomes column `columns[j]` or, where that is NONE, the number `values[j]`.

        Given matrices, it makes one copy of the rows for each of their rows.
        """
        columns = np.atleast_2d(columns)
        left = columns[:, self.left]
        right = np.where(self.right == NONE, NONE, columns[:, self.right])
        value = self.value
        if values is not None:
            values = np.atleast_2d(values)
            value = value * np.where(left == NONE, values[:, self.left], 1.0)
            is_right_fixed = (right == NONE) & (self.right != NONE)
            value = value * np.where(is_right_fixed, values[:, self.right], 1.0)
        row = np.arange(len(columns))[:, None] * len(self) + self.row
        terms = Rows.of_terms(len(columns) * len(self), row, left, value, right)
        return terms + np.tile(self.constant, len(columns))

    def fixed(self, columns: Mask, point: Floats) -> Rows:
        return self.mapped(np.where(columns, NONE, np.arange(len(columns))), point)

    def substituted(self, formulas: Rows) -> Rows:
        """Column j becomes row j of `formulas`, which must be affine where j is in a product."""
        linear, pairs = self.affine_part(), self.products()
        plain = (formulas[linear.left] * linear.value).summed(linear.row, len(self))
        products = formulas[pairs.left] * formulas[pairs.right] * pairs.value
        cross = products.summed(pairs.row, len(self))
        return (plain + cross + self.constant).merged()

    def dense(self, columns: Ints) -> Floats:
        """The linear coefficients of the given columns, which must be in ascending order."""
        terms = self.keeping((self.right == NONE) & np.isin(self.left, columns))
        cells = terms.row * len(columns) + np.searchsorted(columns, terms.left)
        return totals(cells, terms.value, len(self) * len(columns)).reshape(len(self), len(columns))

    def weighted_coefficients(self, weights: Floats, width: int) -> Floats:
        """Each column's linear coefficient in the weighted sum of the rows."""
        linear = self.affine_part()
        return totals(linear.left, linear.value * weights[linear.row], width)

    def transposed(self, multipliers: Ints, width: int) -> Rows:
        """One row per column: its linear coefficients times the multiplier column of each row."""
        linear = self.affine_part()
        return Rows.of_terms(width, linear.left, multipliers[linear.row], linear.value)
