"""A sheet, wide or long, as a list of entries: some labels and one cell each."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations, product

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.tables.cells import Sheet, check_value, folded, is_unvalued
from saddlepoint.model.tables.dates import first_day, iso
from saddlepoint.model.tables.headings import column_named as column_named
from saddlepoint.model.tables.headings import columns_headed, find_column, heads_labels, is_headed
from saddlepoint.model.tables.numbers import (
    decimal_mark,
    is_absent,
    is_number,
    is_word,
    number_in,
    overflows,
    reads_both_ways,
)
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.samples import number_rows
from saddlepoint.model.tables.totals import drop_total_columns

_MARKS = {",": "comma", ".": "point"}
_NAME_COLUMNS = 'name the labels with `labels = […]` and the values with `column = "…"`'
Known = list[set[str] | None]  # the folded labels of each part, where its set is given


@dataclass(frozen=True)
class Slot:
    """One item of the param's index list: the folded labels of each of its parts, or None if the table gives them."""

    name: str
    labels: tuple[set[str], ...] | None


@dataclass(frozen=True)
class Entries:
    """Entry k has `labels[part][k]` and `cells[k]`. Slot s takes `widths[s]` parts."""

    sheet: Sheet
    widths: list[int]
    labels: list[list[str]]
    spots: list[tuple[int, int]]
    label_columns: list[int]
    options: Options = field(default_factory=Options)

    @cached_property
    def cells(self) -> list[str]:
        return [self.sheet.rows[row][column] for row, column in self.spots]

    def place(self, entry: int) -> str:
        return self.sheet.place(*self.spots[entry])

    @property
    def is_text(self) -> bool:
        return any(self.cells) and not any(map(is_number, self.cells))

    def check_values(self) -> None:
        for entry in (entry for entry, cell in enumerate(self.cells) if is_unvalued(cell)):
            check_value(self.sheet, *self.spots[entry])

    def without_absent(self) -> "Entries":
        """With each dash or `NA` emptied, for a default to fill."""
        marks = {cell for cell in set(self.cells) if is_absent(cell)}
        spots = [spot for spot, cell in zip(self.spots, self.cells, strict=True) if cell in marks]
        if not spots:
            return self
        rows = [list(row) for row in self.sheet.rows]
        for row, column in spots:
            rows[row][column] = ""
        more = f", and in {counted(len(spots) - 1, 'more cell')}" if len(spots) > 1 else ""
        row, column = spots[0]
        note = f"The default stands for `{self.sheet.rows[row][column]}` in row {self.sheet.row_numbers[row]}{more}."
        return replace(self, sheet=replace(self.sheet, rows=rows).noting(note))

    def describe_mark(self) -> tuple[str, ...]:
        """A note, if a number could have been read the other way."""
        if not self._unclear or self.options.decimal:
            return ()
        mark = "," if self._uses_decimal_comma(self.cells) else "."
        if mark == "." and "," not in self._unclear and self.sheet.page.delimiter != ";":
            return ()
        value = number_in(self._unclear, mark == ",")
        return (f"The decimal mark is a {_MARKS[mark]}, so `{self._unclear}` is read as {value:g}.",) if value else ()

    @cached_property
    def _unclear(self) -> str:
        """A cell that reads both ways: one with a comma, if there is any."""
        found = [cell for cell in self.cells if ("," in cell or "." in cell) and reads_both_ways(cell)]
        return next((cell for cell in found if "," in cell), found[0] if found else "")

    def numbers(self) -> Floats:
        """All cells are read under one convention for the decimal mark. Empty ones give 0, for the caller to fill."""
        cells = self.cells
        decimal_comma = self._uses_decimal_comma(cells)
        values = [number_in(cell, decimal_comma) if cell else 0.0 for cell in cells]
        if None in values:
            entry = values.index(None)
            mend = self._mend(entry)
            raise fault(f"{self.place(entry)} holds `{cells[entry]}`, which is not read as a number; {mend}.")
        numbers = np.array(values, np.float64)
        for entry in np.flatnonzero(np.isinf(numbers)).tolist():
            if overflows(cells[entry], numbers[entry]):
                raise fault(f"{self.place(entry)} holds `{cells[entry]}`, which is too large; write `inf`.")
        return numbers

    def _mend(self, entry: int) -> str:
        if is_number(self.cells[entry]):
            return "use one decimal mark throughout"
        if self.cells[entry].startswith("="):
            return "open the file in a spreadsheet and save it, so that the formula has a value"
        if is_absent(self.cells[entry]):
            return "write a number there, or give one for all such cells, as in `default = 0`"
        column = [row[self.spots[entry][1]] for row in self.sheet.rows[1:]]
        is_words = len(column) > 1 and not any(map(is_number, column))
        return "leave out columns of notes with `columns = […]`" if is_words else "write a number there"

    def _uses_decimal_comma(self, cells: list[str]) -> bool:
        if mark := self.options.decimal or decimal_mark(cells):
            return mark == ","
        if not self._unclear:
            return False
        labels = {self.sheet.column_numbers[column] for column in self.label_columns}
        rows = (row for number, row in self.sheet.page.records if number > self.sheet.row_numbers[0])
        others = {cell for row in rows for at, cell in enumerate(row, 1) if at not in labels}
        marks = {decimal_mark([cell]) for cell in others} - {""}
        if len(marks) == 1:
            return marks == {","}
        if not marks and "," not in self._unclear and self.sheet.page.delimiter != ";":
            return False
        place, mend = (
            self.place(cells.index(self._unclear)),
            'give the decimal mark, as `decimal = "."` or `decimal = ","`',
        )
        raise fault(f"{place} holds `{self._unclear}`, which can be read in two ways; {mend}.")


