"""Reads a block of cells as a spreadsheet puts it on the clipboard."""

from saddlepoint.gui.widgets.typed_numbers import parse_number
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.tables.csv_file import records
from saddlepoint.model.tables.numbers import decimal_mark, is_number


def _block(text: str) -> list[list[str]]:
    try:
        lines = text.replace("\r\n", "\n").replace("\r", "\n").strip("\n")
        return [row or [""] for _, row in records(lines, "\t", "the clipboard")]
    except InputError as error:
        raise ValueError(error.diagnostics[0].text) from None


def has_headings(text: str) -> bool:
    """Then the numbers belong where their labels say, and not where the selection is."""
    block = _block(text[:20_000])
    return len(block) > 1 and len(block[0]) > 1 and not is_number(block[0][0]) and is_number(block[1][-1])


def pasted_block(text: str, rows: slice, columns: slice, shape: tuple[int, ...]) -> dict[int, float]:
    """The numbers by position, all or none. One number fills the selection, and a list turns to fit a list."""
    block = _block(text)
    if not block:
        raise ValueError("the clipboard holds no text.")
    if len(block) == len(block[0]) == 1:
        block = [block[0] * (columns.stop - columns.start)] * (rows.stop - rows.start)
    elif shape[0] == 1 and all(len(line) == 1 for line in block):
        block = [[line[0] for line in block]]
    elif shape[1] == 1 and len(block) == 1:
        block = [[cell] for cell in block[0]]
    height, width = len(block), max(map(len, block))
    if rows.start + height > shape[0] or columns.start + width > shape[1]:
        size = f"{counted(height, 'row')} by {counted(width, 'column')}"
        raise ValueError(f"a block of {size} does not fit here; select another cell, or copy its headings too.")
    mark = decimal_mark(cell for line in block for cell in line)
    return {
        (rows.start + down) * shape[1] + columns.start + across: _number(cell, mark, down, across)
        for down, line in enumerate(block)
        for across, cell in enumerate(line)
    }


def _number(cell: str, mark: str, down: int, across: int) -> float:
    try:
        return parse_number(cell, mark)
    except ValueError as error:
        reason = error if cell.strip() else "the cell is empty."
        raise ValueError(f"in row {down + 1}, column {across + 1} of the block, {reason}") from None
