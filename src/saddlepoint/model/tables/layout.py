"""A sheet, wide or long, as a list of entries."""

from dataclasses import replace
from itertools import product

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.tables.cells import Sheet, check_value, folded, is_unvalued
from saddlepoint.model.tables.entries import Entries
from saddlepoint.model.tables.headers import find_header
from saddlepoint.model.tables.headings import column_named, columns_headed, find_column, heads_labels, is_headed
from saddlepoint.model.tables.label_columns import (
    NAME_COLUMNS,
    Known,
    Slot,
    choose_labels,
    columns_of_words,
    has_repeats,
    holds_labels,
    known_labels,
    label_order,
    labels_after_values,
    likely_across,
    names_labels,
    part_in_header,
    set_names,
)
from saddlepoint.model.tables.numbers import (
    is_absent,
    is_number,
    is_word,
)
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.samples import number_rows
from saddlepoint.model.tables.totals import drop_summary_columns


def entries(sheet: Sheet, slots: list[Slot], param: str, options: Options) -> Entries:
    parts = sum(len(slot.labels) if slot.labels else 1 for slot in slots)
    is_open = len(slots) == 1 and slots[0].labels is None  # the table says how many parts the elements have
    parts = len(options.labels) if is_open and options.labels and not options.columns else parts
    if options.column and options.columns:
        raise fault("`column` and `columns` are both given; keep `column` for a long table, `columns` for a wide one.")
    if doubt := sheet.doubt or ("" if options.column or options.columns else sheet.overhang):
        raise fault(doubt)
    sheet = _without_chosen(sheet, slots, parts, param, options)
    sheet = number_rows(sheet, list(zip(set_names(slots), known_labels(slots), strict=True)), param, options)
    labels = [column_named(sheet, heading) for heading in options.labels]
    values = [column_named(sheet, heading) for heading in options.columns or filter(None, [options.column])]
    if labels or values:
        rest = [column for column in range(len(sheet.rows[0])) if column not in labels + values]
        wanted = parts - 1 if options.columns or (not values and len(labels) == parts - 1) else parts
        labels = labels or choose_labels(sheet, slots, rest, wanted)
        if len(labels) != wanted:
            given = f"{counted(wanted, 'column')} of labels from {sheet.title}, and has {len(labels)}"
            raise fault(f"`{param}` needs {given}; choose one for each of its sets.")
        sheet = sheet.with_columns(labels + (values or rest))
    elif stray := labels_after_values(sheet, slots):
        sheet = sheet.with_columns(stray + [column for column in range(len(sheet.rows[0])) if column not in stray])
    found = _laid_out(sheet, slots, parts, param, options)
    if found.sheet.doubt:
        raise fault(found.sheet.doubt)
    return replace(found, options=options)


def _without_chosen(sheet: Sheet, slots: list[Slot], parts: int, param: str, options: Options) -> Sheet:
    """A column in which `where` has left one value is no index, unless the param asks for it."""
    named = {find_column(sheet, heading) for heading in (*options.labels, *options.columns, options.column) if heading}
    named |= {at for name in (param, *set_names(slots)) for at in columns_headed(sheet, name) if name}
    chosen = [find_column(sheet, heading) for heading, _ in options.where]
    dropped = {at for at in chosen if chosen.count(at) == 1 and at not in named}
    kept = [at for at in range(len(sheet.rows[0])) if at not in dropped]
    return sheet.with_columns(kept) if dropped and len(kept) > parts else sheet


