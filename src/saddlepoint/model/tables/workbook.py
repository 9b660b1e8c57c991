"""One sheet of an xlsx, xls or ods workbook."""

import io
from collections.abc import Callable
from datetime import date, datetime, time
from functools import partial
from typing import TYPE_CHECKING

from saddlepoint.model.base.diagnostics import InputError, fault, suggestion
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.tables.archive import MOST_CELLS, inspect_sheet, unpack
from saddlepoint.model.tables.biff import inspect_xls
from saddlepoint.model.tables.cells import Exact, Hidden, Page, Unvalued, folded, tidied

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(data: bytes, name: str, sheet: str) -> Page:
    from python_calamine import CalamineWorkbook, PasswordError

    try:
        inspect = (
            partial(inspect_sheet, unpack(data, name)) if data.startswith(MARKS[0]) else partial(inspect_xls, data)
        )
        return _page(CalamineWorkbook.from_filelike(io.BytesIO(data)), name, sheet, inspect)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise fault(f"`{name}` is locked with a password; save a copy without one.") from None
    except BaseException:  # a panic in the reader's native code is no `Exception`
        raise fault(f"`{name}` is damaged, or is no workbook; save it again as xlsx or CSV.") from None


def _page(book: "CalamineWorkbook", name: str, wanted: str, inspect: Callable[[str], Hidden]) -> Page:
    """Unless one is named, the sheet is the first visible one that can hold a table."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sorted(found, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)]
    if wanted:
        title = next((title for title in names if folded(title) == folded(wanted)), None)
        if title is None:
            mend = suggestion(wanted, names, f"use {listed([f'`{title}`' for title in names], 'or')}.")
            raise fault(f"`{name}` has no sheet `{wanted}`; {mend}")
        sheet = book.get_sheet_by_name(title)
    else:
        tables = (sheet for sheet in map(book.get_sheet_by_name, names) if min(sheet.height, sheet.width) > 1)
        sheet = next(tables, None) or book.get_sheet_by_name(names[0])
    hidden = inspect(sheet.name)
    hidden.merged += sheet.merged_cell_ranges or ()
    rows = _rows(sheet, hidden)
    merged = {(top + 1, left + 1) for (top, left), (bottom, _) in hidden.merged if bottom > top}
    records = [record for record in enumerate(rows, 1) if any(record[1])]
    visible = tuple(sheet.name for sheet in found if sheet.visible == SheetVisibleEnum.Visible)
    formulas = hidden.sums, hidden.sums_across, hidden.statistics
    return Page(name, records, "", "", sheet.name, tuple(names), visible, merged, *formulas)


def _rows(sheet: "CalamineSheet", hidden: Hidden) -> list[list[str]]:
    rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)] if sheet.height else []
    for (row, column), text in hidden.blanks.items():
        if (row + 1) * (column + 1) > MOST_CELLS:
            raise OverflowError
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = Unvalued(text)
    for (top, left), (bottom, right) in hidden.merged:
        if left == right and top < len(rows) and left < len(rows[top]):  # one label beside several rows
            for cells in rows[top + 1 : bottom + 1]:
                if any(cells) and left < len(cells):
                    cells[left] = rows[top][left]
    return rows


def _cell(value: object) -> str:
    if isinstance(value, str):
        return tidied(value)
    if isinstance(value, int | float):
        return Exact(int(value) if abs(value) < 1e15 and value == int(value) else value)
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ").removesuffix(":00")
    return value.isoformat() if isinstance(value, date) else str(value).removesuffix(":00")
