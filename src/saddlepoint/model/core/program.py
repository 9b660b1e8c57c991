"""One decision maker's problem, without names: what rewrites transform and backends solve."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.result import Size, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ORDINARY

# A sum with such a constant stays a column under a square.
# Multiplying it out would round the square by over 10^-6.
FAR_CONSTANT = 2.0**17


@dataclass(frozen=True, eq=False)
class Definition:
    """Columns that are functions: column k is `function` of the arguments whose `group` is k.

    `group` ascends, and the arguments hold only columns that are free or were defined earlier.
    Once a rewrite has shown that an inequality is enough, `sides` says per column whether it must
    be at least the function (epigraph), and whether at most (hypograph).
    """

    function: str
    columns: Ints
    arguments: Rows
    group: Ints
    parameter: Floats  # one per column: a power, the p of a norm, a count or a tail share
    span: Span | None = None
    sides: tuple[Mask, Mask] | None = None

    @property
    def counts(self) -> Ints:
        return tally(self.group, len(self.columns))

    @property
    def starts(self) -> Ints:
        counts = self.counts
        return np.cumsum(counts) - counts

    def slices(self) -> Iterator[slice]:
        extents = zip(self.starts, self.counts, strict=True)
        return (slice(start, start + count) for start, count in extents)

    def only(self, chosen: Mask) -> Definition:
        if chosen.all():
            return self
        kept = chosen[self.group]
        group = (np.cumsum(chosen) - 1)[self.group[kept]]
        columns, parameter = self.columns[chosen], self.parameter[chosen]
        sides = (self.sides[0][chosen], self.sides[1][chosen]) if self.sides else None
        arguments = self.arguments[kept]
        return Definition(self.function, columns, arguments, group, parameter, self.span, sides)


@dataclass(frozen=True, eq=False)
class Cones:
    """Affine rows, laid end to end in stretches of `sizes`, each of which lies in a cone.

    second-order   r0 >= |(r1, r2, …)|
    exponential    r1 exp(r0 / r1) <= r2
    power          r0^a r1^(1 - a) >= |r2|
    psd            the rows are all the entries of a symmetric matrix
    """

    kind: Literal["second-order", "exponential", "power", "psd"]
    rows: Rows
    sizes: Ints
    exponents: Floats | None = None

    @property
    def group(self) -> Ints:
        """The cone that each row belongs to."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def slices(self) -> Iterator[slice]:
        extents = zip(np.cumsum(self.sizes), self.sizes, strict=True)
        return (slice(end - size, end) for end, size in extents)


@dataclass(frozen=True, eq=False)
class Indicators:
    """Row r is at most zero when the binary column `switches[r]` is 1."""

    switches: Ints
    rows: Rows