def _laid_out(sheet: Sheet, slots: list[Slot], parts: int, param: str, options: Options) -> Entries:
    header, is_open = sheet.rows[0], len(slots) == 1 and slots[0].labels is None
    widths = [parts] if is_open else [len(slot.labels) if slot.labels else 1 for slot in slots]
    known: Known = [None] * parts if is_open else known_labels(slots)
    names = [""] * parts if options.labels else set_names(slots)  # the order in `labels` is the user's word
    if options.column:
        return _long(sheet, widths, known, names, parts, is_named=True)
    if not options.columns and (chosen := _named_like_param(sheet, slots, parts, param, options)):
        return _long(chosen, widths, known, names, parts, is_named=True)
    if parts > 2 and _has_two_across(sheet, parts):
        return _two_across(sheet, widths, known, options)
    across = part_in_header(sheet, known, names) if parts else None
    if across is not None or options.columns or len(options.labels) == parts - 1 > 0:
        return _wide(sheet, widths, known, names, across, options)
    if is_open and len(header) > 2 and not options.labels:  # a set of tuples
        _check_tuples(sheet, param)
        count = len(header) - 1
        return _long(sheet, [count], [None] * count, [""] * count, count)
    if len(header) == parts + 1 and (parts < 2 or known[-1] is not None or options.labels or _is_long(sheet, slots)):
        return _long(sheet, widths, known, names, parts)
    if parts >= 2 and len(header) >= parts and not options.labels:
        _check_wide(sheet, slots, parts, param)
        return _wide(sheet, widths, known, names, None, options)
    wanted = f"{counted(parts, 'column')} of labels and one of values"
    mend = 'name the one to read with `column = "…"`' if len(header) > parts else "add the missing ones"
    raise fault(f"{sheet.title} has {counted(len(header), 'column')}, and `{param}` needs {wanted}; {mend}.")


def _named_like_param(sheet: Sheet, slots: list[Slot], parts: int, param: str, options: Options) -> Sheet | None:
    """The labels and then the values, where one column is headed like the param."""
    header = sheet.rows[0]
    found = [at for at in columns_headed(sheet, param) if at >= parts]
    if (
        len(found) != 1
        or not parts
        or (parts > 1 and any(folded(header[found[0]]) in (part or ()) for part in known_labels(slots)))
    ):
        return None
    free = [at for at in range(len(header)) if at != found[0]]
    labels = free[:parts] if options.labels else choose_labels(sheet, slots, free, parts)
    chosen = sheet.with_columns([*labels, found[0]])
    if parts == 1:
        is_open = slots[0].labels is None and not options.labels
        return None if is_open and found[0] == len(header) - 1 > 1 and has_repeats(chosen, 1) else chosen
    is_clear = len(header) == parts + 1 or all(
        is_word(chosen.rows[1][at]) or names_labels(header[column], slots) for at, column in enumerate(labels)
    )
    return chosen if is_clear and len(options.labels) in (0, parts) else None


def _check_tuples(sheet: Sheet, param: str) -> None:
    """Where the first column tells the rows apart, numbers after it may be values as well as labels."""
    first = {row[0] for row in sheet.rows[1:]}
    for at in range(1, len(sheet.rows[0]) - 1):
        cells = {row[at] for row in sheet.rows[1:]}
        is_values = all(map(is_number, cells)) and not heads_labels(sheet.rows[0][at]) and not cells & first
        if is_values and (len(first) == len(sheet.rows) - 1 or not all(map(str.isdecimal, cells))):
            raise fault(f"{sheet.place(0, at)} could head labels or values of `{param}`; {NAME_COLUMNS}.")


def _check_wide(sheet: Sheet, slots: list[Slot], parts: int, param: str) -> None:
    """No set says that the headings are labels, so the columns below them must at least be alike."""
    columns, words = range(parts - 1, len(sheet.rows[0])), columns_of_words(sheet)
    words = [
        at
        for at in columns
        if at in words and not all(is_absent(row[at]) or is_unvalued(row[at]) for row in sheet.rows[1:200])
    ]
    is_mixed = bool(words) and any(is_number(row[at]) for row in sheet.rows[1:200] for at in columns)
    keys = [tuple(row[: parts - 1]) for row in sheet.rows[1:]]
    is_repeated = len(set(keys)) < len({tuple(row[:parts]) for row in sheet.rows[1:]}) and 3 * len(
        set(keys)
    ) <= 2 * len(keys)
    if is_mixed or is_repeated or (len(columns) > 1 and is_headed(sheet.rows[0][parts - 1], slots[-1].name)):
        raise fault(f"{sheet.title} has more columns than `{param}` needs; {NAME_COLUMNS}, or with `columns = […]`.")


