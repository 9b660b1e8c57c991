"""What `table(…)` would read from one candidate. It is compiled alone, so a preview cannot differ from the link."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.phrases import capitalised
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.index import Key
from saddlepoint.model.editing.elements import as_element
from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.targets import Target, Value, elements_in, scope_of, values_in
from saddlepoint.model.tables.headings import column_named
from saddlepoint.model.tables.numbers import decimal_mark, number_in, reads_both_ways


@dataclass(frozen=True, eq=False)
class Reading:
    """The labels are known even where a value is at fault."""

    lists: dict[str, tuple[Key, ...]] = field(default_factory=dict)
    values: dict[Key, Value] = field(default_factory=dict)
    fault: str = ""


@lru_cache(maxsize=256)
def read_candidate(target: Target, candidate: Candidate) -> Reading:
    try:
        if target.kind == "list":
            return _list(target, candidate)
        return _table(target, candidate) if candidate.row is None else _number(target, candidate, candidate.row)
    except InputError as error:
        return Reading(fault=capitalised(error.diagnostics[0].text))


def _list(target: Target, candidate: Candidate) -> Reading:
    sheet = candidate.table.sheet
    columns = [column_named(sheet, heading) for heading in candidate.options.labels]
    keys = (tuple(as_element(row[at]) for at in columns) for row in sheet.rows[1:] if all(row[at] for at in columns))
    return Reading({target.name: tuple(dict.fromkeys(keys))})


def _number(target: Target, candidate: Candidate, row: int) -> Reading:
    sheet = candidate.table.sheet
    at = column_named(sheet, candidate.options.column)
    cell, mark = sheet.rows[row][at], decimal_mark(cells[at] for cells in sheet.rows[1:])
    if target.is_text and cell:
        return Reading(values={(): str(cell)})
    value = number_in(cell, mark == ",") if cell else candidate.default
    if value is None or (not mark and "," in cell and reads_both_ways(cell)):
        found = f"holds `{cell}`, which is not clearly a number" if cell else "is empty"
        return Reading(fault=capitalised(f"{sheet.place(row, at)} {found}; write the value of `{target.name}` there."))
    return Reading(values={(): value})


def _table(target: Target, candidate: Candidate) -> Reading:
    order = slice(None, None, -1 if candidate.is_transposed else 1)
    over = candidate.over[order]
    widths = [len(next(iter(labels))) for labels in candidate.labels[order]]
    if len(over) > 1 and max(widths) > 1:
        return _mixed(target, candidate, widths)
    names = [name if name.isidentifier() else f"Rows{place}" for place, name in enumerate(over)]
    scope_source = _alone(target, candidate, names)
    scope = scope_of(scope_source)
    lists = {name: elements_in(scope, own) for name, own in zip(over, names, strict=True)}
    values = {key[order]: value for key, value in values_in(scope, target.name).items()}
    return Reading(lists, values, capitalised(scope.errors[0].text) if scope.errors else "")


def _mixed(target: Target, candidate: Candidate, widths: list[int]) -> Reading:
    """Tuples beside another list are read as one longer tuple, and taken apart."""
    parts = [f"Part{place}" for place in range(sum(widths))]
    scope = scope_of(_alone(target, replace(candidate, default=float("inf")), parts))
    values = {key: value for key, value in values_in(scope, target.name).items() if value != float("inf")}
    starts = [sum(widths[:place]) for place in range(len(widths))]
    lists = {
        name: tuple(dict.fromkeys(key[start : start + width] for key in values))
        for name, start, width in zip(candidate.over, starts, widths, strict=True)
    }
    return Reading(lists, values, capitalised(scope.errors[0].text) if scope.errors else "")


def _alone(target: Target, candidate: Candidate, sets: list[str]) -> Source:
    file = candidate.table.path.name
    brackets = f"[{', '.join(sets)}]" if sets else ""
    lines = [
        *(f"set {name}" for name in dict.fromkeys(sets)),
        f"param {target.name}{brackets} = {candidate.call(file)}",
    ]
    return Source("\n".join(lines), files={file: candidate.table.data})
