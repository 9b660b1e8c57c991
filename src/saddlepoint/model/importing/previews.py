"""A match as rows of text, the header first."""

import math
from itertools import islice, product

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.index import Key
from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.mapping import DataMapping, Fill
from saddlepoint.model.importing.targets import Target, Value
from saddlepoint.model.importing.trial import read_candidate

Rows = tuple[tuple[str, ...], ...]


def preview(mapping: DataMapping, name: str, most_rows: int = 50, most_columns: int = 20) -> Rows:
    """What the target will hold. An open one has empty cells, and one that cannot be read shows the file's own."""
    match, inputs = mapping.match(name), mapping.inputs
    target, choice = match.target, match.choice
    lists = {**inputs.elements, **{change.name: change.new for change in mapping.lists}}
    over, values = target.over, {} if match.is_open else inputs.values.get(name, {})
    if isinstance(choice, Candidate):
        reading = read_candidate(target, choice)
        if reading.fault:
            return tuple(tuple(map(str, row[:most_columns])) for row in choice.table.sheet.rows[: most_rows + 1])
        over, values, lists = choice.over, reading.values, {**lists, **reading.lists}
    if target.kind == "list":
        return ((name,), *((_joined(key),) for key in lists[name][:most_rows]))
    filler = choice.value if isinstance(choice, Fill) else None
    return _grid(target, over, lists, {} if filler is not None else values, filler, most_rows, most_columns)


def _grid(
    target: Target,
    over: tuple[str, ...],
    lists: dict[str, tuple[Key, ...]],
    values: dict[Key, Value],
    filler: float | None,
    most_rows: int,
    most_columns: int,
) -> Rows:
    down = over[:-1] if len(over) > 1 else over
    across = lists[over[-1]][:most_columns] if len(over) > 1 else ((),)
    rows = [(*down, *(_joined(key) or target.caption for key in across))]
    for keys in islice(product(*(lists[name] for name in down)), most_rows):
        start = tuple(part for key in keys for part in key)
        rows.append((*map(_joined, keys), *(_shown(values.get(start + key, filler)) for key in across)))
    return tuple(rows)


def _joined(key: Key) -> str:
    return ", ".join(map(str, key))


def _shown(value: Value | None) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None or math.isnan(value) else number(value)
