"""A table on paper. Columns are measured, so no word or number is broken: a wide table goes on below, with its row
headings repeated, and a long and narrow one is set in panels side by side."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil

from PySide6.QtCore import QRectF

from saddlepoint.gui.report.paper import Paper, Style, Type
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.report.document import TextTable
from saddlepoint.views.report.reading import as_texts

_CELL, _HEAD = Style(11), Style(11, LIGHT.muted, True)
_PLAN, _PLAN_TITLE = Style(13), Style(13, is_bold=True)
_PAD, _LEAD, _GUTTER, _RULE = 6.0, 2.5, 16.0, "#d5dae2"
_LONGEST_HEADING = 120.0  # beyond this width, a heading takes more lines
_LEAST_FOR_PANELS, _SHORT = 16, 14  # rows; a short table stays on one page
Row = list[list[str]]  # the lines of each cell


def set_table(paper: Paper, table: TextTable) -> None:
    rows = as_texts(table)
    if not rows:
        return
    setter = _Setter(paper, table, rows)
    for columns in setter.split():
        paper.top += 6
        setter.set_columns(columns)
    paper.top += 4


class _Setter:
    def __init__(self, paper: Paper, table: TextTable, rows: list[list[str]]) -> None:
        self._paper, self._table, self._rows = paper, table, rows
        first, other = (_CELL, _CELL) if table.headings else (_PLAN_TITLE, _PLAN)
        self._head = paper.type_of(_HEAD)
        self._faces = [paper.type_of(other if k else first) for k in range(len(table.sides))]
        self._widths = [self._measure(k) for k in range(len(table.sides))]
        self._widths[0] = min(self._widths[0], paper.width * (0.45 if table.headings else 0.34))
        rest = paper.width - sum(self._widths[:-1])
        if table.sides[-1] == "<" and rest > paper.width / 4:  # sentences wrap in what is left
            self._widths[-1] = min(self._widths[-1], rest) if table.headings else rest
        self._widths[1:] = [min(width, paper.width - self._widths[0]) for width in self._widths[1:]]

    def split(self) -> Iterator[list[int]]:
        """Groups of about the same width, each with the first column."""
        widths = self._widths
        room = self._paper.width - widths[0] + 0.01
        even = sum(widths[1:]) / ceil(sum(widths[1:]) / room)
        group, used = [0], 0.0
        for column in range(1, len(widths)):
            if len(group) > 1 and (used + widths[column] > room or used > even + 0.01):
                yield group
                group, used = [0], 0.0
            group.append(column)
            used += widths[column]
        yield group

    def set_columns(self, columns: list[int]) -> None:
        paper, headings = self._paper, self._table.headings
        width = sum(self._widths[k] for k in columns)
        head = [self._wrap(self._head, headings[k], k) for k in columns] if headings else []
        rows = [[self._wrap(self._faces[k], row[k], k) for k in columns] for row in self._rows]
        fitting = int((paper.width + _GUTTER) // (width + _GUTTER))
        panels = max(1, min(fitting, len(rows) // (_LEAST_FOR_PANELS // 2)))
        share = ceil(len(rows) / panels)
        paper.need(self._height(head) + sum(map(self._height, rows[: share if share <= _SHORT else 4])))
        done = 0
        while done < len(rows):
            start, bottom, share = paper.top, paper.top, ceil((len(rows) - done) / panels)
            for panel in range(panels):
                if done < len(rows):
                    paper.top = start
                    done += self._set_panel(panel * (width + _GUTTER), columns, head, rows[done : done + share])
                    bottom = max(bottom, paper.top)
            paper.top = bottom
            if done < len(rows):
                paper.turn()

    def _set_panel(self, left: float, columns: list[int], head: Row, rows: Sequence[Row]) -> int:
        """As many rows as the page takes, and at least one."""
        paper, width = self._paper, sum(self._widths[k] for k in columns)
        if head:
            paper.fill(QRectF(left, paper.top, width, self._height(head)), LIGHT.window)
            self._set_row(left, columns, head, self._head)
        for count, row in enumerate(rows):
            if count and self._height(row) > paper.room:
                return count
            self._set_row(left, columns, row)
            paper.fill(QRectF(left, paper.top - 0.3, width, 0.6), _RULE)
        return len(rows)

    def _set_row(self, left: float, columns: list[int], row: Row, given: Type | None = None) -> None:
        paper = self._paper
        for column, lines in zip(columns, row, strict=True):
            face, width = given or self._faces[column], self._widths[column]
            for place, line in enumerate(lines):
                inset = _PAD if self._table.sides[column] == "<" else width - _PAD - face.width(line)
                paper.add(partial(face.paint, left + inset, paper.top + _LEAD + place * face.leading, line))
            left += width
        paper.top += self._height(row)

    def _height(self, row: Row) -> float:
        return max(map(len, row)) * self._faces[0].leading + 2 * _LEAD if row else 0

    def _wrap(self, face: Type, text: str, column: int) -> list[str]:
        return face.wrap(text, self._widths[column] - 2 * _PAD + 1)

    def _measure(self, column: int) -> float:
        heading = self._table.headings[column] if self._table.headings else ""
        cells = max(map(self._faces[column].width, {row[column] for row in self._rows}))
        word = max(map(self._head.width, heading.split()), default=0)
        return max(cells, word, min(self._head.width(heading), _LONGEST_HEADING)) + 2 * _PAD + 1
