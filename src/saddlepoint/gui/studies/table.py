"""A study's table. Return or a double click opens a row."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QHeaderView, QTableView

from saddlepoint.gui.widgets.plain import tip
from saddlepoint.gui.widgets.table import RIGHT, ROOT, Cell, Role, as_text
from saddlepoint.model.tables.numbers import is_number
from saddlepoint.views.common.wording import shorten

Row = tuple[str, ...]
_LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)


class _Texts(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.headings: Row = ()
        self.rows: list[Row] = []
        self.sides = ""

    def rowCount(self, parent: Cell = ROOT) -> int:
        return len(self.rows)

    def columnCount(self, parent: Cell = ROOT) -> int:
        return len(self.headings)

    def data(self, cell: Cell, role: int = Role.DisplayRole) -> Any:
        return self._told(self.rows[cell.row()][cell.column()], cell.column(), role)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.headings):
            return None
        return (
            self.short_heading(section)
            if role == Role.DisplayRole
            else self._told(self.headings[section], section, role)
        )

    def short_heading(self, column: int) -> str:
        return shorten(self.headings[column], 36 if len(self.headings) < 5 else 25)

    def _told(self, text: str, column: int, role: int) -> Any:
        if role == Role.TextAlignmentRole:
            return RIGHT if self.sides[column] == ">" else _LEFT
        return text if role == Role.DisplayRole else tip(text) if role == Role.ToolTipRole and len(text) > 24 else None


class TextTable(QTableView):
    opened = Signal(int)

    def __init__(self) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self._texts = _Texts(self)
        self.setModel(self._texts)
        self.setProperty("kind", "list")
        self.setAccessibleName("The study's figures")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.doubleClicked.connect(lambda cell: self.opened.emit(cell.row()))

    def show_rows(self, headings: Row, rows: list[Row], sides: str) -> None:
        """Rows that only fill in keep the selection and the scroll."""
        texts = self._texts
        if (headings, len(rows)) == (texts.headings, len(texts.rows)):
            texts.rows = rows
            self.viewport().update()
        else:
            texts.beginResetModel()
            texts.headings, texts.rows, texts.sides = headings, rows, sides
            texts.endResetModel()
        for place in range(len(headings) - 1):
            longest = max([texts.short_heading(place), *(row[place] for row in rows)], key=len)
            self.setColumnWidth(place, min(self.fontMetrics().horizontalAdvance(longest) + 30, 330))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.currentIndex().isValid():
            self.opened.emit(self.currentIndex().row())
        elif event.matches(QKeySequence.StandardKey.Copy):
            chosen = sorted(cell.row() for cell in self.selectionModel().selectedRows())
            rows = [self._texts.headings, *(self._texts.rows[place] for place in chosen)]
            lines = ("\t".join(text if is_number(text) else as_text(text) for text in row) for row in rows)
            QGuiApplication.clipboard().setText("\n".join(lines))
        else:
            super().keyPressEvent(event)
