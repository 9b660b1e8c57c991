"""The cells of a data file, and how labels compare."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from saddlepoint.model.base.diagnostics import fault

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_TYPOGRAPHY = str.maketrans("’‘“”–—−‐", "''\"\"----")
_WHOLE = re.compile(r"^(-?)0*([0-9]+)(?:\.0+)?$")
_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/ ]*[!?]|#N/[AD]|#NV|#Н/Д|#{3,}|Err:\d+")

Record = tuple[int, list[str]]  # a row's number in the file, and its cells
Spot = tuple[int, int]  # a row and a column


class Exact(str):
    """A workbook's number. It has a decimal point, whatever the cells of text around it use."""

    __slots__ = ()


class Unvalued(str):
    """A workbook's error, or a formula that was never calculated."""

    __slots__ = ()


@dataclass
class Hidden:
    """What a sheet's values do not show. Spots count from 0, and the sets of rows and columns from 1."""

    blanks: dict[Spot, str] = field(default_factory=dict)
    sums: set[int] = field(default_factory=set)
    merged: list[tuple[Spot, Spot]] = field(default_factory=list)
    sums_across: set[int] = field(default_factory=set)
    statistics: set[int] = field(default_factory=set)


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
    merged: Collection[Spot] = ()  # the top of each cell that spans several rows, counted from 1
    sums: Collection[int] = ()  # the rows with a formula that sums its own column
    sums_across: Collection[int] = ()  # the columns with a formula that sums its own row
    statistics: Collection[int] = ()  # the rows with a formula such as the maximum of its own column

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
    doubt: str = ""  # a question that the user must settle before any entry is read
    overhang: str = ""  # likewise, but naming the columns of values settles it
    caption: str = ""
    total_column: int = 0  # the number of a column that was left out as the total of all before it
    tiers: dict[int, tuple[str, str]] = field(default_factory=dict)  # by column number, under a header of two rows

    @property
    def title(self) -> str:
        return self.page.title

    @property
    def extent(self) -> str:
        """Such as `A3:D15`."""
        left, right = letters(min(filter(None, self.column_numbers))), letters(max(self.column_numbers))
        return f"{left}{self.row_numbers[0]}:{right}{self.row_numbers[-1]}"

    def place(self, row: int, column: int) -> str:
        down, across = self.row_numbers[row], self.column_numbers[column] or 1
        if self.page.sheet:
            return f"cell {letters(across)}{down} of {self.title}"
        return f"the cell in row {down}, column {across} of {self.title}"

    def with_columns(self, columns: list[int]) -> "Sheet":
        rows = [[row[column] for column in columns] for row in self.rows]
        return replace(self, rows=rows, column_numbers=[self.column_numbers[column] for column in columns])

    def without_rows(self, dropped: Collection[int]) -> "Sheet":
        kept = [at for at in range(len(self.rows)) if at not in dropped]
        return replace(self, rows=[self.rows[at] for at in kept], row_numbers=[self.row_numbers[at] for at in kept])

    def noting(self, *notes: str) -> "Sheet":
        return replace(self, notes=(*self.notes, *notes))

    def doubting(self, doubt: str) -> "Sheet":
        return replace(self, doubt=self.doubt or doubt)


def is_unvalued(cell: str) -> bool:
    return isinstance(cell, Unvalued) or (cell.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(cell)))


def check_value(sheet: Sheet, row: int, column: int) -> None:
    if is_unvalued(cell := sheet.rows[row][column]):
        calculate = "a formula without a value; open the file in a spreadsheet, recalculate and save it"
        cause = calculate if cell.startswith("=") else "an error; mend it in the spreadsheet"
        raise fault(f"{sheet.place(row, column)} holds `{cell}`, which is {cause}.")


def column_number(name: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(name)))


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


def folded_code(label: str) -> str:
    """As `folded`, but `010` and `0010` stay two codes."""
    return label if label.startswith("0") and label.isdecimal() else folded(label)
