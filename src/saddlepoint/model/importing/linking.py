"""A mapping written into the model, as `table(…)` calls with their keys."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_source
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.editing.elements import spelt
from saddlepoint.model.editing.spans import applied, replacing
from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.consequences import Review
from saddlepoint.model.importing.data_file import address_of
from saddlepoint.model.importing.mapping import DataMapping, Fill, ListChange, Match, Outcome
from saddlepoint.model.importing.notes import notes_on
from saddlepoint.model.importing.targets import elements_in, scope_of
from saddlepoint.model.importing.trial import read_candidate
from saddlepoint.model.importing.widening import widen
from saddlepoint.model.importing.writing import wrapped
from saddlepoint.model.language.document import Edit
from saddlepoint.model.language.syntax import Group
from saddlepoint.model.language.tokens import quoted


def link(mapping: DataMapping, is_carried: bool = False, overridden: Collection[str] = ()) -> Outcome:
    """A carried file is held in the source. No list is left to a table that is to be `overridden`."""
    _check_ready(mapping)
    inputs = mapping.inputs
    used = {match.choice.table.path for match in mapping.matches if isinstance(match.choice, Candidate)}
    addresses = addresses_for(used, inputs.source, is_carried)
    findings = Review(inputs, mapping.matches, mapping.lists, mapping.decisions).findings()
    edits = [edit for finding in findings for edit in finding.edits]
    edits += [edit for match in mapping.matches for edit in _fill(mapping, match, addresses)]
    files = {**inputs.source.files, **{address: mapping.data.files[path] for path, address in addresses.items()}}

    def written(spelt_out: Collection[str]) -> Source:
        lists = [_relist(mapping, change, change.name in spelt_out, addresses) for change in mapping.lists]
        text = applied(inputs.source.text, dict.fromkeys([*edits, *filter(None, lists)]))
        return replace(inputs.source, text=re.sub(r"\n{3,}\Z|\n\n\Z", "\n", text), files=files)

    # A list is left to the first table over it, unless that table would give other elements.
    scope = scope_of(written(()))
    differing = {change.name for change in mapping.lists if elements_in(scope, change.name) != change.new}
    at_risk = {over for name in overridden if name in inputs.targets for over in inputs.targets[name].over}
    source = written(differing | at_risk)
    check_compiles(source, inputs.source)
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


def _fill(mapping: DataMapping, match: Match, addresses: Mapping[Path, str]) -> list[Edit]:
    target, choice = match.target, match.choice
    body = mapping.inputs.line(target.name).body
    if choice is None or target.kind == "list" or body is None:
        return []
    if isinstance(choice, Fill):
        return [replacing(body, literal(choice.value))]
    if choice.row is not None:
        value = read_candidate(target, choice).values[()]
        return [replacing(body, quoted(value) if isinstance(value, str) else literal(value))]
    widening = widen(mapping.inputs, target.name, choice.over[0]) if choice.over != target.over else None
    return [replacing(body, choice.call(addresses[choice.table.path])), *(widening or ())]


def _relist(mapping: DataMapping, change: ListChange, is_spelt_out: bool, addresses: Mapping[Path, str]) -> Edit | None:
    inputs = mapping.inputs
    line = inputs.line(change.name)
    unmatched = (table for table in inputs.tables_over(change.name) if mapping.match(table.name).choice is None)
    if any(isinstance(inputs.line(table.name).body, Group) for table in unmatched):
        return None  # a written table relies on the list's order
    start, end = line.name_span.end, line.body.span.end if line.body else line.name_span.end
    if not is_spelt_out:
        return Edit(start, end, "")
    words = [", ".join(spelt(part, inputs.document) for part in key) for key in change.new]
    items = words if len(change.new[0]) == 1 else [f"({word})" for word in words]
    return Edit(start, end, f" = {{{wrapped(items, 1)}}}")
