"""The one reader of data files: it finds the table between a title above and notes below."""

import re
from functools import lru_cache

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.tables.cells import Page, Record, Sheet
from saddlepoint.model.tables.csv_file import read_csv
from saddlepoint.model.tables.numbers import is_number
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.workbook import MARKS, read_workbook

_NOTE = re.compile(r"[*#†¹]|\(?\d\) |(?:sources?|notes?|quelle|generated|exported)\b|[^\W\d][^:]*:(?: |$)", re.I)


def read_page(data: bytes, name: str, options: Options) -> Page:
    return _page(data, name, options.sheet, options.separator, options.encoding)


@lru_cache(maxsize=8)  # the window compiles after every pause in typing
def _page(data: bytes, name: str, sheet: str, separator: str, encoding: str) -> Page:
    return read_workbook(data, name, sheet) if data.startswith(MARKS) else read_csv(data, name, separator, encoding)


def read_sheet(data: bytes, name: str, options: Options) -> Sheet:
    return table_on(read_page(data, name, options), options.header, options.last)


@lru_cache(maxsize=8)
def table_on(page: Page, header: int = 0, last: int = 0) -> Sheet:
    records = [record for record in page.records if header <= record[0] <= (last or record[0])]
    records = records if header else records[_header(records) :]
    records = records if last else records[: _end(records)]
    if len(records) < 2:
        raise fault(f"{page.title} has no rows of data; give it a header and at least one row below.")
    width = max(len(row) for _, row in records)
    rows = [row + [""] * (width - len(row)) if len(row) < width else row for _, row in records]
    used = [column for column in range(width) if any(row[column] for row in rows)]
    sheet = Sheet(page, rows, [number for number, _ in records], list(range(1, width + 1)))
    return sheet if len(used) == width else sheet.with_columns(used)


def _filled(row: list[str]) -> list[int]:
    return [column for column, cell in enumerate(row) if cell]


def _header(records: list[Record]) -> int:
    """The first row that is neither a title nor a line such as `Exported: | Monday`."""
    shapes = [_filled(row) for _, row in records[:60]]
    widest = max(map(len, shapes), default=0)
    for place, shape in enumerate(shapes[:-2]):
        (number, row), (following, below) = records[place], records[place + 1]
        stands_apart, is_above_data = following > number + 1, is_number(below[shapes[place + 1][-1]])
        if len(shape) == 1:
            is_over_values = shape[0] > shapes[place + 1][0] and is_above_data and widest == 2
            is_title = widest > 1 and not is_over_values and (widest > 2 or stands_apart or not is_above_data)
        else:
            is_narrow = len(shape) < widest and shape[0] <= shapes[place + 1][0]
            is_remark = row[shape[0]].endswith(":") or row[shape[0]].startswith("#")
            is_title = (is_remark or (is_narrow and stands_apart)) and (not is_above_data or (is_remark and is_narrow))
        if not is_title:
            return place
    return max(0, len(shapes) - 2)


def _end(records: list[Record]) -> int:
    """Where the notes begin. A label whose values are missing is no note, and stays to be reported."""
    end = len(records)
    for place in range(len(records) - 1, 1, -1):
        cells = [cell for cell in records[place][1] if cell]
        is_marked = bool(_NOTE.match(cells[0]))
        if any(map(is_number, cells)) or (len(cells) > 1 and not is_marked):
            break
        stands_apart = records[place][0] > records[place - 1][0] + 1
        is_prose = len(cells[0].split()) >= (3 if stands_apart else 6)
        if (is_marked or is_prose) and (len(cells) == 1 or stands_apart or any(map(is_number, records[1][1][1:]))):
            end = place
    return end
