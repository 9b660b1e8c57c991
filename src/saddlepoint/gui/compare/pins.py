"""A run's decisions, each with a cell in which to pin it."""

import math
from bisect import bisect_right
from itertools import accumulate
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QItemSelectionModel, QObject, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractItemDelegate, QHeaderView, QLineEdit, QTableView, QWidget

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.widgets.plain import tip
from saddlepoint.gui.widgets.table import RIGHT, ROOT, Cell, Role
from saddlepoint.gui.widgets.typed_numbers import parse_number, typed_form
from saddlepoint.model.compiler.settings import amendment, literal
from saddlepoint.model.core.result import Table
from saddlepoint.views.compare.panels import Row, entry_caption

MINE = 2
_Hint = QAbstractItemDelegate.EndEditHint
_LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
_KEEP = QItemSelectionModel.SelectionFlag.NoUpdate
_WORDS = {"yes": 1.0, "y": 1.0, "no": 0.0, "n": 0.0}


class PinsModel(QAbstractTableModel):
    objected = Signal(str)  # why what was typed is no number; empty once it is one

    def __init__(self, theme: Theme, parent: QObject) -> None:
        super().__init__(parent)
        self._theme = theme
        self._tables: list[Table] = []
        self._starts = [0]
        self.pins: dict[int, float] = {}

    @property
    def fixes(self) -> list[str]:
        """As `--fix` takes them."""
        found = ((*self._entry(row), value) for row, value in sorted(self.pins.items()))
        return [amendment("", table.name, table.index.key(k), literal(value)).strip() for table, k, value in found]

    def show_decisions(self, tables: list[Table]) -> None:
        self.beginResetModel()
        self._tables, self.pins = tables, {}
        self._starts = list(accumulate((table.index.size for table in tables), initial=0))
        self.endResetModel()

    def pin_all(self) -> None:
        """At the run's own values, but for those that are pinned already."""
        values = (value for table in self._tables for value in table.values.tolist())
        self._replace({row: round(value, 9) for row, value in enumerate(values) if math.isfinite(value)} | self.pins)

    def free_all(self) -> None:
        self._replace({})

    def enter(self, texts: dict[int, str]) -> bool:
        """All of them or none. An empty text frees its decision."""
        try:
            typed = {row: _number(text) for row, text in texts.items() if text.strip()}
        except ValueError as error:
            self.objected.emit(str(error))
            return False
        self._replace({row: value for row, value in self.pins.items() if row not in texts} | typed)
        return True

    def rowCount(self, parent: Cell = ROOT) -> int:
        return self._starts[-1]

    def columnCount(self, parent: Cell = ROOT) -> int:
        return 3

    def flags(self, cell: Cell) -> Qt.ItemFlag:
        usual = super().flags(cell)
        return usual | Qt.ItemFlag.ItemIsEditable if cell.column() == MINE else usual

    def data(self, cell: Cell, role: int = Role.DisplayRole) -> Any:
        (table, place), pin = self._entry(cell.row()), self.pins.get(cell.row())
        if role == Role.DisplayRole:
            row = Row("", (table, place), (round(float(table.values[place]), 9), pin), (False, False))
            return (row.title, row.shown(0), "free" if pin is None else row.shown(1))[cell.column()]
        if role == Role.EditRole:
            return "" if pin is None else typed_form(pin)
        if role == Role.ForegroundRole and cell.column() == MINE:
            return QColor(self._theme.colours.muted if pin is None else self._theme.colours.accent)
        if role == Role.ToolTipRole:
            return tip(entry_caption(table, place))
        return RIGHT if role == Role.TextAlignmentRole and cell.column() else None

    def setData(self, cell: Cell, text: Any, role: int = Role.EditRole) -> bool:
        return self.enter({cell.row(): str(text)})

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == Role.DisplayRole:
            return ("Decision", "Solved", "My plan")[section]
        return (RIGHT if section else _LEFT) if role == Role.TextAlignmentRole else None

    def _entry(self, row: int) -> tuple[Table, int]:
        which = bisect_right(self._starts, row) - 1
        return self._tables[which], row - self._starts[which]

    def _replace(self, pins: dict[int, float]) -> None:
        self.objected.emit("")
        if pins != self.pins:
            self.pins = pins
            self.dataChanged.emit(self.index(0, MINE), self.index(self.rowCount() - 1, MINE))


def _number(text: str) -> float:
    word = text.strip().lower()
    value = _WORDS[word] if word in _WORDS else parse_number(text)
    if not math.isfinite(value):
        raise ValueError("A decision cannot be pinned at infinity; type a number.")
    return value


class PinsTable(QTableView):
    """Wherever a row is clicked, typing goes to its pin."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.pins = PinsModel(theme, self)
        self.setModel(self.pins)
        self.setAccessibleName("My plan")
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.verticalHeader().hide()
        self.horizontalHeader().setSectionsClickable(False)
        self.horizontalHeader().setDefaultSectionSize(self.fontMetrics().horizontalAdvance("0" * 10))
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.clicked.connect(lambda cell: self.edit(cell) if cell.column() == MINE else None)

    def commit_edits(self) -> bool:
        """Takes in a number that is still being typed. False if it is none."""
        if isinstance(editor := self.indexWidget(self.currentIndex()), QLineEdit):
            if not self.pins.enter({self.currentIndex().row(): editor.text()}):
                return False
            self.closeEditor(editor, _Hint.NoHint)
        return True

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        """Return moves on to the next decision, as in a spreadsheet."""
        super().closeEditor(editor, hint)
        below = self.currentIndex().siblingAtRow(self.currentIndex().row() + 1)
        if hint == _Hint.SubmitModelCache and below.isValid():
            self.setCurrentIndex(below)

    def paste(self) -> None:
        """A column from a spreadsheet lands at the current row. Of several columns, the last counts."""
        cells = [line.rpartition("\t")[2] for line in QGuiApplication.clipboard().text().splitlines()]
        first = max(0, self.currentIndex().row())
        if first + len(cells) > self.pins.rowCount():
            self.pins.objected.emit(f"{len(cells):,} rows do not fit here; start higher up, or copy fewer.")
        else:
            self.pins.enter(dict(enumerate(cells, first)))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.currentIndex().column() != MINE:
            self.selectionModel().setCurrentIndex(self.currentIndex().siblingAtColumn(MINE), _KEEP)
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.pins.enter({cell.row(): "" for cell in self.selectionModel().selectedRows()})
        else:
            super().keyPressEvent(event)
