"""`table("file.csv")`: entries matched to a param's sets by label, and sets that take their elements from it."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, fault, suggestion
from saddlepoint.model.base.encodings import CODE_PAGES, encoding_of
from saddlepoint.model.compiler.domain import MISSING, Domain, distinct
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.index_lists import Expansion
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.sets import set_of
from saddlepoint.model.compiler.table_call import default_of, file_name, options_of, table_call
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.language.syntax import Call, Group, Node, Operation, Statement, Text, bare_name
from saddlepoint.model.tables.cells import folded
from saddlepoint.model.tables.entries import Entries
from saddlepoint.model.tables.label_columns import Slot
from saddlepoint.model.tables.layout import entries
from saddlepoint.model.tables.lists import list_entries
from saddlepoint.model.tables.matching import match_labels, spell_labels
from saddlepoint.model.tables.reading import read_sheet
from saddlepoint.model.tables.workbook import MARKS


def sets_under(statement: Statement) -> list[Node]:
    """The set that each item of the index list runs over."""
    found = statement.over.items if statement.over else ()
    return [item.operands[1] if isinstance(item, Operation) and item.operator == "in" else item for item in found]


def first_table(name: str | None, scope: Scope) -> Statement | None:
    """The param from whose table a set declared without elements takes them."""
    if name is None or not scope.is_set(name) or scope.declarations[name].body is not None:
        return None
    params = (param for param in scope.document.having("param") if table_call(param))
    return next((param for param in params if name in map(bare_name, sets_under(param))), None)


def read_table(param: Statement, scope: Scope) -> tuple[Entries, list[Slot]]:
    """Once for the param and for all the sets that it fills."""
    if param.name not in scope.tables:
        scope.tables[param.name] = _read(param, scope)
    return scope.tables[param.name]


def describe_readings(scope: Scope) -> list[tuple[str, str, str, str, tuple[str, ...]]]:
    """For each table that was read: its param or set, the file, the sheet, the range, and what was decided."""
    sheets = {name: found.sheet for name, (found, _) in scope.tables.items()}
    return [(name, sheet.page.name, sheet.page.sheet, sheet.extent, sheet.notes) for name, sheet in sheets.items()]


def _read(param: Statement, scope: Scope) -> tuple[Entries, list[Slot]]:
    call = table_call(param)
    assert call
    name, options = file_name(call), options_of(call)
    slots = [_slot(source, param, scope) for source in sets_under(param)]
    try:
        data = scope.read_file(name)
        if not options.encoding and not data.startswith(MARKS):
            encoding = encoding_of(data, (label for slot in slots for part in slot.labels or () for label in part))
            options = replace(options, encoding=encoding if encoding in CODE_PAGES else "")
        known = frozenset(label for slot in slots for part in slot.labels or () for label in part)
        sheet = read_sheet(data, name, options, (param.name, *(slot.name for slot in slots)), known)
        if options.encoding and not options_of(call).encoding:
            sheet = sheet.noting(f"The text is read as {CODE_PAGES[options.encoding]} ({options.encoding}).")
        if param.keyword == "set":
            return list_entries(sheet, param.name, options), [Slot(param.name, None)]
        found = entries(sheet, slots, param.name, options)
        found.check_values()
        default = default_of(call)
        return (found if default is None or isinstance(default, Text) else found.without_absent()), slots
    except InputError as error:
        raise fault(error.diagnostics[0].text, call.span) from None


def _slot(source: Node, param: Statement, scope: Scope) -> Slot:
    name = bare_name(source)
    if first_table(name, scope) is param:
        return Slot(name or "", None)
    domain = set_of(source, Frame(scope))
    return Slot(name or "", tuple({folded(str(e)) for e in axis.elements} for axis in domain.index(scope.lexicon).axes))


def set_from_table(statement: Statement, scope: Scope) -> Domain:
    call = table_call(statement)
    if call and (default := default_of(call)):
        raise fault("a set has no values for `default` to fill; remove it.", default.span)
    param = statement if call else first_table(statement.name, scope)
    if param is None:
        raise fault(
            f"`{statement.name}` has no elements; list them with `= {{a, b}}`, or use it in a `table(…)` param."
        )
    found, slots = read_table(param, scope)
    starts = np.cumsum([0, *found.widths])
    places = [place for place, slot in enumerate(slots) if slot.name == statement.name]
    width = found.widths[places[0]]
    quoted = set(re.findall(r'"([^"\n]*)"', scope.document.text))
    columns = []
    for part in range(width):
        # Entry by entry, so that a set used twice lists its elements as the file first mentions them.
        labels = list(chain.from_iterable(zip(*(found.labels[starts[p] + part] for p in places), strict=True)))
        labels = list(dict.fromkeys(labels)) if width == 1 else labels
        labels, are_dates = spell_labels(labels, found.options.dates, quoted)
        if are_dates and width == 1 and not _has_list_over(statement.name, scope):
            labels.sort()  # `prev` must mean the day before, in a file that has the newest first too
        columns.append(np.array([scope.lexicon.code(label) for label in labels], np.int64))
    first, _ = distinct(columns, len(columns[0]))
    return Domain.of_tuples(("",) * width, [column[first] for column in columns])


def _has_list_over(name: str, scope: Scope) -> bool:
    """Such a list was written in the file's order."""
    lists = (param for param in scope.document.having("param") if isinstance(param.body, Group))
    return any(name in map(bare_name, sets_under(param)) for param in lists)


