"""The model's links pointed at another file, with the same keys."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePath

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import scope_of
from saddlepoint.model.compiler.table_call import file_name, options_of, table_call
from saddlepoint.model.editing.spans import apply_edits, replacing
from saddlepoint.model.importing.consequences import review
from saddlepoint.model.importing.data_file import read_files
from saddlepoint.model.importing.linking import addresses_for, check_compiles, linked_on_disk, recount
from saddlepoint.model.importing.mapping import ListChange, Outcome
from saddlepoint.model.importing.notes import notes_on
from saddlepoint.model.importing.targets import Inputs, elements_in, inputs_of
from saddlepoint.model.language.document import Edit, parse
from saddlepoint.model.language.syntax import Group
from saddlepoint.model.language.tokens import quoted
from saddlepoint.model.tables.cells import folded
from saddlepoint.model.tables.numbers import is_number
from saddlepoint.model.tables.reading import read_sheet


def linked_files(source: Source) -> tuple[str, ...]:
    """The files that the model's `table(…)` calls name, as they are written."""
    calls = filter(None, map(table_call, scope_of(source).document.statements))
    try:
        return tuple(dict.fromkeys(map(file_name, calls)))
    except InputError:
        return ()


def relink(source: Source, path: Path, is_carried: bool = False) -> Outcome:
    """Next week's file or folder, read with the same mapping. Raises `InputError` if that does not fit it.

    What names an element that has gone is dropped, and said in the notes.
    """
    inputs, path = inputs_of(source), path.absolute()
    files = read_files(path)
    successors = _successors(linked_files(source), files, path)
    addresses = addresses_for(set(successors.values()), source, is_carried)
    calls = filter(None, map(table_call, inputs.document.statements))
    moved = [(call, successors[file_name(call)]) for call in calls if file_name(call) in successors]
    is_included = inputs.document.is_included
    edits = [
        replacing(call.arguments[0], quoted(addresses[file])) for call, file in moved if not is_included(call.span)
    ]
    carried = {**source.files, **{address: files[file] for file, address in addresses.items()}}
    stand_ins: dict[str, str] = {}
    for call, file in (pair for pair in moved if is_included(pair[0].span)):
        if not is_carried and addresses[file] != file_name(call):
            raise fault(
                f"an included model reads `{file_name(call)}`; name the new file there, or replace the old one."
            )
        carried[file_name(call)] = files[file]
        if addresses[file] != file_name(call):
            stand_ins[file_name(call)] = (
                f"`{file.name}` is read under the included model's name for it, `{file_name(call)}`."
            )
    try:
        outcome = _pointed(inputs, edits, carried)
    except InputError:
        if not (freeing := _free_lists(inputs)):
            raise
        outcome = _pointed(inputs, [*edits, *freeing], carried)
    outcome = replace(outcome, notes=(*stand_ins.values(), *outcome.notes))
    return outcome if is_carried else replace(outcome, source=linked_on_disk(outcome.source, source, addresses))


def _pointed(inputs: Inputs, edits: list[Edit], files: dict[str, bytes]) -> Outcome:
    source = inputs.source
    pointed = replace(source, text=apply_edits(source.text, edits), files=files)
    lists = _list_changes(inputs, pointed)
    findings = review(inputs, (), lists, {})
    edits = [*edits, *(edit for finding in findings for edit in finding.edits)]
    linked = replace(pointed, text=apply_edits(source.text, edits))
    for change in (change for change in lists if change.old and change.old != change.new):
        for table in inputs.tables_over(change.name):
            if isinstance(inputs.line(table.name).body, Group):
                mend = "match it with Use My Data, or give the file the same labels in the same order"
                raise fault(f"`{table.name}` is written in the model for the old `{change.name}`; {mend}.")
    check_compiles(linked, source)
    changed = dict.fromkeys(f"`{line.name}`" for line in parse(linked.text).having("change"))
    hiding = [f"The model's `change` lines still override the file in {listed(list(changed))}."] if changed else []
    notes = notes_on(lists, [finding.consequence for finding in findings])
    return Outcome(linked, (*notes, *hiding, *_unread_columns(linked)))


def _unread_columns(linked: Source) -> Iterator[str]:
    """A link that lists its columns would pass over a new one in silence."""
    for line in parse(linked.text).having("param"):
        call = table_call(line)
        if call and (options := options_of(call)).columns and (address := file_name(call)) in linked.files:
            try:
                header, *rows = read_sheet(linked.files[address], address, options).rows
            except InputError:
                continue  # solving says so
            known = set(map(folded, (*options.labels, *options.columns)))
            cells = zip(header, rows[0], strict=True)
            if unread := [f"`{name}`" for name, cell in cells if folded(name) not in known and is_number(cell)]:
                yield f"The `columns` of `{line.name}` leave out the numbers under {listed(unread)}."


def _free_lists(inputs: Inputs) -> list[Edit]:
    """Written lists are left to the linked tables over them."""
    names = (name for name, target in inputs.targets.items() if target.kind == "list" and not target.link)
    lines = (inputs.line(name) for name in names if any(table.link for table in inputs.tables_over(name)))
    written = [(line, line.body) for line in lines if line.body]
    return [
        edit for line, body in written for edit in (Edit(line.name_span.end, body.span.end, ""), *recount(inputs, line))
    ]


def _successors(old: tuple[str, ...], files: dict[Path, bytes], path: Path) -> dict[str, Path]:
    """One file follows one file. Among several, each follows its namesake."""
    if not old:
        raise fault("the model is linked to no file; choose Use My Data to link it.")
    if len(old) == 1 and len(files) == 1:
        return {old[0]: next(iter(files))}
    by_name = {folded(file.name): file for file in files}
    names = {address: folded(PurePath(address).name) for address in old}
    found = {address: by_name[name] for address, name in names.items() if name in by_name}
    lacking = listed([f"`{PurePath(address).name}`" for address in old if address not in found])
    if not found or (lacking and path not in files):
        raise fault(f"the model reads {lacking}, and `{path.name}` has no such name; give a folder with those files.")
    return found


def _list_changes(inputs: Inputs, pointed: Source) -> list[ListChange]:
    scope = scope_of(pointed)
    lists = ((name, elements_in(scope, name)) for name, target in inputs.targets.items() if target.kind == "list")
    return [ListChange(name, inputs.elements[name], new, name) for name, new in lists if new]
