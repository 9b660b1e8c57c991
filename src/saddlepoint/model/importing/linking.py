"""A mapping written into the model, as `table(…)` calls with their keys."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from enum import IntEnum
from pathlib import Path

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_source, scope_of
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.editing.elements import spelt
from saddlepoint.model.editing.spans import apply_edits, replacing
from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.consequences import review
from saddlepoint.model.importing.data_file import address_of
from saddlepoint.model.importing.mapping import DataMapping, Fill, ListChange, Match, Outcome
from saddlepoint.model.importing.notes import notes_on
from saddlepoint.model.importing.targets import Inputs, count_of, elements_in, values_in
from saddlepoint.model.importing.trial import read_candidate
from saddlepoint.model.importing.widening import widen
from saddlepoint.model.importing.writing import wrapped
from saddlepoint.model.language.document import Document, Edit
from saddlepoint.model.language.syntax import Group, Statement
from saddlepoint.model.language.tokens import quoted


class _Form(IntEnum):
    """How a list is declared. The first that gives the right elements is taken."""

    BARE = 0  # left to the first table over it
    LINKED = 1
    WRITTEN = 2


def link(mapping: DataMapping, is_carried: bool = False, overridden: Collection[str] = ()) -> Outcome:
    """A carried file is held in the source. No list is left to a table that is to be `overridden`."""
    _check_ready(mapping)
    inputs = mapping.inputs
    used = {match.choice.table.path for match in mapping.matches if isinstance(match.choice, Candidate)}
    addresses = addresses_for(used, inputs.source, is_carried)
    findings = review(inputs, mapping.matches, mapping.lists, mapping.decisions)
    edits = [edit for finding in findings for edit in finding.edits]
    edits += [edit for match in mapping.matches for edit in _fill(mapping, match, addresses)]
    files = {**inputs.source.files, **{address: mapping.data.files[path] for path, address in addresses.items()}}

    def written(forms: Mapping[str, _Form]) -> Source:
        lists = [edit for change in mapping.lists for edit in _relist(mapping, change, forms[change.name], addresses)]
        text = apply_edits(inputs.source.text, dict.fromkeys([*edits, *lists]))
        return replace(inputs.source, text=text.rstrip("\n") + "\n", files=files)

    at_risk = {over for name in overridden if name in inputs.targets for over in inputs.targets[name].over}
    forms = {change.name: _Form.WRITTEN if change.name in at_risk else _Form.BARE for change in mapping.lists}
    for fallback in (_Form.LINKED, _Form.WRITTEN):
        scope = scope_of(written(forms))
        differing = (change.name for change in mapping.lists if elements_in(scope, change.name) != change.new)
        forms |= {name: max(fallback, forms[name]) for name in differing}
    source = written(forms)
    check_compiles(source, inputs.source)
    _check_reads_as_shown(mapping, source)
    notes = notes_on(mapping.lists, [finding.consequence for finding in findings])
    return Outcome(source if is_carried else linked_on_disk(source, inputs.source, used), notes)


def addresses_for(paths: Collection[Path], source: Source, is_carried: bool) -> dict[Path, str]:
    """A carried file goes by its name, unless the model's text has another of that name."""
    if not is_carried:
        return {path: address_of(path, source) for path in paths}
    is_taken = {path: quoted(path.name) in source.text and address_of(path, source) != path.name for path in paths}
    return {path: f"data-{path.name}" if is_taken[path] else path.name for path in paths}


def linked_on_disk(source: Source, before: Source, paths: Collection[Path]) -> Source:
    return replace(source, files=before.files, allowed=before.allowed | frozenset(paths))


def check_compiles(source: Source, before: Source) -> None:
    """A model that was unfinished may stay so. The new text is not the user's yet, so a fault gives no line."""
    if faults := compile_source(source).diagnostics:
        known = {found.text for found in compile_source(before).diagnostics}
        if new := [replace(found, span=None) for found in faults if found.text not in known]:
            raise InputError(*new)


def _check_ready(mapping: DataMapping) -> None:
    for match in mapping.open:
        unmatched = f"`{match.target.name}` has no data for the new labels; match it, or fill it with a value."
        raise fault(match.fault or unmatched)
    if not mapping.is_ready:
        raise fault(f"nothing in `{mapping.data.path.name}` is matched with the model; choose a column for a table.")


def _check_reads_as_shown(mapping: DataMapping, source: Source) -> None:
    """A grid goes by its labels, so it cannot be turned if both sides have the same ones."""
    scope = scope_of(source)
    changed = {line.name for line in scope.document.having("change")}
    for match in (match for match in mapping.matches if match.target.name not in changed):
        name, choice = match.target.name, match.choice
        if isinstance(choice, Candidate) and len(choice.over) > 1:
            shown, read = read_candidate(match.target, choice).values, values_in(scope, name)
            if any(read.get(key, value) != value for key, value in shown.items()):
                mend = f"write `{choice.over[-1] if choice.is_transposed else choice.over[0]}` in its top left cell"
                raise fault(f"{choice.table.sheet.title} could be read either way round for `{name}`; {mend}.")


def _fill(mapping: DataMapping, match: Match, addresses: Mapping[Path, str]) -> list[Edit]:
    target, choice = match.target, match.choice
    body = mapping.inputs.line(target.name).body
    if choice is None or target.kind == "list" or body is None:
        return []
    if isinstance(choice, Fill):
        return [replacing(body, literal(choice.value))]
    widening = widen(mapping.inputs, target.name, choice.over[0]) if choice.over != target.over else None
    return [replacing(body, choice.call(addresses[choice.table.path])), *(widening or ())]


def _relist(mapping: DataMapping, change: ListChange, form: _Form, addresses: Mapping[Path, str]) -> list[Edit]:
    inputs = mapping.inputs
    line = inputs.line(change.name)
    unmatched = (table for table in inputs.tables_over(change.name) if mapping.match(table.name).choice is None)
    if any(isinstance(inputs.line(table.name).body, Group) for table in unmatched):
        return []  # a written table relies on the list's order
    if count_of(line) and change.old == change.new:
        return []
    body = "" if form == _Form.BARE else _written(change, inputs.document)
    if form == _Form.LINKED and (column := _label_column(mapping, change)):
        body = column.call(addresses[column.table.path])
    start, end = line.name_span.end, line.body.span.end if line.body else line.name_span.end
    return [Edit(start, end, body and f" = {body}"), *recount(inputs, line)]


def recount(inputs: Inputs, line: Statement) -> list[Edit]:
    """The `n` of `set T = 1..n` becomes the list's size."""
    count = count_of(line)
    param = inputs.line(count) if count else None
    if param is None or param.body is None:
        return []
    slider = param.attribute("slider")
    return [Edit(param.body.span.start, (slider.values[-1] if slider else param.body).span.end, f"size({line.name})")]


def _label_column(mapping: DataMapping, change: ListChange) -> Candidate | None:
    """The columns that hold the list's labels, unless they run across the top."""
    choice = mapping.match(change.origin).choice
    assert isinstance(choice, Candidate)
    if change.origin == change.name or len(choice.over) == 1:
        return replace(choice, options=replace(choice.options, column=""), default=None)
    heading = choice.label_headings[choice.over.index(change.name)]
    if not heading or len(change.new[0]) > 1:
        return None
    return replace(choice, options=replace(choice.table.options, labels=(heading,)), default=None)


def _written(change: ListChange, document: Document) -> str:
    words = [", ".join(spelt(part, document) for part in key) for key in change.new]
    return "{" + wrapped(words if len(change.new[0]) == 1 else [f"({word})" for word in words], 1) + "}"