def entries(sheet: Sheet, slots: list[Slot], param: str, options: Options) -> Entries:
    parts = sum(len(slot.labels) if slot.labels else 1 for slot in slots)
    is_open = len(slots) == 1 and slots[0].labels is None  # the table says how many parts the elements have
    parts = len(options.labels) if is_open and options.labels and not options.columns else parts
    if options.column and options.columns:
        raise fault("`column` and `columns` are both given; keep `column` for a long table, `columns` for a wide one.")
    if doubt := sheet.doubt or ("" if options.column or options.columns else sheet.overhang):
        raise fault(doubt)
    sheet = _without_chosen(sheet, slots, parts, param, options)
    sheet = number_rows(sheet, list(zip(_names(slots), _known(slots), strict=True)), param, options)
    labels = [column_named(sheet, heading) for heading in options.labels]
    values = [column_named(sheet, heading) for heading in options.columns or filter(None, [options.column])]
    if labels or values:
        rest = [column for column in range(len(sheet.rows[0])) if column not in labels + values]
        wanted = parts - 1 if options.columns or (not values and len(labels) == parts - 1) else parts
        labels = labels or _label_columns(sheet, slots, rest, wanted)
        if len(labels) != wanted:
            given = f"{counted(wanted, 'column')} of labels from {sheet.title}, and has {len(labels)}"
            raise fault(f"`{param}` needs {given}; choose one for each of its sets.")
        sheet = sheet.with_columns(labels + (values or rest))
    elif stray := _labels_after_values(sheet, slots):
        sheet = sheet.with_columns(stray + [column for column in range(len(sheet.rows[0])) if column not in stray])
    found = _laid_out(sheet, slots, parts, param, options)
    if found.sheet.doubt:
        raise fault(found.sheet.doubt)
    return replace(found, options=options)


def _known(slots: list[Slot]) -> Known:
    return [part for slot in slots for part in slot.labels or (None,)]


def _names(slots: list[Slot]) -> list[str]:
    """The name of each part's set. The parts of a tuple have none."""
    return [slot.name if len(slot.labels or (None,)) == 1 else "" for slot in slots for _ in slot.labels or (None,)]


def _without_chosen(sheet: Sheet, slots: list[Slot], parts: int, param: str, options: Options) -> Sheet:
    """A column in which `where` has left one value is no index, unless the param asks for it."""
    named = {find_column(sheet, heading) for heading in (*options.labels, *options.columns, options.column) if heading}
    named |= {at for name in (param, *_names(slots)) for at in columns_headed(sheet, name) if name}
    chosen = [find_column(sheet, heading) for heading, _ in options.where]
    dropped = {at for at in chosen if chosen.count(at) == 1 and at not in named}
    kept = [at for at in range(len(sheet.rows[0])) if at not in dropped]
    return sheet.with_columns(kept) if dropped and len(kept) > parts else sheet


def _label_columns(sheet: Sheet, slots: list[Slot], free: list[int], count: int) -> list[int]:
    """The first free ones, unless others are headed like the sets and the first do not hold the labels."""
    first, known = free[:count], _known(slots)
    headed = [[at for at in columns_headed(sheet, name) if at in free] if name else [] for name in _names(slots)]
    chosen = sorted({found[0] for found in headed if len(found) == 1})
    if len(chosen) != count or chosen == first:
        return first
    columns = [[row[at] for row in sheet.rows[1:500]] for at in first]
    do_fit = all(labels is None or any(_fits(cells, labels) for cells in columns) for labels in known)
    return first if count == 1 and do_fit and not _has_repeats(sheet.with_columns(first), count) else chosen


