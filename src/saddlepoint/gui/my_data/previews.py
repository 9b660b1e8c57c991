"""One match as the model will hold it, and the file's tables as they stand."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt, Signal
from PySide6.QtWidgets import QTableView, QTabWidget, QWidget

from saddlepoint.gui.my_data.chooser import Chooser
from saddlepoint.gui.my_data.review import Rows
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import ElidedLabel, Label
from saddlepoint.gui.widgets.table import RIGHT, ROOT, Cell, Role
from saddlepoint.model.base.phrases import counted, listed
from saddlepoint.model.importing.my_data import Candidate, DataFile, Match
from saddlepoint.model.tables.numbers import is_number
from saddlepoint.views.common.wording import shorten, with_unit

_READINGS = {
    "decimal": ("Decimal mark", {"": "Decimal mark", ".": "Point, as in 1.5", ",": "Comma, as in 1,5"}),
    "dates": ("Order in dates", {"": "Dates", "dmy": "Day first", "mdy": "Month first"}),
    "totals": ("Rows of totals", {"": "Totals", "drop": "Leave totals out", "keep": "They are data"}),
}
_MEASURED_ROWS = 30


class _Cells(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.rows: Rows = ()

    def rowCount(self, parent: Cell = ROOT) -> int:
        return max(0, len(self.rows) - 1)

    def columnCount(self, parent: Cell = ROOT) -> int:
        return len(self.rows[0]) if self.rows else 0

    def data(self, cell: Cell, role: int = Role.DisplayRole) -> Any:
        text = str(self.rows[cell.row() + 1][cell.column()])
        if role == Role.DisplayRole:
            return shorten(text, 40)
        return RIGHT if role == Role.TextAlignmentRole and is_number(text) else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        is_heading = role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal
        return shorten(str(self.rows[0][section]), 40) if is_heading and section < self.columnCount() else None


class RowsView(QTableView):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._cells = _Cells(self)
        self.setModel(self._cells)
        self.setAccessibleName(name)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setResizeContentsPrecision(_MEASURED_ROWS)

    def show_rows(self, rows: Rows) -> None:
        self._cells.beginResetModel()
        self._cells.rows = rows
        self._cells.endResetModel()
        self.resizeColumnsToContents()


class Previews(QTabWidget):
    chosen = Signal(str, object)  # the target, and its Candidate read in another way

    def __init__(self) -> None:
        super().__init__()
        self._match: Match | None = None
        self._data: DataFile | None = None
        self.tabBar().setAccessibleName("Previews")
        self.title, self.fault = ElidedLabel(kind="strong"), Label(kind="small", tone="bad")
        self.held, self.cells = RowsView("As the model will hold it"), RowsView("The file's table")
        self.readings = {key: self._reading_chooser(key) for key in _READINGS}
        self._reading_row = in_frame(row(*self.readings.values()))
        self.tables, self.skipped = Chooser("Table of the file"), Label(kind="small", tone="warning")
        self.tables.currentIndexChanged.connect(self._show_table)
        margins = 10, 8, 10, 8
        held = column(self.title, self.fault, self._reading_row, self.held, spacing=5, margins=margins, grow=self.held)
        self.addTab(in_frame(held), "Preview")
        self.addTab(in_frame(column(self.tables, self.skipped, self.cells, spacing=5, margins=margins)), "Your file")
        self.show_data(None)

    @property
    def controls(self) -> list[QWidget]:
        return [self.tabBar(), *self.readings.values(), self.held, self.tables, self.cells]

    def show_data(self, data: DataFile | None) -> None:
        self._data, self._match = data, None
        self.tables.clear()
        for table in data.tables if data else ():
            header, *body = table.sheet.rows
            headings = listed([heading for heading in header if heading], most=3)
            self.tables.addItem(shorten(f"{table.title}, {counted(len(body), 'row')}: {headings}", 90))
        self.skipped.say(shorten(" ".join(data.skipped), 300) if data else "")
        self.title.setText("")
        self.fault.say("")
        self._reading_row.hide()
        self.held.show_rows(())

    def show_match(self, match: Match, rows: Rows) -> None:
        self._match, choice, target = match, match.choice, match.target
        over = choice.over if isinstance(choice, Candidate) else target.over
        each = f", by {listed(over)}" if over and target.kind != "list" else ""
        self.title.setText(with_unit(target.caption, target.unit) + each)
        self.fault.say(shorten(match.fault, 300))
        self.held.show_rows(rows)
        said = {key: getattr(choice.options, key) for key in _READINGS} if isinstance(choice, Candidate) else {}
        self._reading_row.setVisible(bool(said) and (bool(match.fault) or any(said.values())))
        for key, value in said.items():
            self.readings[key].setCurrentIndex(self.readings[key].findData(value))
        if isinstance(choice, Candidate) and self._data and choice.table in self._data.tables:
            self.tables.setCurrentIndex(self._data.tables.index(choice.table))

    def _reading_chooser(self, key: str) -> Chooser:
        name, titles = _READINGS[key]
        chooser = Chooser(name)
        for code, title in titles.items():
            chooser.addItem(title, code)
        chooser.activated.connect(self._reread)
        return chooser

    def _reread(self) -> None:
        if self._match and isinstance(choice := self._match.choice, Candidate):
            said = {key: chooser.currentData() for key, chooser in self.readings.items()}
            self.chosen.emit(self._match.target.name, replace(choice, options=replace(choice.options, **said)))

    def _show_table(self, place: int) -> None:
        self.cells.show_rows(self._data.tables[place].sheet.rows if self._data and place >= 0 else ())