@dataclass(frozen=True, eq=False)
class Program:
    """Minimize `cost` with every row at most zero, and exactly zero where `equal`.

    A program that is not in its natural units has `sizes`: each column's typical size, or NaN.
    """

    lower: Floats
    upper: Floats
    integer: Mask
    cost: Rows
    rows: Rows
    equal: Mask
    definitions: tuple[Definition, ...] = ()
    cones: tuple[Cones, ...] = ()
    indicators: tuple[Indicators, ...] = ()
    sizes: Floats | None = None

    @property
    def width(self) -> int:
        return len(self.lower)

    @property
    def column_sizes(self) -> Floats:
        known = np.zeros(0) if self.sizes is None else self.sizes[: self.width]
        return np.concatenate([known, np.full(self.width - len(known), np.nan)])

    @property
    def column_units(self) -> Floats:
        """Each column's natural unit, against which rounding is judged near zero."""
        if self.sizes is None:
            return np.ones(self.width)
        return np.where(self.integer, 1.0, 2.0 ** ORDINARY.shift(np.log2(self.column_sizes)))

    @property
    def size(self) -> Size:
        cones = sum(len(part.sizes) for part in self.cones)
        indicators = sum(len(part.rows) for part in self.indicators)
        return Size(self.width, int(self.integer.sum()), len(self.rows) + cones + indicators)

    @property
    def defined(self) -> Mask:
        mask = np.zeros(self.width, bool)
        for definition in self.definitions:
            mask[definition.columns] = True
        return mask

    @property
    def binary(self) -> Mask:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @property
    def is_linear(self) -> bool:
        has_extras = self.definitions or self.cones or self.indicators
        return not has_extras and self.cost.is_affine and self.rows.is_affine

    def keeping(self, rows: Mask) -> Program:
        return replace(self, rows=self.rows[rows], equal=self.equal[rows])

    def without_rows(self) -> Program:
        return self.keeping(np.zeros(len(self.rows), bool))

    def without_definitions(self, columns: Mask) -> Program:
        """The same program, in which those columns are no longer defined."""
        left = (part for part in self.definitions if not columns[part.columns].all())
        return replace(self, definitions=tuple(part.only(~columns[part.columns]) for part in left))

    def relaxed(self) -> Program:
        return replace(self, integer=np.zeros(self.width, bool))

    def pinned(self, columns: Mask, point: Floats) -> Program:
        """The same program with those columns held at the point, and taken out of every row."""
        return replace(
            self.with_rows(lambda rows: rows.fixed(columns, point).merged()),
            lower=np.where(columns, point, self.lower),
            upper=np.where(columns, point, self.upper),
            integer=self.integer & ~columns,
        )

    def rounded(self, points: Floats) -> Floats:
        """With the integer columns at their nearest whole values."""
        return np.where(self.integer, points.round(), points)

    def fix_integers(self, point: Floats) -> Program:
        """The continuous program that is left when the integer columns are fixed at the point."""
        active = (part.rows[point[part.switches] > 0.5] for part in self.indicators)
        rows = Rows.stacked([self.rows, *active])
        equal = np.concatenate([self.equal, np.zeros(len(rows) - len(self.rows), bool)])
        plain = replace(self, rows=rows, equal=equal, indicators=())
        return plain.pinned(self.integer, point.round())

    def with_rows(self, change: Callable[[Rows], Rows]) -> Program:
        """The same program with one change made to its rows, wherever they stand."""
        return replace(
            self,
            cost=change(self.cost),
            rows=change(self.rows),
            definitions=tuple(replace(d, arguments=change(d.arguments)) for d in self.definitions),
            cones=tuple(replace(part, rows=change(part.rows)) for part in self.cones),
            indicators=tuple(replace(part, rows=change(part.rows)) for part in self.indicators),
        )

    def dependents(self, columns: Mask) -> Mask:
        """Those columns, and all that are defined in terms of them."""
        reached = columns.copy()
        for definition in self.definitions:
            touched = definition.group[definition.arguments.touching(reached)]
            reached[definition.columns[touched]] = True
        return reached

    def nonlinear_columns(self) -> Ints:
        """Those that stand inside a product or a function."""
        arguments = (part.arguments for part in self.definitions)
        return Rows.stacked([self.cost.products(), self.rows.products(), *arguments]).columns()

    def used(self) -> Mask:
        """The columns on which the cost or some constraint depends."""
        reached = np.zeros(self.width, bool)
        others = [part.rows for part in self.cones] + [part.rows for part in self.indicators]
        for rows in (self.cost, self.rows, *others):
            reached[rows.left] = reached[rows.right[rows.right >= 0]] = True
        for part in self.indicators:
            reached[part.switches] = True
        for definition in reversed(self.definitions):
            reached[definition.only(reached[definition.columns]).arguments.columns()] = True
        return reached

    def pruned(self) -> Program:
        """Without the definitions that nothing needs, such as those of a reported `let`."""
        if not self.definitions:
            return self
        used = self.used()
        kept = (definition.only(used[definition.columns]) for definition in self.definitions)
        return replace(self, definitions=tuple(part for part in kept if len(part.columns)))

    def pruned_for(self, rows: Rows) -> Program:
        """With only the definitions that those rows need."""
        equal = np.zeros(len(rows), bool)
        return replace(self, cost=Rows.of_numbers([0.0]), rows=rows, equal=equal).pruned()

    def _long_sums(self) -> list[Definition]:
        sums = (part for part in self.definitions if part.function == "sum")
        affine = (part.only(~part.arguments.quadratic()) for part in sums)
        return [part for part in affine if len(part.columns)]

    def sums(self) -> Rows:
        """Each column as itself or, if it stands for a long sum, as that sum written out."""
        formulas = Rows.of_columns(np.arange(self.width))
        for part in self._long_sums():
            formulas = formulas.replaced(part.columns, part.arguments.substituted(formulas))
        return formulas

    def inlined(self) -> Program:
        """With every long sum that was kept as a column written out again."""
        gone = np.zeros(self.width, bool)
        for part in self._long_sums():
            gone[part.columns] = True
        if not gone.any():
            return self
        formulas = self.sums()
        return self.without_definitions(gone).with_rows(lambda rows: rows.substituted(formulas))


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's report on a program. `multipliers[r]` is d(optimal cost) / d(constant of row r).

    `ranges` does an LP's right-hand-side ranging: the interval of each active row's constant over
    which that multiplier holds.
    """

    status: Status
    point: Floats | None = None
    cost: float = np.inf
    bound: float = -np.inf
    multipliers: Floats | None = None
    cone_multipliers: tuple[Floats, ...] = ()
    note: str = ""
    ray: Floats | None = None
    ranges: Callable[[], tuple[Floats, Floats] | None] | None = None

    def cut_to(self, program: Program) -> Solution:
        """The way back from any rewrite that only appends columns and rows."""
        height = len(program.rows)
        return replace(
            self,
            point=None if self.point is None else self.point[: program.width],
            multipliers=None if self.multipliers is None else self.multipliers[:height],
            ray=None if self.ray is None else self.ray[: program.width],
        )


Solver = Callable[[Program], Solution]