def columns_of_words(sheet: Sheet) -> list[int]:
    sample = sheet.rows[1:200]
    return [at for at in range(len(sheet.rows[0])) if all(row[at] and not is_number(row[at]) for row in sample)]


def _labels_after_values(sheet: Sheet, slots: list[Slot]) -> list[int]:
    """The columns that hold the sets' elements, where the first one holds numbers that are none of them."""
    known = _known(slots)

    def fits(column: int) -> bool:
        return any(_fits([row[column] for row in sheet.rows[1:200]], labels) for labels in known)

    if not is_number(sheet.rows[1][0]) or fits(0):
        return []
    if None in known:
        return _labels_by_heading(sheet, slots)
    return [column for column in columns_of_words(sheet) if fits(column)]


def _labels_by_heading(sheet: Sheet, slots: list[Slot]) -> list[int]:
    """No set says what the labels are, so those in a later column are known by their heading, or by being words."""
    heading, words = sheet.rows[0][0], columns_of_words(sheet)
    if _names_labels(heading, slots):
        return []
    headed = [found[0] for name in _names(slots) if len(found := columns_headed(sheet, name)) == 1]
    if headed and words:
        return sorted({*headed} if len(headed) == len(slots) else {*headed, *words})
    has_fractions = not all(row[0].isdecimal() or is_word(row[0]) for row in sheet.rows[1:200])
    if has_fractions and words and len(sheet.rows[0]) > 2:
        raise fault(f"{sheet.place(0, 0)} could head labels or values; {_NAME_COLUMNS}.")
    return []


def _laid_out(sheet: Sheet, slots: list[Slot], parts: int, param: str, options: Options) -> Entries:
    header, is_open = sheet.rows[0], len(slots) == 1 and slots[0].labels is None
    widths = [parts] if is_open else [len(slot.labels) if slot.labels else 1 for slot in slots]
    known: Known = [None] * parts if is_open else _known(slots)
    names = [""] * parts if options.labels else _names(slots)  # the order in `labels` is the user's word
    if options.column:
        return _long(sheet, widths, known, names, parts, is_named=True)
    if not options.columns and (chosen := _named_like_param(sheet, slots, parts, param, options)):
        return _long(chosen, widths, known, names, parts, is_named=True)
    if parts > 2 and _has_two_across(sheet, parts):
        return _two_across(sheet, widths, known, options)
    across = _part_in_header(sheet, known, names) if parts else None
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
        or (parts > 1 and any(folded(header[found[0]]) in (part or ()) for part in _known(slots)))
    ):
        return None
    free = [at for at in range(len(header)) if at != found[0]]
    labels = free[:parts] if options.labels else _label_columns(sheet, slots, free, parts)
    chosen = sheet.with_columns([*labels, found[0]])
    if parts == 1:
        is_open = slots[0].labels is None and not options.labels
        return None if is_open and found[0] == len(header) - 1 > 1 and _has_repeats(chosen, 1) else chosen
    is_clear = len(header) == parts + 1 or all(
        is_word(chosen.rows[1][at]) or _names_labels(header[column], slots) for at, column in enumerate(labels)
    )
    return chosen if is_clear and len(options.labels) in (0, parts) else None


def _names_labels(heading: str, slots: list[Slot]) -> bool:
    return heads_labels(heading) or any(is_headed(heading, slot.name) for slot in slots)


def _check_tuples(sheet: Sheet, param: str) -> None:
    """Where the first column tells the rows apart, numbers after it may be values as well as labels."""
    first = {row[0] for row in sheet.rows[1:]}
    for at in range(1, len(sheet.rows[0]) - 1):
        cells = {row[at] for row in sheet.rows[1:]}
        is_values = all(map(is_number, cells)) and not heads_labels(sheet.rows[0][at]) and not cells & first
        if is_values and (len(first) == len(sheet.rows) - 1 or not all(map(str.isdecimal, cells))):
            raise fault(f"{sheet.place(0, at)} could head labels or values of `{param}`; {_NAME_COLUMNS}.")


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
        raise fault(f"{sheet.title} has more columns than `{param}` needs; {_NAME_COLUMNS}, or with `columns = […]`.")


def _fits(cells: list[str], labels: set[str] | None) -> bool:
    """Whether most of the cells are among the labels."""
    found = {folded(cell) for cell in cells}
    if not labels or not found:
        return False
    if 2 * len(found & labels) > len(found):
        return True
    if not iso(min(labels), "dmy") and not iso(min(labels), "mdy"):
        return False
    days = {first_day(iso(label, order) or "") for label in labels for order in ("dmy", "mdy")} - {first_day("")}
    return 2 * sum(any(first_day(iso(c, order) or "") in days for order in ("dmy", "mdy")) for c in found) > len(found)


