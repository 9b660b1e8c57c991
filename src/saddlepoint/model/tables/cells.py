"""The cells of a data file, and how labels compare."""

import re
import unicodedata
from dataclasses import dataclass, replace

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_TYPOGRAPHY = str.maketrans("’‘“”–—−‐", "''\"\"----")
_WHOLE = re.compile(r"^(-?)0*([0-9]+)(?:\.0+)?$")

Record = tuple[int, list[str]]  # a row's number in the file, and its cells


@dataclass(frozen=True, eq=False)
class Page:
    """Every row that holds anything, in a text file or in one sheet of a workbook."""

    name: str
    records: list[Record]
    delimiter: str = ""
    encoding: str = ""
    sheet: str = ""
    sheets: tuple[str, ...] = ()
    visible: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return f"sheet `{self.sheet}` of `{self.name}`" if len(self.sheets) > 1 else f"`{self.name}`"


@dataclass(frozen=True, eq=False)
class Sheet:
    """The table on a page, the header first. Each row and column has its number in the file."""

    page: Page
    rows: list[list[str]]
    row_numbers: list[int]
    column_numbers: list[int]
    notes: tuple[str, ...] = ()  # a sentence for each thing that was left out or decided

    @property
    def title(self) -> str:
        return self.page.title

    @property
    def extent(self) -> str:
        """Such as `A3:D15`."""
        left, right = letters(min(self.column_numbers)), letters(max(self.column_numbers))
        return f"{left}{self.row_numbers[0]}:{right}{self.row_numbers[-1]}"

    def place(self, row: int, column: int) -> str:
        down, across = self.row_numbers[row], self.column_numbers[column]
        if self.page.sheet:
            return f"cell {letters(across)}{down} of {self.title}"
        return f"the cell in row {down}, column {across} of {self.title}"

    def with_columns(self, columns: list[int]) -> "Sheet":
        rows = [[row[column] for column in columns] for row in self.rows]
        return replace(self, rows=rows, column_numbers=[self.column_numbers[column] for column in columns])


def letters(column: int) -> str:
    """A spreadsheet's name for a column: A is 1."""
    return letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def tidied(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    return " ".join(cell.split())


def folded(label: str) -> str:
    """What is left of a label when case, spacing and Unicode form are ignored."""
    if not label.isascii():
        label = unicodedata.normalize("NFKC", label).translate(_INVISIBLE).translate(_TYPOGRAPHY)
    text = " ".join(label.casefold().split())
    return _WHOLE.sub(r"\1\2", text) if "." in text or text.startswith(("0", "-0")) else text
