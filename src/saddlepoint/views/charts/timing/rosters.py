"""Yes-or-no decisions over time, as who does what in each period.

With one other set, that gives the rows. With more, the rows are those of the longest set that does at most one thing at
a time, and the rest names the duty. A job that is started once lasts for as many periods as its start counts in.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.blueprint import Blueprint, VariableRecord
from saddlepoint.model.core.result import Scene
from saddlepoint.views.charts.timing.clock import Clock
from saddlepoint.views.common.grid import cells_of, entry_title_on

Duty = tuple[str, int, str]  # the row, the period, and what is done; that is empty for plain "on"


@dataclass(frozen=True, eq=False)
class Roster:
    """`row_of` and `duty_of` go by the variables' entries, end to end, as do `periods` and `lengths`."""

    title: str
    symbols: tuple[str, ...]
    row_title: str
    rows: tuple[str, ...]
    duties: tuple[str, ...]
    row_of: Ints
    duty_of: Ints
    periods: Ints
    lengths: Ints

    def at(self, scene: Scene) -> set[Duty]:
        tables = {table.name: table.values for table in scene.values}
        is_on = np.concatenate([tables[name] for name in self.symbols]) > 0.5
        return {
            (self.rows[self.row_of[entry]], int(self.periods[entry]) + later, self.duties[self.duty_of[entry]])
            for entry in np.flatnonzero(is_on & (self.periods >= 0)).tolist()
            for later in range(self.lengths[entry])
        }


def find_rosters(blueprint: Blueprint, clock: Clock, scene: Scene) -> list[Roster]:
    """The busiest first, which puts running before starting."""
    values = {table.name: table.values for table in scene.values}
    switches = [found for found in blueprint.variables if _is_switch(found) and clock.position(found.index) is not None]
    rosters = [_roster(blueprint, found, clock, values[found.name]) for found in switches if len(found.index.axes) > 1]
    rosters += _gathered([found for found in switches if len(found.index.axes) == 1], clock)
    return sorted(rosters, key=lambda roster: -len(roster.at(scene)))


def _is_switch(variable: VariableRecord) -> bool:
    is_bit = variable.kind == "integer" and (variable.lower >= 0).all() and (variable.upper <= 1).all()
    return bool(variable.role != "unknown" and variable.index.size and (variable.kind == "binary" or is_bit))


def _gathered(singles: list[VariableRecord], clock: Clock) -> Iterator[Roster]:
    """Decisions over time alone share one chart, with a row each."""
    if singles:
        rows = np.repeat(np.arange(len(singles)), [found.index.size for found in singles])
        periods = np.concatenate([clock.periods(found.index) for found in singles])
        title, captions = singles[0].caption if len(singles) == 1 else "Yes or no", tuple(f.caption for f in singles)
        symbols = tuple(found.name for found in singles)
        yield Roster(title, symbols, "", captions, ("",), rows, 0 * rows, periods, np.ones_like(rows))


def _roster(blueprint: Blueprint, variable: VariableRecord, clock: Clock, values: Floats) -> Roster:
    index, periods, is_on = variable.index, clock.periods(variable.index), values > 0.5
    cells, others = cells_of(index), [k for k in range(len(index.axes)) if k != clock.position(index)]
    lengths = _lengths(blueprint, variable, clock, cells, others, is_on)

    def is_single(position: int) -> bool:
        busy = np.column_stack([cells[is_on, position], periods[is_on]])
        return len(np.unique(busy, axis=0)) == len(busy)

    are_links = len({index.axes[k].set_name for k in others}) == 1
    able = [] if are_links else [k for k in others if is_single(k)]
    down = [max(able, key=lambda k: len(index.axes[k].elements))] if able else others

    def names(positions: list[int]) -> tuple[tuple[str, ...], Ints]:
        if not positions:
            return ("",), np.zeros(index.size, np.int64)
        keys, places = np.unique(cells[:, positions], axis=0, return_inverse=True)
        words = (
            [entry_title_on(index.axes[k], at) for k, at in zip(positions, key, strict=True)] for key in keys.tolist()
        )
        return tuple(map("–".join, words)), places.ravel()

    (rows, row_of), (duties, duty_of) = names(down), names([k for k in others if k not in down])
    row_title = " and ".join(dict.fromkeys(index.axes[k].set_name for k in down))
    title = variable.caption if variable.label else f"“{variable.caption}” over time"
    return Roster(title, (variable.name,), row_title, rows, duties, row_of, duty_of, periods, lengths)


def _lengths(
    blueprint: Blueprint, variable: VariableRecord, clock: Clock, cells: Ints, others: list[int], is_on: Mask
) -> Ints:
    """One period for each entry, unless jobs start once and some data agrees with how long their starts count."""
    ones = np.ones(len(cells), np.int64)
    once = [k for k in others if np.bincount(cells[is_on, k]).max(initial=0) == 1]
    for constraint in blueprint.constraints if once else ():
        if clock.position(constraint.index) is None:
            continue
        row, entry, _ = constraint.terms_of(variable)
        counted = np.unique(np.column_stack([entry, clock.periods(constraint.index)[constraint.entry[row]]]), axis=0)
        spans = np.bincount(counted[:, 0], minlength=len(cells))
        for position in once:
            longest = np.zeros(len(variable.index.axes[position].elements), np.int64)
            np.maximum.at(longest, cells[:, position], spans)
            data = (table for table in blueprint.data if table.index.axes == (variable.index.axes[position],))
            if longest.max() > 1 and any(np.array_equal(table.values, longest) for table in data):
                return np.maximum(spans, 1)
    return ones
