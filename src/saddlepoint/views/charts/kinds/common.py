"""What several kinds of chart need."""

from collections.abc import Sequence

import numpy as np

from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Iteration, Result, Table
from saddlepoint.views.charts.figure import Picker, Scale
from saddlepoint.views.common.distribution_cases import Case
from saddlepoint.views.common.grid import index_title
from saddlepoint.views.common.wording import with_unit

MOST_BARS, MOST_LINES = 40, 8
ROUNDS = Scale("Round", whole=True)
_MOST_ROUNDS = 400


def finite(values: Sequence[float | None] | Floats) -> Floats:
    """None and infinities become NaN, which is not drawn."""
    numbers = np.array(values, dtype=np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def thin_trace(trace: Sequence[Iteration]) -> list[Iteration]:
    """No more rounds than a screen can show: the early ones, where most happens, and an even sample up to the last."""
    if len(trace) <= _MOST_ROUNDS:
        return list(trace)
    early = _MOST_ROUNDS // 4
    later = np.linspace(early, len(trace) - 1, _MOST_ROUNDS - early).round().astype(int)
    return [*trace[:early], *(trace[place] for place in later)]


def numbers_of(trace: Sequence[Iteration]) -> tuple[int, ...]:
    return tuple(entry.iteration for entry in trace)


def largest(sizes: Floats, most: int) -> Ints:
    """The positions of the `most` largest magnitudes, in their own order."""
    if len(sizes) <= most:
        return np.arange(len(sizes))
    return np.sort(np.argpartition(-np.nan_to_num(np.abs(sizes)), most)[:most])


def categories(table: Table, shown: Ints) -> Scale:
    if not table.index.axes:
        return Scale(table.caption, (table.caption,))
    joint = " · to " if len(table.index.axes) == 2 and table.index.axes[1].continues_tuple else ", "
    names = tuple(joint.join(map(str, table.index.key(place))) for place in shown.tolist())
    return Scale(index_title(table.index), names)


def entry_parts(result: Result, name: str) -> tuple[str, str]:
    """`output[Alder]` as ("Output", "Alder")."""
    parsed = EntryName.parse(name)
    symbol, entry = parsed.symbol, parsed.spaced_subscript
    table = next((table for table in result.values if table.name == symbol), None)
    if table is None:
        return (symbol, entry) if symbol.isidentifier() and "[" not in entry else (name, "")
    return with_unit(table.caption, table.unit), f"{index_title(table.index)} {entry}" if entry.isdigit() else entry


def entry_titles(result: Result, names: Sequence[str]) -> list[str]:
    return [": ".join(filter(None, entry_parts(result, name))) for name in names]


def is_integer(result: Result, name: str) -> bool:
    return any(table.name == EntryName.parse(name).symbol and table.kind != "continuous" for table in result.values)


def line_picker(cases: Sequence[Case]) -> Picker:
    return Picker("Line", tuple(case.title for case in cases), shared=True)


def goal_title(result: Result) -> str:
    return with_unit(*caption_and_unit(result.goal.label, result.goal.name)) if result.goal else "Objective"
