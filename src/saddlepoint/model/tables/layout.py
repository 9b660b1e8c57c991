"""A sheet, wide or long, as a list of entries: some labels and one cell each."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations, product

import numpy as np

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import counted, listed
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.tables.cells import Sheet, folded, letters
from saddlepoint.model.tables.dates import first_day, iso
from saddlepoint.model.tables.numbers import decimal_mark, is_number, number_in, overflows, reads_both_ways
from saddlepoint.model.tables.options import Options

_TOTALS = {"total", "totals", "grand total", "sum", "overall", "all", "summe", "gesamt", "totale", "totaal"}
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

    def total_in(self, part: int) -> int | None:
        """The first entry of a row or column that is called a total, and is the sum of the others too."""
        called = {label for label in set(self.labels[part]) if folded(label).rstrip(":") in _TOTALS}
        if not called or not all(is_number(cell) for cell in self.cells if cell):
            return None
        is_total, values = np.array([label in called for label in self.labels[part]]), self.numbers()
        adds_up = np.isclose(values[is_total].sum(), values[~is_total].sum(), rtol=1e-2)  # printed totals are rounded
        return int(is_total.argmax()) if adds_up and len(set(self.labels[part])) > 2 else None

    def _mend(self, entry: int) -> str:
        if is_number(self.cells[entry]):
            return "use one decimal mark throughout"
        if self.cells[entry].startswith("="):
            return "open the file in a spreadsheet and save it, so that the formula has a value"
        column = [row[self.spots[entry][1]] for row in self.sheet.rows[1:]]
        is_words = len(column) > 1 and not any(map(is_number, column))
        return "leave out columns of notes with `columns = […]`" if is_words else "write a number there"

    def _uses_decimal_comma(self, cells: list[str]) -> bool:
        if mark := self.options.decimal or decimal_mark(cells):
            return mark == ","
        is_european = self.sheet.page.delimiter == ";"
        unclear = next((cell for cell in cells if ("," in cell or is_european) and reads_both_ways(cell)), None)
        if unclear is None:
            return False
        others = [column for column in range(len(self.sheet.rows[0])) if column not in self.label_columns]
        if mark := decimal_mark(row[column] for row in self.sheet.rows[1:] for column in others):
            return mark == ","
        mend = 'give the decimal mark, as `decimal = "."` or `decimal = ","`'
        raise fault(f"{self.place(cells.index(unclear))} holds `{unclear}`, which can be read in two ways; {mend}.")


def entries(sheet: Sheet, slots: list[Slot], param: str, options: Options) -> Entries:
    parts = sum(len(slot.labels) if slot.labels else 1 for slot in slots)
    is_open = len(slots) == 1 and slots[0].labels is None  # the table says how many parts the elements have
    parts = len(options.labels) if is_open and options.labels and not options.columns else parts
    if options.column and options.columns:
        raise fault("`column` and `columns` are both given; keep `column` for a long table, `columns` for a wide one.")
    labels = [column_named(sheet, heading) for heading in options.labels]
    values = [column_named(sheet, heading) for heading in options.columns or filter(None, [options.column])]
    if labels or values:
        rest = [column for column in range(len(sheet.rows[0])) if column not in labels + values]
        wanted = parts - 1 if options.columns or (not values and len(labels) == parts - 1) else parts
        labels = labels or rest[:wanted]
        if len(labels) != wanted:
            given = f"{counted(wanted, 'column')} of labels from {sheet.title}, and has {len(labels)}"
            raise fault(f"`{param}` needs {given}; choose one for each of its sets.")
        sheet = sheet.with_columns(labels + (values or rest))
    elif stray := _labels_after_values(sheet, slots):
        sheet = sheet.with_columns(stray + [column for column in range(len(sheet.rows[0])) if column not in stray])
    return replace(_laid_out(sheet, slots, parts, param, options), options=options)


def columns_of_words(sheet: Sheet) -> list[int]:
    sample = sheet.rows[1:200]
    return [at for at in range(len(sheet.rows[0])) if all(row[at] and not is_number(row[at]) for row in sample)]


def _labels_after_values(sheet: Sheet, slots: list[Slot]) -> list[int]:
    """The columns that hold the sets' elements, where the first one holds numbers that are none of them."""
    known = [part for slot in slots for part in slot.labels or (None,)]

    def fits(column: int) -> bool:
        return any(_fits([row[column] for row in sheet.rows[1:200]], labels) for labels in known)

    if not is_number(sheet.rows[1][0]) or None in known or fits(0):
        return []
    return [column for column in columns_of_words(sheet) if fits(column)]


