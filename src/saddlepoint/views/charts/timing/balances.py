"""What supplies what, period by period, read from a model's rows.

The rows of one constraint are added up for each period, so that flows between places cancel. What remains is brought to

    stock before + supplies - uses - demand  =  stock after        (or ≥, or without a stock)

A stock is a variable that stands beside its own predecessor with the opposite sign, or a running sum, whose differences
give the same equation. Demand is whatever nobody decides: the constant and the uncertain parameters.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from saddlepoint.model.base.phrases import Labelled, number
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.blueprint import Blueprint, ConstraintRecord, FormulaRecord, Indexed, VariableRecord
from saddlepoint.model.core.index import Axis
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.views.charts.timing.clock import Clock, is_running
from saddlepoint.views.common.grid import cells_of, entry_title_on

Part = tuple[Axis, int]  # one element of a set that is not time
_MOST_PARTS, _MOST_FLOWS = 60, 12
_LOSSES = (0.5, 2.0)  # a coefficient in this range is a yield, not a change of unit


@dataclass(frozen=True, eq=False)
class Series:
    """An amount, with a row for each period. One that is taken out is negative."""

    name: str
    rows: Rows
    unit: str = ""
    symbol: str = ""


@dataclass(frozen=True, eq=False)
class Balance:
    """`given` is a demand to be met, a limit to stay under, or an inflow to be used."""

    title: str
    flows: tuple[Series, ...]
    stocks: tuple[Series, ...] = ()
    given: Series | None = None
    sense: Literal["demand", "limit", "inflow"] = "demand"
    room: Floats | None = None  # the upper bound of the first stock
    rank: tuple[float, ...] = ()  # the greater, the more it tells
    counts_heads: bool = False  # it adds up yes-or-no decisions


class Balances:
    def __init__(self, blueprint: Blueprint, clock: Clock) -> None:
        self._blueprint, self._clock = blueprint, clock
        self._period, self._symbol = np.full(blueprint.width, -1), np.full(blueprint.width, -1)
        self._entry, self._unknown = np.zeros(blueprint.width, np.int64), np.zeros(blueprint.width, bool)
        for place, variable in enumerate(blueprint.variables):
            columns = variable.columns
            self._period[columns], self._symbol[columns] = clock.periods(variable.index), place
            self._entry[columns], self._unknown[columns] = np.arange(len(columns)), variable.role == "unknown"

    def find(self) -> list[Balance]:
        """The most telling first, then the same for each product or place, then the others."""
        timed = [found for found in self._blueprint.formulas if self._clock.position(found.index) is not None]
        read: list[tuple[Indexed, Balance | None]] = [(found, self._read(found)) for found in timed]
        has_running_sum = any(balance for _, balance in read)
        for constraint in self._blueprint.constraints:
            if self._clock.position(constraint.index) is not None and len(constraint.rows) == constraint.index.size:
                read.append((constraint, self._of_constraint(constraint, None, not has_running_sum)))
        ranked = sorted(((s, found) for s, found in read if found), key=lambda pair: pair[1].rank, reverse=True)
        if not ranked:
            return []
        return [ranked[0][1], *self._each_part(ranked[0][0]), *(balance for _, balance in ranked[1:])]

    def _each_part(self, source: Indexed) -> Iterator[Balance]:
        axes = [axis for place, axis in enumerate(source.index.axes) if place != self._clock.position(source.index)]
        parts = [(axis, place) for axis in axes for place in range(len(axis.elements)) if len(axis.elements) > 1]
        for part in parts if len(parts) <= _MOST_PARTS else ():
            if balance := self._read(source, part):
                yield replace(balance, title=f"{balance.title}: {entry_title_on(*part)}")

    def _read(self, source: Indexed, part: Part | None = None) -> Balance | None:
        if isinstance(source, ConstraintRecord):
            return self._of_constraint(source, part, True)
        assert isinstance(source, FormulaRecord)
        rows = self._by_period(source.rows, self._periods(source, part))
        return self._of_running_sum(Series(source.caption, rows, source.unit), part)

    def _periods(self, source: Indexed, part: Part | None) -> Ints:
        """Of its entries, with -1 for those outside the part."""
        periods = self._clock.periods(source.index)
        if part and part[0] in source.index.axes:
            return np.where(cells_of(source.index)[:, source.index.axes.index(part[0])] == part[1], periods, -1)
        return periods

    def _by_period(self, rows: Rows, periods: Ints) -> Rows:
        return rows[periods >= 0].summed(periods[periods >= 0], len(self._clock)).merged()

    def _of_running_sum(self, stock: Series, part: Part | None) -> Balance | None:
        rows, count = stock.rows, len(stock.rows)
        if not is_running(rows, np.where(self._unknown, -1, self._period)):
            return None
        before = rows[np.maximum(np.arange(count) - 1, 0)] * (np.arange(count) > 0).astype(np.float64)
        return self._balance(stock.name, (rows - before).merged(), (stock,), part, is_equation=True)

    def _of_constraint(self, constraint: ConstraintRecord, part: Part | None, may_run: bool) -> Balance | None:
        periods = self._periods(constraint, part)[constraint.entry]
        spare, is_equation = self._by_period(-constraint.rows, periods), bool(constraint.equal.all())
        covered = np.isin(np.arange(len(self._clock)), periods)
        if covered.mean() < 0.5 or (self._symbol[spare.left] < 0).any():
            return None
        if is_running(spare, np.where(self._unknown, -1, self._period)):
            is_surplus = may_run and not is_equation and covered.all()
            return self._of_running_sum(Series("Stock", spare), part) if is_surplus else None
        carried = dict(self._carried(spare))
        if any(variable.kind == "binary" for variable in carried):
            return None
        if carried and not covered.all():
            spare = (spare + self._first_rows(constraint, spare, next(iter(carried)), ~covered, part)).merged()
        is_stock = np.isin(self._symbol, [self._blueprint.variables.index(variable) for variable in carried])
        net, signs = spare.keeping(~spare.marked(is_stock)), set(carried.values())
        if len(signs) == 1:
            net = net * signs.pop()
        elif is_equation and self._is_supplied_by_data(net):
            net = -net
        stocks = tuple(Series(v.caption, self._sum_of(v, part), v.unit, v.name) for v in carried)
        balance = self._balance(constraint.caption, net, stocks, part, is_equation, constraint.index.axes)
        if balance and carried:
            first = next(iter(carried))
            kept = self._periods(first, part) >= 0
            return replace(balance, room=self._clock.total(first.index, np.where(kept, first.upper, 0.0)))
        return balance

    def _is_supplied_by_data(self, net: Rows) -> bool:
        unknown = net.value[net.marked(self._unknown)].sum()
        return bool((net.constant[1:].sum() or unknown or -net.value.sum()) > 0)

    def _carried(self, rows: Rows) -> Iterator[tuple[VariableRecord, float]]:
        """Each stock, and the sign that its earlier entry has."""
        linear = rows.affine_part()
        for place in np.unique(self._symbol[linear.left]).tolist():
            own = linear.keeping((self._symbol[linear.left] == place) & (self._period[linear.left] >= 0))
            lags, variable = self._period[own.left] - own.row, self._blueprint.variables[place]
            for earlier in (-1, 0):
                before, after = own.value[lags == earlier], own.value[lags == earlier + 1]
                is_usual = min(len(before), len(after)) >= max(len(own.value) / 3, 1)
                if is_usual and variable.role != "unknown" and before.sum() * after.sum() < 0:
                    yield variable, float(np.sign(before.sum()))

    def _first_rows(
        self, constraint: ConstraintRecord, rows: Rows, stock: VariableRecord, missing: Mask, part: Part | None
    ) -> Rows:
        """The equation of a period that has a constraint of its own, as the first often has."""
        own = self._symbol == self._blueprint.variables.index(stock)
        sign = np.sign(rows.value[own[rows.left] & (self._period[rows.left] == rows.row)].sum())
        found = [Rows.of_numbers(np.zeros(len(rows)))]
        for other in self._blueprint.constraints:
            periods = np.unique(self._period[other.rows.left])
            periods = periods[periods >= 0]
            if other is constraint or not other.equal.all() or len(periods) != 1 or not missing[periods[0]]:
                continue
            is_kept = np.ones(other.index.size, bool)
            if part and part[0] in other.index.axes:
                is_kept = cells_of(other.index)[:, other.index.axes.index(part[0])] == part[1]
            total = self._by_period(other.rows, np.where(is_kept[other.entry], periods[0], -1))
            found.append(total * float(sign * np.sign(total.value[own[total.left]].sum())))
        return Rows.added(found)

    def _sum_of(self, variable: VariableRecord, part: Part | None) -> Rows:
        return self._by_period(Rows.of_columns(variable.columns), self._periods(variable, part))

    def _balance(
        self,
        title: str,
        net: Rows,
        stocks: tuple[Series, ...],
        part: Part | None,
        is_equation: bool,
        places: tuple[Axis, ...] = (),
    ) -> Balance | None:
        """`net` is supplies less uses less demand, added up over `places`. Only a lone variable is split by those."""
        is_given = self._unknown[net.left] & ((net.right < 0) | self._unknown[net.right])
        is_opening = (net.row == 0) & (self._period[net.left] < 0) & bool(stocks) & ~is_given
        is_opening &= ~np.isin(net.left, net.left[net.row > 0])
        decided, wanted = net.keeping(~is_given & ~is_opening).varying(), -net.keeping(is_given)
        symbols = np.unique(self._symbol[decided.left]).tolist()
        if not symbols or symbols[0] < 0:
            return None
        has_given = bool(len(wanted.value) or wanted.constant[1 if stocks else 0 :].any())
        if not (has_given or (stocks and is_equation)):
            return None
        sense: Literal["demand", "limit", "inflow"] = "demand"
        if has_given and self._is_supplied_by_data(-wanted) and (decided.value < 0).any():
            sense, wanted = "inflow" if stocks else "limit", -wanted
            decided = decided if stocks else -decided
        variables = [self._blueprint.variables[place] for place in symbols]
        unsplit = places if len(variables) > 1 else ()
        flows = _few_enough([self._flows(decided, found, has_given, unsplit) for found in variables])
        given = self._named(wanted, sense.capitalize(), part, bool(stocks)) if has_given else None
        is_binary = all(found.kind == "binary" for found in variables)
        weight = 1 if sense == "limit" else 2 * bool(stocks) + 3 * has_given
        rank = (weight, is_equation, not is_binary, has_given and bool(np.ptp(wanted.constant)), len(flows))
        return Balance(title, flows, stocks, given, sense, None, rank, is_binary or "binary" in variables[0].kind)

    def _flows(
        self, rows: Rows, variable: VariableRecord, is_compared: bool, unsplit: tuple[Axis, ...]
    ) -> tuple[Series, list[Series]]:
        """The variable's terms as a whole, and split by its shortest other set."""
        own = rows.keeping(self._symbol[rows.left] == self._blueprint.variables.index(variable))
        sizes, name = np.abs(own.value), variable.caption
        is_uniform = np.ptp(sizes) <= NOISE * sizes.max() and own.is_affine
        unit = variable.unit if is_uniform and _LOSSES[0] <= sizes[0] <= _LOSSES[1] else ""
        if is_uniform and not is_compared and _LOSSES[0] <= sizes[0] <= _LOSSES[1]:
            own = own * (1 / sizes[0])  # with no demand to add up to, the amounts as they were decided say more
        elif is_uniform and abs(sizes[0] - 1) > NOISE:
            name = f"{name} × {number(sizes[0], 3)}"
        cells, time = cells_of(variable.index)[self._entry[own.left]], self._clock.position(variable.index)
        spreads = [(len(np.unique(cells[:, k])), k) for k in range(cells.shape[1]) if k != time]
        _, position = min((spread for spread in spreads if spread[0] > 1), default=(0, None))
        is_link = position is not None and own.value.min() < 0 < own.value.max()
        lags = np.unique((self._period[own.left] - own.row) % len(self._clock)) if time is not None else ()
        whole = Series(name + ", in effect" * (len(lags) > 1 and position is None), own, unit, variable.name)
        is_crowd = time is None and len(variable.columns) > _MOST_PARTS
        if position is None or is_link or is_crowd or variable.index.axes[position] in unsplit:
            return whole, [whole]
        axis, places = variable.index.axes[position], cells[:, position]
        parts = ((entry_title_on(axis, place), own.keeping(places == place)) for place in np.unique(places).tolist())
        return whole, [Series(element, terms, unit, variable.name) for element, terms in parts]

    def _named(self, wanted: Rows, name: str, part: Part | None, has_opening: bool) -> Series:
        """With the name of the data that it is, which also tells the first period's from the opening stock."""
        first, constant = int(has_opening), wanted.constant
        unknowns = [self._blueprint.variables[place] for place in np.unique(self._symbol[wanted.left]).tolist()]
        if len(unknowns) == 1 and not constant[first:].any():
            is_plain = np.allclose(wanted.value, 1)
            return _series(unknowns[0] if is_plain else None, name, wanted.varying())
        for source, totals in self._data(part):
            factor = constant[first:].sum() / (totals[first:].sum() or np.inf)
            if factor > 0 and np.allclose(factor * totals[first:], constant[first:], rtol=NOISE, atol=0):
                is_same = abs(factor - 1) <= NOISE
                return _series(source if is_same else None, name, wanted.varying() + factor * totals)
        scalars = (found for found in self._blueprint.data if not found.index.axes and found.unit)
        equal = [found for found in scalars if (found.values == constant[first:]).all()]
        if len(equal) == 1 and not unknowns:
            return _series(equal[0], name, wanted.varying() + float(constant[-1]))
        if has_opening and np.ptp(constant[1:]) <= NOISE * np.abs(constant[1:]).max():
            return Series(name, wanted.varying() + float(constant[1]))
        return Series(f"{name}, net of opening stock" if has_opening else name, wanted)

    def _data(self, part: Part | None) -> list[tuple[Labelled, Floats]]:
        """What is known for each period, the last declared first: that is the one worked out from the others."""
        known: list[tuple[Indexed, Floats]] = [
            (found, found.values) for found in self._blueprint.data if not found.texts
        ]
        known += [(found, found.rows.constant) for found in self._blueprint.formulas]
        return [
            (found, self._clock.total(found.index, np.where(self._periods(found, part) >= 0, values, 0.0)))
            for found, values in reversed(known)
            if self._clock.position(found.index) is not None
        ]


def _few_enough(variables: list[tuple[Series, list[Series]]]) -> tuple[Series, ...]:
    """Variables stay whole if their parts would repeat a name or, the longest first, if they would be too many."""
    chosen: list[list[Series]] = []
    for whole, parts in variables:
        taken = {series.name for earlier in chosen for series in earlier}
        chosen.append([whole] if any(series.name in taken for series in parts) else parts)
    for place in sorted(range(len(chosen)), key=lambda place: -len(chosen[place])):
        if len(chosen) > 1 and sum(map(len, chosen)) > _MOST_FLOWS:
            chosen[place] = [variables[place][0]]
    return tuple(series for parts in chosen for series in parts)


def _series(source: Labelled | None, name: str, rows: Rows) -> Series:
    return Series(source.caption, rows, source.unit) if source else Series(name, rows)
