"""Tables over time by themselves, for a model with no balance and for a closer look; and the price behind a plan."""

import re
from collections.abc import Iterator

import numpy as np

from saddlepoint.model.core.blueprint import Blueprint, Indexed
from saddlepoint.model.core.rows import Rows
from saddlepoint.views.charts.timing.balances import Balance, Series
from saddlepoint.views.charts.timing.clock import Clock
from saddlepoint.views.common.grid import cells_of, entry_title_on

_MOST_LINES = 8
_WANTED = re.compile(r"demand|need|requir|target", re.IGNORECASE)
_IN_STEP = 1 - 1e-9  # the correlation of a price with the costs that are made from it


def tables_over_time(blueprint: Blueprint, clock: Clock) -> list[Balance]:
    """Those that can be held against a demand come first."""
    decided = [found for found in blueprint.variables if found.role != "unknown"]
    tables: list[tuple[Indexed, Rows, bool]] = [
        (found, Rows.of_columns(found.columns), bool(found.kind != "continuous" or found.costs.any()))
        for found in decided
    ]
    owned = np.concatenate([np.zeros(0, np.int64), *(found.columns for found in blueprint.variables)])
    tables += [(found, found.rows, False) for found in blueprint.formulas if np.isin(found.rows.left, owned).all()]
    timed = (table for table in tables if clock.position(table[0].index) is not None and table[0].index.size)
    return sorted((_balance(blueprint, clock, *table) for table in timed), key=lambda balance: balance.given is None)


def _balance(blueprint: Blueprint, clock: Clock, table: Indexed, rows: Rows, adds_up: bool) -> Balance:
    """Only what is counted or paid for is piled up. Prices and angles have no sum, and are lines."""
    wanted = next(_demands(blueprint, clock, table), None)
    index, periods = table.index, clock.periods(table.index)
    others = [place for place in range(len(index.axes)) if place != clock.position(index)]
    is_piled = adds_up or wanted is not None or not others
    if is_piled and others:
        others = [min(others, key=lambda place: len(index.axes[place].elements))]
    keys, groups = np.unique(cells_of(index)[:, others], axis=0, return_inverse=True) if others else ([()], 0 * periods)
    series = []
    for group, key in enumerate(keys if is_piled else keys[:_MOST_LINES]):
        kept = (groups.ravel() == group) & (periods >= 0)
        name = "–".join(entry_title_on(index.axes[place], at) for place, at in zip(others, key, strict=True))
        series.append(Series(name or table.caption, rows[kept].summed(periods[kept], len(clock)), table.unit))
    if is_piled:
        return Balance(table.caption, tuple(series), given=wanted)
    cut = f" (the first {len(series)} of {len(keys):,})" * (len(series) < len(keys))
    return Balance(table.caption + cut, (), tuple(series))


def _demands(blueprint: Blueprint, clock: Clock, table: Indexed) -> Iterator[Series]:
    for data in blueprint.data:
        if data.index.axes == table.index.axes and _WANTED.search(f"{data.name} {data.label}") and not data.texts:
            yield Series(data.caption, Rows.of_numbers(clock.total(data.index, data.values)), data.unit)


def driving_price(blueprint: Blueprint, clock: Clock, balance: Balance) -> Series | None:
    """Where no demand says when to act, the data that the flows' costs follow does."""
    symbols = {flow.symbol for flow in balance.flows} if balance.given is None else set()
    for variable in (found for found in blueprint.variables if found.name in symbols):
        costs = clock.total(variable.index, variable.costs)
        for data in blueprint.data:
            if len(data.index.axes) == 1 and clock.position(data.index) is not None and not data.texts:
                prices = clock.total(data.index, data.values)
                if np.ptp(costs) and np.ptp(prices) and abs(np.corrcoef(costs, prices)[0, 1]) >= _IN_STEP:
                    return Series(data.caption, Rows.of_numbers(prices), data.unit)
    return None