def _laid_out(sheet: Sheet, slots: list[Slot], parts: int, param: str, options: Options) -> Entries:
    header, is_open = sheet.rows[0], len(slots) == 1 and slots[0].labels is None
    widths = [parts] if is_open else [len(slot.labels) if slot.labels else 1 for slot in slots]
    known: Known = [None] * parts if is_open else [part for slot in slots for part in slot.labels or (None,)]
    named = parts if options.column else None if options.columns else _column_of_param(sheet, parts, param)
    if named is not None:
        return _long(sheet, widths, known, named, is_named=True)
    across = _part_in_header(sheet, known) if parts else None
    if across is not None or options.columns or len(options.labels) == parts - 1 > 0:
        return _wide(sheet, widths, parts, parts - 1 if across is None else across)
    if is_open and len(header) > 2 and not options.labels:  # a set of tuples
        return _long(sheet, [len(header) - 1], [None] * (len(header) - 1), len(header) - 1)
    if len(header) == parts + 1 and (parts < 2 or known[-1] is not None or options.labels or _is_long(sheet, slots)):
        return _long(sheet, widths, known, parts)
    if parts >= 2 and len(header) >= parts and not options.labels:
        return _wide(sheet, widths, parts, parts - 1)
    wanted = f"{counted(parts, 'column')} of labels and one of values"
    mend = 'name the one to read with `column = "…"`' if len(header) > parts else "add the missing ones"
    raise fault(f"{sheet.title} has {counted(len(header), 'column')}, and `{param}` needs {wanted}; {mend}.")


def column_named(sheet: Sheet, heading: str) -> int:
    """By its heading, or else by its letter."""
    headings, names = [folded(cell) for cell in sheet.rows[0]], [letters(number) for number in sheet.column_numbers]
    if headings.count(folded(heading)) == 1:
        return headings.index(folded(heading))
    if heading in names and folded(heading) not in headings:
        return names.index(heading)
    others = [cell for cell in sheet.rows[0] if cell and folded(cell) != folded(heading)]
    mend = suggestion(heading, others, f"use {listed([*others[:5], 'the letter of a column'], 'or')}.")
    raise fault(f"{sheet.title} has no single column headed `{heading}`; {mend}")


def _column_of_param(sheet: Sheet, parts: int, param: str) -> int | None:
    headings = [folded(heading) for heading in sheet.rows[0]]
    is_named = parts == 1 and headings[1:].count(folded(param)) == 1 and not _has_repeats(sheet, 1)
    return headings.index(folded(param), 1) if is_named else None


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


def _part_in_header(sheet: Sheet, known: Known) -> int | None:
    """The index whose elements head the columns: the last if it can be."""
    if len(known) == 1 and len(sheet.rows) > 2:
        return None
    headings = sheet.rows[0][len(known) - 1 :]
    return next((part for part in reversed(range(len(known))) if _fits(headings, known[part])), None)


def _label_order(sheet: Sheet, known: Known) -> list[int]:
    """The columns of labels in the order of the sets, which is the file's own unless the labels say otherwise."""
    own = list(range(len(known)))
    if not 2 <= len(known) <= 5:
        return own
    fits = [[_fits([row[column] for row in sheet.rows[1:500]], labels) for column in own] for labels in known]
    return list(max(permutations(own), key=lambda order: sum(fits[part][at] for part, at in enumerate(order))))


def _has_repeats(sheet: Sheet, columns: int) -> bool:
    return len({tuple(row[:columns]) for row in sheet.rows[1:]}) < len(sheet.rows) - 1


def _is_long(sheet: Sheet, slots: list[Slot]) -> bool:
    """Whether the last column but one holds labels, when no set says what the labels are."""
    column = len(sheet.rows[0]) - 2
    heading = folded(sheet.rows[0][column])
    is_headed_by_set = len(heading) > 2 and folded(slots[-1].name).startswith(heading.removesuffix("y"))
    has_text = not any(is_number(row[column]) for row in sheet.rows[1:]) and is_number(sheet.rows[1][-1])
    return is_headed_by_set or has_text or _has_repeats(sheet, column)


def _labels(sheet: Sheet, spots: list[tuple[int, int]]) -> list[str]:
    for row, column in spots:
        if not sheet.rows[row][column]:
            raise fault(f"{sheet.place(row, column)} is empty where a label belongs; fill it in.")
    return [sheet.rows[row][column] for row, column in spots]


def _long(sheet: Sheet, widths: list[int], known: Known, column: int, is_named: bool = False) -> Entries:
    rows = range(1, len(sheet.rows))
    if not is_named and is_number(sheet.rows[0][column]):
        raise fault(f"{sheet.title} begins with data; add a first row that names the columns.")
    order = _label_order(sheet, known)
    labels = [_labels(sheet, [(row, part) for row in rows]) for part in order]
    return Entries(sheet, widths, labels, [(row, column) for row in rows], order)


def _wide(sheet: Sheet, widths: list[int], parts: int, across: int) -> Entries:
    rows, columns = range(1, len(sheet.rows)), range(parts - 1, len(sheet.rows[0]))
    down = [_labels(sheet, [(row, part) for row in rows]) for part in range(parts - 1)]
    labels = [[label for label in part for _ in columns] for part in down]
    labels.insert(across, _labels(sheet, [(0, column) for column in columns]) * len(rows))
    spots = list(product(rows, columns))
    return Entries(sheet, widths, labels, spots, list(range(parts - 1)))
