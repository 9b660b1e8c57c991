"""Tables with a column for each run, in which what differs from the first run is marked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.result import Table
from saddlepoint.views.common.entries import by_name
from saddlepoint.views.common.grid import entry_title
from saddlepoint.views.common.wording import with_unit

Value = float | str | None
SOLVED, GIVEN = 1e-6, 0.0  # relative differences that count: a solver's numbers have noise, and data has none


@dataclass(frozen=True)
class Row:
    """`name` is the model's own. `about` is a title for people, or the table and place from which to make one."""

    name: str
    about: str | tuple[Table, int]
    values: tuple[Value, ...]
    marks: tuple[bool, ...]

    @property
    def title(self) -> str:
        return self.about if isinstance(self.about, str) else entry_caption(*self.about)

    @property
    def is_yes_no(self) -> bool:
        return not isinstance(self.about, str) and self.about[0].kind == "binary"

    def shown(self, place: int) -> str:
        value = self.values[place]
        if not isinstance(value, float):
            return value or "–"
        if self.is_yes_no and value in (0, 1):
            return "Yes" if value else "No"
        digits = (most for most in (6, 10, 15) if not self.marks[place] or number(value, most) != self._first(most))
        return number(value, next(digits, 17))

    def change(self, place: int) -> str:
        """`▲ 12`, against the first run. The sign says what the shade says."""
        first, value = self.values[0], self.values[place]
        if not self.marks[place] or value is None:
            return ""
        if self.is_yes_no or not (isinstance(first, float) and isinstance(value, float)):
            return "≠"
        return f"{'▲' if value > first else '▼'} {number(abs(value - first), 4)}"

    def _first(self, digits: int) -> str:
        return number(self.values[0], digits) if isinstance(self.values[0], float) else ""


@dataclass(frozen=True)
class Panel:
    """`key` names it in JSON."""

    key: str
    title: str
    rows: list[Row]
    note: str = ""
    is_code: bool = False


def text_rows(columns: Sequence[Mapping[str, str]]) -> list[Row]:
    names = dict.fromkeys(name for column in columns for name in column)
    found = ((name, tuple(column.get(name) for column in columns)) for name in names)
    return [Row(name, name, values, tuple(value != values[0] for value in values)) for name, values in found]


def keep_differences(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(row.marks)]


def number_rows(columns: Sequence[Sequence[Table]], tolerance: float) -> list[Row]:
    """Entries are matched by name, so runs over different sets still line up.

    An answer that a run lacks is no difference. An entry of data that it lacks is one, if it has the rest of the table.
    """
    places = _places(columns)
    found = [by_name(tables) for tables in columns]
    rows = [[known.get(name, np.nan) for known in found] for name in places]
    values = np.array(rows).reshape(-1, len(columns))
    if tolerance:
        values = values.round(9) + 0.0
    is_known = ~np.isnan(values)
    if not tolerance:
        symbols = [{table.name for table in tables} for tables in columns]
        has_table = [[table.name in names for names in symbols] for table, _ in places.values()]
        is_known = np.array(has_table, bool).reshape(values.shape)
    firsts = np.take_along_axis(values, is_known.argmax(axis=1)[:, None], axis=1)
    marks = is_known & ~np.isclose(values, firsts, rtol=tolerance, atol=tolerance / 10, equal_nan=True)
    return [
        Row(name, about, tuple(None if math.isnan(x) else x for x in row), tuple(marked))
        for (name, about), row, marked in zip(places.items(), values.tolist(), marks.tolist(), strict=True)
    ]


def _places(columns: Sequence[Sequence[Table]]) -> dict[str, tuple[Table, int]]:
    symbols: dict[str, dict[str, tuple[Table, int]]] = {}
    for table in (table for tables in columns for table in tables):
        entries = symbols.setdefault(table.name, {})
        for place, name in enumerate(table.index.names(table.name)):
            entries.setdefault(name, (table, place))
    return {name: place for entries in symbols.values() for name, place in entries.items()}


def entry_caption(table: Table, place: int) -> str:
    entry = entry_title(table.index, place) if table.index.axes else ""
    return ": ".join(filter(None, [with_unit(table.caption, table.unit), entry]))
