"""Works out an import. It links the file and compiles that, so the preview shows just what `table(…)` reads."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import capitalised, counted, number
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import scope_of
from saddlepoint.model.compiler.scope import Scope, Symbol
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.compiler.tables import read_table, sets_under
from saddlepoint.model.editing.elements import with_element_added
from saddlepoint.model.importing.guessing import guessed_roles, guessed_sets, identifier, unused
from saddlepoint.model.importing.request import Proposal, Request, Role
from saddlepoint.model.importing.writing import embed_values, with_link, with_new_param
from saddlepoint.model.language.document import parse
from saddlepoint.model.language.syntax import bare_name
from saddlepoint.model.language.tokens import quoted
from saddlepoint.model.tables.cells import Sheet, folded, letters
from saddlepoint.model.tables.entries import Entries
from saddlepoint.model.tables.matching import match_labels
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.reading import read_page, table_on

_MOST_PROPOSED = 2_000  # numbers that are copied into the text unless the user says otherwise
_MOST_EMBEDDED = 50_000
_MOST_ADDED = 200


def propose(source: Source, request: Request) -> Proposal:
    proposal = Proposal(source.text, name=request.name)
    try:
        _work_out(source, request, proposal)
    except InputError as error:
        text = error.diagnostics[0].text.replace(_address(source, request), request.file_name)
        proposal.fault = capitalised(text)
    return proposal


def _work_out(source: Source, request: Request, proposal: Proposal) -> None:
    proposal.page = read_page(request.data, request.file_name, request.options)
    sheet = proposal.sheet = table_on(proposal.page, request.options.header, request.options.last)
    proposal.roles = {n: request.roles.get(n, role) for n, role in guessed_roles(sheet).items()}
    size = (len(sheet.rows) - 1) * list(proposal.roles.values()).count("values")
    proposal.link = request.path is not None and (size > _MOST_PROPOSED if request.link is None else request.link)
    source = replace(source, text=_with_param(_scope(source), request, sheet, proposal))
    options, found = _reading(source, request, sheet, proposal)
    scope = _linked(source, request, proposal.name, options)
    proposal.lacking = _lacking(found, proposal.name, scope)
    if request.extend and proposal.lacking:
        scope = _linked(_extended(source, proposal.lacking), request, proposal.name, options)
    symbol = scope.compiled(proposal.name)
    if symbol is None:
        raise InputError(*scope.diagnostics)
    if not proposal.link and symbol.domain.size > _MOST_EMBEDDED:
        raise fault(f"{symbol.domain.size:,} numbers are too many to copy into the model; link to a file instead.")
    proposal.summary = _summary(symbol, scope)
    proposal.text = scope.document.text if proposal.link else embed_values(symbol, scope)


def _scope(source: Source) -> Scope:
    scope = scope_of(source)
    if scope.diagnostics:
        raise fault("the model's text has an error; mend it before importing.")
    return scope


def _address(source: Source, request: Request) -> str:
    """Relative where the file lies with the model, so that the two can move together."""
    path = request.path
    if path is None:
        return request.file_name
    near = path.relative_to(source.folder).as_posix() if source.folder and path.is_relative_to(source.folder) else ""
    return near if near and near not in source.files else path.as_posix()


def _with_param(scope: Scope, request: Request, sheet: Sheet, proposal: Proposal) -> str:
    declared = scope.declarations
    if request.name in declared and declared[request.name].keyword == "param":
        proposal.is_new = False
        proposal.sets = tuple(scope.written(source) for source in sets_under(declared[request.name]))
        return scope.document.text
    headings = [cell for cell, role in zip(sheet.rows[0], proposal.roles.values(), strict=True) if role == "values"]
    words = headings[0] if len(headings) == 1 else request.path.stem if request.path else ""
    proposal.name = request.name or unused(identifier(words.lower(), "data"), declared)
    sets = guessed_sets(sheet, proposal.roles, _lists(scope), {*declared, proposal.name})
    proposal.sets = request.sets if len(request.sets) == len(sets) else tuple(sets)
    for name in (proposal.name, *proposal.sets):
        if not name.isidentifier() or unused(name, ()) != name:
            raise fault(f"`{name}` cannot be a name; use letters, digits and `_`, and begin with a letter.")
        is_list = name in proposal.sets
        if (name in declared and not (is_list and scope.is_set(name))) or (is_list and name == proposal.name):
            raise fault(f"`{name}` already names something else; choose another name.")
    return with_new_param(scope.document, proposal.name, proposal.sets, request.label)


def _lists(scope: Scope) -> dict[str, list[str]]:
    found = {line.name: scope.compiled(line.name) for line in scope.document.having("set")}
    return {
        name: [str(element) for element in symbol.domain.index(scope.lexicon).axes[0].elements] if symbol else []
        for name, symbol in found.items()
        if symbol is None or symbol.domain.width == 1
    }


def _linked(source: Source, request: Request, name: str, options: Options) -> Scope:
    document, address = parse(source.text), _address(source, request)
    default = [] if request.default is None else [f"default = {literal(request.default)}"]
    call = f"table({', '.join([quoted(address), *options.written(), *default])})"
    text = with_link(document, next(line for line in document.having("param") if line.name == name), call)
    return _scope(replace(source, text=text, files={**source.files, address: request.data}))


def _reading(source: Source, request: Request, sheet: Sheet, proposal: Proposal) -> tuple[Options, Entries]:
    """The columns are named in the link only where the reader would not find them by itself."""

    def read(options: Options) -> Entries:
        scope = _linked(source, request, proposal.name, options)
        with scope.inside(scope.declarations[proposal.name]):
            if any(scope.compiled(name) is None for name in _given_sets(proposal.name, scope)):
                raise InputError(*scope.diagnostics)
            return read_table(scope.current, scope)[0]

    page = sheet.page
    plain = replace(request.options, sheet=page.sheet if len(page.sheets) > 1 else "")
    try:
        found = read(plain)
        if _roles_in(found, sheet) == proposal.roles or not (proposal.is_new or request.roles):
            proposal.roles = _roles_in(found, sheet)
            return plain, found
    except InputError:
        pass  # naming the columns may mend it, and gives the better sentence if it does not
    named = _with_columns(plain, sheet, proposal)
    return named, read(named)


def _given_sets(name: str, scope: Scope) -> list[str]:
    names = (bare_name(source) or "" for source in sets_under(scope.declarations[name]))
    return [name for name in names if scope.is_set(name) and scope.declarations[name].body]


def _roles_in(found: Entries, sheet: Sheet) -> dict[int, Role]:
    numbers = found.sheet.column_numbers
    labels, values = {numbers[at] for at in found.label_columns}, {numbers[at] for _, at in found.spots}
    return {n: "labels" if n in labels else "values" if n in values else "unused" for n in sheet.column_numbers}


def _with_columns(options: Options, sheet: Sheet, proposal: Proposal) -> Options:
    headings = [folded(cell) for cell in sheet.rows[0]]
    names = [
        str(cell) if cell and headings.count(folded(cell)) == 1 else letters(column)
        for cell, column in zip(sheet.rows[0], sheet.column_numbers, strict=True)
    ]
    labels, values = (
        tuple(name for name, role in zip(names, proposal.roles.values(), strict=True) if role == wanted)
        for wanted in ("labels", "values")
    )
    if not values:
        raise fault("no column holds values; choose Values above one.")
    if len(values) > 1 and len(labels) >= len(proposal.sets) and len(proposal.sets) < 2:
        raise fault(f"`{proposal.name}` takes one column of values; choose Leave out above the others.")
    is_wide = len(values) > 1 or len(labels) == len(proposal.sets) - 1
    return replace(options, labels=labels, column="" if is_wide else values[0], columns=values if is_wide else ())


def _lacking(found: Entries, name: str, scope: Scope) -> dict[str, list[str]]:
    lacking: dict[str, dict[str, None]] = {}
    sets = [bare_name(source) or "" for source in sets_under(scope.declarations[name])]
    for part, over in enumerate(sets if len(sets) == len(found.labels) else ()):
        if over in _given_sets(name, scope) and (members := scope.compiled(over)):
            elements = [str(element) for element in members.domain.index(scope.lexicon).axes[0].elements]
            new = [label for label, place in match_labels(found, part, elements, over).items() if place is None]
            lacking.setdefault(over, {}).update(dict.fromkeys(new))
    return {over: list(labels) for over, labels in lacking.items() if labels}


def _extended(source: Source, lacking: dict[str, list[str]]) -> Source:
    text = source.text
    for name, labels in lacking.items():
        if len(labels) > _MOST_ADDED:
            raise fault(f"`{name}` lacks {len(labels):,} of the labels; import into a new table with lists of its own.")
        for label in labels:
            text = with_element_added(text, name, label)
    return replace(source, text=text)


def _summary(symbol: Symbol, scope: Scope) -> str:
    values, index = symbol.values, symbol.domain.index(scope.lexicon)
    assert isinstance(values, np.ndarray)
    sizes = " × ".join(f"{axis.name} ({len(axis.elements):,})".strip() for axis in index.axes)
    over = f", over {sizes}" if sizes else ""
    if values.dtype == np.int64 or not len(values):
        return f"{counted(len(values), 'text')}{over}."
    return f"{counted(len(values), 'number')} from {number(values.min())} to {number(values.max())}{over}."
