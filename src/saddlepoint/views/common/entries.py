"""A result's numbers by the names of their entries, and those names as people read them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from saddlepoint.model.core.result import Result, Table
from saddlepoint.views.common.grid import entry_title
from saddlepoint.views.common.wording import with_unit


def by_name(tables: Iterable[Table]) -> dict[str, float]:
    return dict(chain(*(zip(table.index.names(table.name), table.values.tolist(), strict=True) for table in tables)))


def with_values(table: Table, values: Mapping[str, float]) -> Table:
    return replace(table, values=np.array([values.get(name, np.nan) for name in table.index.names(table.name)]))


def tables_with_role(result: Result, role: str) -> list[Table]:
    return [table for table in result.values if table.role == role and table.index.size]


class Titles:
    """Made on demand, since a model may have a great many entries."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self._places = {
            name: (table, place) for table in tables for place, name in enumerate(table.index.names(table.name))
        }
        self._only = tables[0] if len(tables) == 1 and tables[0].index.axes else None

    @property
    def shared(self) -> str:
        """What `short` leaves out."""
        return with_unit(self._only.caption, self._only.unit) if self._only else ""

    def full(self, name: str) -> str:
        """`North · Demand (t)`. The entry comes first, so that it survives in a narrow box."""
        if name not in self._places:
            return name
        table, place = self._places[name]
        return " · ".join(filter(None, [entry_title(table.index, place), with_unit(table.caption, table.unit)]))

    def short(self, name: str) -> str:
        return entry_title(self._only.index, self._places[name][1]) if self._only else self.full(name)


def uncertain_tables(result: Result) -> list[Table]:
    return [table for table in result.worst_case or result.nominal if table.index.size]
