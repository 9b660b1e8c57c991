"""A report as an Excel workbook. Text is written as text, so a label can never become a formula."""

import io
import math
from collections.abc import Sequence
from typing import Any

from xlsxwriter import Workbook

from saddlepoint.model.base.phrases import number
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.common.wording import printable
from saddlepoint.views.report.document import Picture, Point, Report, Text, TextTable
from saddlepoint.views.tables.listings import Listing

_LOOKS: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 18},
    "part": {"bold": True, "font_size": 14, "font_color": LIGHT.accent},
    "heading": {"bold": True, "font_size": 12},
    "lead": {"font_size": 13},
    "note": {"font_color": LIGHT.muted},
    "code": {"font_name": "Courier New", "font_size": 9, "text_wrap": False},
    "column": {"bold": True, "bottom": 1, "align": "right", "valign": "bottom", "bg_color": LIGHT.window},
    **{tone: {"bold": True, "font_color": getattr(LIGHT, tone)} for tone in ("good", "warning", "bad", "accent")},
    "infinite": {"align": "right"},
    "": {},
}
_WIDTHS, _SPAN = (40, 20), 4  # of the first column and the others, in characters; the columns that a sentence spans
_LAST_ROW, _LAST_COLUMN, _ROW_PIXELS = 1_048_000, 16_383, 20


def xlsx_bytes(report: Report, pictures: Sequence[Picture]) -> bytes:
    data, drawn = io.BytesIO(), {picture.figure: picture for picture in pictures}
    with Workbook(data, {"in_memory": True}) as book:
        looks = {kind: book.add_format({"text_wrap": True, "valign": "top", **look}) for kind, look in _LOOKS.items()}
        summary = _Sheet(book.add_worksheet("Summary"), looks)
        summary.add(Text(report.title, "title"), Text(report.byline, "note"))
        for part in report.parts:
            sheet = summary if part.in_summary else _Sheet(book.add_worksheet(part.title), looks)
            for item in (Text(part.title, "part"), *part.items):
                if isinstance(item, Figure):
                    sheet.add_picture(drawn[item])
                else:
                    sheet.add(item)
    return data.getvalue()


class _Sheet:
    def __init__(self, sheet: Any, looks: dict[str, Any]) -> None:
        self._sheet, self._looks, self._row = sheet, looks, 0
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        sheet.set_column(0, 0, _WIDTHS[0])
        sheet.set_column(1, 200, _WIDTHS[1])

    def add(self, *items: Text | Point | Listing | TextTable) -> None:
        for item in items:
            if isinstance(item, Listing):
                self._add_table(item)
            elif isinstance(item, TextTable):
                self._add_text_table(item)
            elif isinstance(item, Point):
                self.add(Text(f"{item.sign} {item.title}", item.tone), Text(item.detail))
            else:
                self._row += bool(self._row) and item.kind in ("part", "heading")
                for line in item.words.splitlines():
                    self._add_line(line, item.kind)

    def add_picture(self, picture: Picture) -> None:
        options = {"image_data": io.BytesIO(picture.data), "description": printable(picture.figure.title)}
        self._sheet.insert_image(self._row, 0, "chart.png", {**options, "x_scale": 0.5, "y_scale": 0.5})
        self._row += picture.height // _ROW_PIXELS + 2

    def _add_line(self, words: str, kind: str) -> None:
        """Excel does not fit the height of merged cells, so it is estimated."""
        if kind != "code":
            size = float(str(_LOOKS[kind].get("font_size", 11)))
            lines = 1 + int(len(words) * size / 11 // (_WIDTHS[0] + (_SPAN - 1) * _WIDTHS[1]))
            self._sheet.merge_range(self._row, 0, self._row, _SPAN - 1, "", self._looks[kind])
            self._sheet.set_row(self._row, min(lines * size * 1.35 + 2, 409))
        self._write(0, words, kind)
        self._row += 1

    def _add_text_table(self, table: TextTable) -> None:
        for column, title in enumerate(table.headings):
            self._write(column, title, "column")
        self._row += bool(table.headings)
        for row in table.rows:
            if not table.headings:
                self._add_line(": ".join(map(str, row)), "")
                continue
            for column, cell in enumerate(row):
                if isinstance(cell, str):
                    self._write(column, cell, "")
                else:
                    self._sheet.write_number(self._row, column, cell)
            self._row += 1
        self.add(Text(table.note, "note"))
        self._row += 1

    def _add_table(self, listing: Listing) -> None:
        grid = listing.grid
        if listing.caption:
            self._add_line(listing.caption, "")
        longest = max(map(len, grid.column_titles), default=0)
        self._sheet.set_row(self._row, min(16 * (1 + longest // (_WIDTHS[1] - 5)), 409))
        for column, title in enumerate(["", *grid.column_titles[:_LAST_COLUMN]]):
            self._write(column, title, "column")
        shown = grid.values[: max(0, _LAST_ROW - self._row), :_LAST_COLUMN]
        for row, values in enumerate(shown.tolist()):
            self._row += 1
            self._write(0, grid.row_title(row) if grid.row_title else "", "")
            for column, value in enumerate(values, 1):
                if math.isfinite(value):
                    self._sheet.write_number(self._row, column, value)
                elif math.isinf(value):
                    self._write(column, number(value), "infinite")
        self._row += 2
        if shown.size < grid.values.size:
            self._add_line("A sheet holds no more. A report as a CSV file has every number.", "warning")

    def _write(self, column: int, words: str, kind: str) -> None:
        text = printable(words)
        is_markup = text.startswith("<r>")  # XlsxWriter would take it for rich text of its own making
        self._sheet.write_string(self._row, column, " " * is_markup + text, self._looks[kind])
