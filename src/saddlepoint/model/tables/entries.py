"""A table's entries, each with some labels and one cell, and those cells as numbers."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.tables.cells import Sheet, check_value, is_unvalued
from saddlepoint.model.tables.headers import find_header
from saddlepoint.model.tables.numbers import (
    currencies_of,
    decimal_mark,
    is_absent,
    is_number,
    number_in,
    overflows,
    reads_both_ways,
)
from saddlepoint.model.tables.options import Options

_MARKS = {",": "comma", ".": "point"}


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
        self._check_currencies()
        numbers = np.array(values, np.float64)
        for entry in np.flatnonzero(np.isinf(numbers)).tolist():
            if overflows(cells[entry], numbers[entry]):
                raise fault(f"{self.place(entry)} holds `{cells[entry]}`, which is too large; write `inf`.")
        return numbers

    def _check_currencies(self) -> None:
        """Down each column, as two columns may well be one price in two currencies."""
        signs = {cell: codes for cell in set(self.cells) if (codes := currencies_of(cell))}
        firsts: dict[int, dict[frozenset[str], str]] = {}
        for entry, cell in enumerate(self.cells) if len(set(signs.values())) > 1 else ():
            if cell not in signs:
                continue
            seen = firsts.setdefault(self.spots[entry][1], {})
            if other := next((first for codes, first in seen.items() if not codes & signs[cell]), ""):
                mend = "convert the column to one currency, or remove the signs if the numbers are meant as they are"
                raise fault(f"{self.place(entry)} holds `{cell}`, in another currency than `{other}` above; {mend}.")
            seen.setdefault(signs[cell], cell)

    def _mend(self, entry: int) -> str:
        if is_number(self.cells[entry]):
            return "use one decimal mark throughout"
        if self.cells[entry].startswith("="):
            return "open the file in a spreadsheet and save it, so that the formula has a value"
        if is_absent(self.cells[entry]):
            return "write a number there, or give one for all such cells, as in `default = 0`"
        if (header := find_header(self.sheet)) == self.sheet.row_numbers[self.spots[entry][0]]:
            return f"write a number there, or `header = {header}` if the table begins in that row"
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
