"""A report as one CSV table, with a row for each sentence and each number."""

import csv
import io
import math
from collections.abc import Iterator, Sequence

from saddlepoint.gui.widgets.table import as_text
from saddlepoint.views.common.wording import printable
from saddlepoint.views.report.document import Part, Picture, Point, Report, Text, TextTable
from saddlepoint.views.tables.listings import Listing

Row = tuple[str | float, ...]


def csv_bytes(report: Report, pictures: Sequence[Picture] = ()) -> bytes:
    rows: list[Row] = [("Part", "Table", "Row", "Column", "Value")]
    rows += [("Report", "", "Title", "", report.title), ("Report", "", "Run", "", report.byline)]
    rows += [(part.title, *row) for part in report.parts for row in _rows(part)]
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")  # the mark tells Excel the encoding


def _rows(part: Part) -> Iterator[Row]:
    heading = ""
    for item in part.items:
        if isinstance(item, Listing):
            yield from _numbers(item, ": ".join(filter(None, (heading, item.caption))))
        elif isinstance(item, Point):
            yield heading, f"{item.sign} {item.title}", "", item.detail
        elif isinstance(item, TextTable):
            yield from _cells(item, heading)
        elif isinstance(item, Text) and item.kind == "heading":
            heading = item.words
        elif isinstance(item, Text):
            yield from ((heading, "", "", line) for line in item.words.splitlines() if line.strip())


def _cells(table: TextTable, heading: str) -> Iterator[Row]:
    for title, *cells in table.rows:
        pairs = zip(table.headings[1:] or [""], cells, strict=True)
        yield from ((heading, title, column, cell) for column, cell in pairs if cell != "")


def _numbers(listing: Listing, table: str) -> Iterator[Row]:
    grid = listing.grid
    for row, values in enumerate(grid.values.tolist()):
        title = grid.row_title(row) if grid.row_title else ""
        pairs = zip(grid.column_titles, values, strict=True)
        yield from ((table, title, column, value) for column, value in pairs if not math.isnan(value))


def _cell(value: str | float) -> str:
    return as_text(printable(value).strip()) if isinstance(value, str) else f"{value + 0.0:.15g}"