def _part_in_header(sheet: Sheet, known: Known, names: list[str]) -> int | None:
    """The index whose elements head the columns: the last if it can be, and if no column of labels is named for it."""
    if len(known) == 1 and len(sheet.rows) > 2:
        return None
    headings = sheet.rows[0][len(known) - 1 :]
    return next((part for part in _likely_across(sheet, names) if _fits(headings, known[part])), None)


def _likely_across(sheet: Sheet, names: list[str]) -> list[int]:
    corners = [re.split(r"[\\/]", cell)[0] for cell in sheet.rows[0][: len(names) - 1]]
    is_down = [any(is_headed(cell, name) for cell in corners) for name in names]
    return sorted(range(len(names)), key=lambda part: (is_down[part], -part))


def _label_order(sheet: Sheet, known: Known, names: list[str]) -> list[int]:
    """The columns of labels in the order of the sets: the file's own, unless labels or headings say otherwise."""
    own = list(range(len(known)))
    if not 2 <= len(known) <= 5:
        return own
    fits = [[_fits([row[column] for row in sheet.rows[1:500]], labels) for column in own] for labels in known]
    headed = [[is_headed(sheet.rows[0][column], name) for column in own] for name in names]

    def rate(order: tuple[int, ...]) -> list[int]:
        return [sum(signs[part][at] for part, at in enumerate(order)) for signs in (fits, headed)]

    return list(max(permutations(own), key=rate))


def _has_repeats(sheet: Sheet, columns: int) -> bool:
    return len({tuple(row[:columns]) for row in sheet.rows[1:]}) < len(sheet.rows) - 1


def _is_long(sheet: Sheet, slots: list[Slot]) -> bool:
    """Whether the last column but one holds labels, when no set says what the labels are."""
    column = len(sheet.rows[0]) - 2
    heading = folded(sheet.rows[0][column])
    is_headed_by_set = len(heading) > 2 and folded(slots[-1].name).startswith(heading.removesuffix("y"))
    has_text = not any(is_number(row[column]) for row in sheet.rows[1:]) and is_number(sheet.rows[1][-1])
    are_numbered = bool(heading) and _names_labels(heading, slots) and not heads_labels(sheet.rows[0][-1])
    return is_headed_by_set or are_numbered or has_text or _has_repeats(sheet, column)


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
        raise fault(f"{sheet.title} begins with data; add a first row that names the columns.")
    order = _label_order(sheet, known, names)
    labels = [labels_at(sheet, [(row, part) for row in rows]) for part in order]
    return Entries(sheet, widths, labels, [(row, column) for row in rows], order)


def _wide(
    sheet: Sheet, widths: list[int], known: Known, names: list[str], across: int | None, options: Options
) -> Entries:
    parts = len(known)
    across = _likely_across(sheet, names)[0] if across is None else across
    if not options.columns:
        sheet = drop_total_columns(sheet, frozenset(known[across] or ()), options.totals, is_wide=True)
    rows, columns = range(1, len(sheet.rows)), range(parts - 1, len(sheet.rows[0]))
    order = _label_order(sheet, known[:across] + known[across + 1 :], names[:across] + names[across + 1 :])
    down = [labels_at(sheet, [(row, part) for row in rows]) for part in order]
    labels = [[label for label in part for _ in columns] for part in down]
    labels.insert(across, labels_at(sheet, [(0, column) for column in columns]) * len(rows))
    return Entries(sheet, widths, labels, list(product(rows, columns)), list(range(parts - 1)))


def _has_two_across(sheet: Sheet, parts: int) -> bool:
    return [number in sheet.tiers for number in sheet.column_numbers[parts - 3 : parts - 1]] == [False, True]


def _two_across(sheet: Sheet, widths: list[int], known: Known, options: Options) -> Entries:
    """Each row of the header is an index."""
    down = list(range(len(known) - 2))
    sheet = drop_total_columns(sheet, frozenset(), options.totals, is_wide=True)
    rows, columns = range(1, len(sheet.rows)), range(len(down), len(sheet.rows[0]))
    for column in (at for at in columns if sheet.column_numbers[at] not in sheet.tiers):
        raise fault(f"{sheet.place(0, column)} needs a label in both rows of the header; fill it in.")
    labels = [[label for label in labels_at(sheet, [(row, part) for row in rows]) for _ in columns] for part in down]
    labels += [[sheet.tiers[sheet.column_numbers[at]][tier] for at in columns] * len(rows) for tier in (0, 1)]
    if _fits(labels[-2], known[-1]) + _fits(labels[-1], known[-2]) > _fits(labels[-2], known[-2]) + _fits(
        labels[-1], known[-1]
    ):
        labels[-2:] = labels[-1], labels[-2]
    return Entries(sheet, widths, labels, list(product(rows, columns)), down)