def values_from_table(call: Call, expansion: Expansion, domain: Domain) -> Floats | Ints:
    scope = expansion.frame.scope
    found, slots = read_table(scope.current, scope)
    axes = [axis for members in expansion.sets if members for axis in members.axes]
    keys = [_codes(found, part, axis, domain.names[part], call, scope) for part, axis in enumerate(axes)]
    position = domain.find(keys, len(found.cells))
    given = np.array([bool(cell) for cell in found.cells], bool)
    _check_entries(found, position, given, domain, call, scope)
    default = default_of(call)
    kept = given & (position != MISSING)
    is_text = found.is_text or isinstance(default, Text)
    try:
        read = np.array([scope.lexicon.code(cell) for cell in found.cells]) if is_text else found.numbers()
    except InputError as error:
        raise fault(error.diagnostics[0].text, call.span) from None
    if not is_text and (notes := found.describe_mark()):
        scope.tables[scope.current.name] = replace(found, sheet=found.sheet.noting(*notes)), slots
    frame = expansion.frame
    values = np.zeros(domain.size, read.dtype)
    if default is not None:
        values[:] = frame.elements(default) if is_text else frame.numbers(default)
    else:
        _check_complete(found, position, kept, domain, call, scope)
    values[position[kept]] = read[kept]
    return values


def _codes(found: Entries, part: int, axis: Ints, title: str, call: Call, scope: Scope) -> Ints:
    elements = [str(scope.lexicon.element(code)) for code in axis.tolist()]
    codes = match_labels(found, part, elements, title)
    for label, code in codes.items():
        if code is None:
            mend = suggestion(label, elements[:2000], "add it to the set, or take it out of the file.")
            place = found.place(found.labels[part].index(label))
            raise fault(f"{place} is for `{label}`, which is not in `{title or 'the set'}`; {mend}", call.span)
    return axis[np.array([codes[label] for label in found.labels[part]], np.int64)]


def _check_entries(found: Entries, position: Ints, given: Mask, domain: Domain, call: Call, scope: Scope) -> None:
    if (position[given] != MISSING).all() and np.bincount(position[given]).max(initial=0) <= 1:
        return
    seen: dict[int, int] = {}
    for entry in np.flatnonzero(given).tolist():
        place = int(position[entry])
        if place == MISSING and not (scope.current.over and scope.current.over.condition):
            key = ", ".join(labels[entry] for labels in found.labels)
            raise fault(f"{found.place(entry)} is for `({key})`, which is not in the set; add it there.", call.span)
        if place != MISSING and seen.setdefault(place, entry) != entry:
            name = domain.index(scope.lexicon).name(scope.current.name, place)
            raise fault(f"{found.place(entry)} gives `{name}` a second time; {_mend_repeat(found)}.", call.span)


def _mend_repeat(found: Entries) -> str:
    """Two lines between the same places are both real, so deleting one is no mend."""
    choose = 'choose rows with `where = ["…" = "…"]`'
    if len(found.label_columns) > 1:
        return f'for parallel lines, add an id column and run over that with `labels = "id"`, or else {choose}'
    return f"give each its own label or an id column, name more columns in `labels`, or {choose}"


def _check_complete(found: Entries, position: Ints, kept: Mask, domain: Domain, call: Call, scope: Scope) -> None:
    for place in np.flatnonzero(np.bincount(position[kept], minlength=domain.size) == 0)[:1].tolist():
        name = domain.index(scope.lexicon).name(scope.current.name, place)
        empty = np.flatnonzero(position == place)
        cause = f"{found.place(int(empty[0]))} is empty, so there is" if len(empty) else f"{found.sheet.title} has"
        mend = "fill it in" if len(empty) else "add one"
        raise fault(f"{cause} no value for `{name}`; {mend}, or write `default = 0` in `table(…)`.", call.span)