def _is_long(sheet: Sheet, slots: list[Slot]) -> bool:
    """Whether the last column but one holds labels, when no set says what the labels are."""
    column = len(sheet.rows[0]) - 2
    heading = folded(sheet.rows[0][column])
    is_headed_by_set = len(heading) > 2 and folded(slots[-1].name).startswith(heading.removesuffix("y"))
    has_text = not any(map(is_number, {row[column] for row in sheet.rows[1:]})) and is_number(sheet.rows[1][-1])
    are_numbered = bool(heading) and names_labels(heading, slots) and not heads_labels(sheet.rows[0][-1])
    return is_headed_by_set or are_numbered or has_text or has_repeats(sheet, column)


def labels_at(sheet: Sheet, spots: list[tuple[int, int]]) -> list[str]:
    for row, column in spots:
        if not sheet.rows[row][column]:
            raise fault(f"{sheet.place(row, column)} is empty where a label belongs; fill it in.")
        check_value(sheet, row, column)
    return [sheet.rows[row][column] for row, column in spots]


def _long(
    sheet: Sheet, widths: list[int], known: Known, names: list[str], column: int, is_named: bool = False
) -> Entries:
    rows = range(1, len(sheet.rows))
    if not is_named and is_number(sheet.rows[0][column]):
        later = f", or write `header = {number}` if that row does" if (number := find_header(sheet)) else ""
        raise fault(f"{sheet.title} begins with data; add a first row that names the columns{later}.")
    order = label_order(sheet, known, names)
    labels = [labels_at(sheet, [(row, part) for row in rows]) for part in order]
    return Entries(sheet, widths, labels, [(row, column) for row in rows], order)


def _wide(
    sheet: Sheet, widths: list[int], known: Known, names: list[str], across: int | None, options: Options
) -> Entries:
    parts = len(known)
    across = likely_across(sheet, names)[0] if across is None else across
    if not options.columns:
        sheet = drop_summary_columns(sheet, frozenset(known[across] or ()), options.totals)
    rows, columns = range(1, len(sheet.rows)), range(parts - 1, len(sheet.rows[0]))
    order = label_order(sheet, known[:across] + known[across + 1 :], names[:across] + names[across + 1 :])
    down = [labels_at(sheet, [(row, part) for row in rows]) for part in order]
    labels = [[label for label in part for _ in columns] for part in down]
    labels.insert(across, labels_at(sheet, [(0, column) for column in columns]) * len(rows))
    return Entries(sheet, widths, labels, list(product(rows, columns)), list(range(parts - 1)))


def _has_two_across(sheet: Sheet, parts: int) -> bool:
    return [number in sheet.tiers for number in sheet.column_numbers[parts - 3 : parts - 1]] == [False, True]


def _two_across(sheet: Sheet, widths: list[int], known: Known, options: Options) -> Entries:
    """Each row of the header is an index."""
    down = list(range(len(known) - 2))
    sheet = drop_summary_columns(sheet, frozenset(), options.totals)
    rows, columns = range(1, len(sheet.rows)), range(len(down), len(sheet.rows[0]))
    for column in (at for at in columns if sheet.column_numbers[at] not in sheet.tiers):
        raise fault(f"{sheet.place(0, column)} needs a label in both rows of the header; fill it in.")
    labels = [[label for label in labels_at(sheet, [(row, part) for row in rows]) for _ in columns] for part in down]
    labels += [[sheet.tiers[sheet.column_numbers[at]][tier] for at in columns] * len(rows) for tier in (0, 1)]
    straight, crossed = (sum(map(holds_labels, labels[-2:], sets)) for sets in (known[-2:], known[:-3:-1]))
    if crossed > straight:
        labels[-2:] = labels[-1], labels[-2]
    return Entries(sheet, widths, labels, list(product(rows, columns)), down)
