"""The little that a study keeps of each solve. The whole run is in the library."""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.result import Result, Table
from saddlepoint.model.runs.studies import Decided, SolvedPoint
from saddlepoint.solvers.core.naming import MOST_TRACED, flatten_tables

_MOST_NAMED = 1000  # nonzero entries of one symbol


@dataclass
class Point(SolvedPoint):
    @classmethod
    def of(cls, result: Result, run_id: int | None = None) -> "Point":
        values, payoffs = (flatten_tables(tables, MOST_TRACED) for tables in (result.values, result.payoffs))
        words = result.status, result.message, result.method, result.guarantee
        figures = result.objective, result.bound, result.seconds
        plan = tuple(_summarise(table) for table in result.values if table.role == "decision" and result.has_answer)
        return cls(*words, *figures, result.has_answer, values, payoffs, run_id, plan)


def _summarise(table: Table) -> Decided:
    values = np.nan_to_num(table.values)
    used = np.flatnonzero(values).tolist()
    entries = {_title(table, k): float(values[k]) for k in used} if len(used) <= _MOST_NAMED else None
    checksum = float(values @ (2 + np.cos(np.arange(len(values)))))  # uneven weights, so that a swap shows
    return Decided(table.name, table.caption, table.kind == "binary", entries, checksum)


def _title(table: Table, place: int) -> str:
    """Without commas, as it will stand in a list."""
    return table.index.title(place).replace(", ", "–")
