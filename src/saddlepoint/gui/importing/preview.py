"""The file's cells as they were read, under a choice of what each column is."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt, Signal
from PySide6.QtGui import QFont, QPalette
from PySide6.QtWidgets import QComboBox, QTableView

from saddlepoint.gui.widgets.table import RIGHT, ROOT, Cell, Role
from saddlepoint.model.importing.request import Proposal
from saddlepoint.model.tables.cells import letters
from saddlepoint.views.common.wording import shorten

_ROLES = {"labels": "Labels", "values": "Values", "unused": "Leave out"}
_MOST_CHOOSERS = 60
_CELL_PADDING = 16  # pixels that the style sheet and the grid take from a cell


class _Cells(QAbstractTableModel):
    """The first row is kept free for the choosers."""

    def __init__(self, proposal: Proposal, palette: QPalette) -> None:
        super().__init__()
        self._records = proposal.page.records if proposal.page else []
        self._roles, self._palette = proposal.roles, palette
        rows = proposal.sheet.row_numbers if proposal.sheet else [0]
        self._used = range(rows[0], rows[-1] + 1)
        self._width = max((len(row) for _, row in self._records), default=0)

    def rowCount(self, parent: Cell = ROOT) -> int:
        return len(self._records) + 1

    def columnCount(self, parent: Cell = ROOT) -> int:
        return self._width

    def data(self, cell: Cell, role: int = Role.DisplayRole) -> Any:
        if cell.row() == 0:
            return None
        number, row = self._records[cell.row() - 1]
        if role == Role.DisplayRole:
            return shorten(row[cell.column()], 80) if cell.column() < len(row) else ""
        use = self._roles.get(cell.column() + 1, "unused") if number in self._used else "unused"
        is_heading = use != "unused" and number == self._used.start
        if role == Role.FontRole and (is_heading or use == "unused"):
            font = QFont()
            font.setBold(is_heading)
            font.setStrikeOut(not is_heading and bool(self._roles))
            return font
        if role == Role.ForegroundRole and use != "values":
            return self._palette.placeholderText() if use == "unused" else self._palette.link()
        return RIGHT if role == Role.TextAlignmentRole and use == "values" else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if role != Role.DisplayRole:
            return None
        if orientation == Qt.Orientation.Horizontal:
            return letters(section + 1)
        return str(self._records[section - 1][0]) if section else "Use as"


class Preview(QTableView):
    chosen = Signal(int, str)  # a column's number, and its role

    def __init__(self) -> None:
        super().__init__()
        self.choosers: dict[int, QComboBox] = {}
        self.setAccessibleName("The file as it was read")
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.horizontalHeader().setResizeContentsPrecision(0)  # the rows in view
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.horizontalHeader().setDefaultSectionSize(self.fontMetrics().horizontalAdvance("0" * 13))
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)

    def show_proposal(self, proposal: Proposal) -> None:
        focused = next((number for number, chooser in self.choosers.items() if chooser.hasFocus()), 0)
        old, cells, across = self.model(), _Cells(proposal, self.palette()), self.horizontalScrollBar().value()
        cells.setParent(self)
        self.setModel(cells)
        if old:
            old.deleteLater()
        self.choosers = {n: self._chooser(n, role) for n, role in list(proposal.roles.items())[:_MOST_CHOOSERS]}
        widest = 2 * self.horizontalHeader().defaultSectionSize()
        for number, chooser in self.choosers.items():
            self.setIndexWidget(cells.index(0, number - 1), chooser)
            needed = max(chooser.sizeHint().width() + _CELL_PADDING, min(self.sizeHintForColumn(number - 1), widest))
            self.setColumnWidth(number - 1, max(needed, self.horizontalHeader().defaultSectionSize()))
        self.horizontalScrollBar().setValue(across)
        if focused in self.choosers:
            self.choosers[focused].setFocus()

    def _chooser(self, number: int, role: str) -> QComboBox:
        chooser = QComboBox()
        chooser.setProperty("kind", "compact")
        chooser.setAccessibleName(f"Use of column {letters(number)}")
        chooser.addItems(list(_ROLES.values()))
        chooser.setCurrentText(_ROLES[role])
        chooser.currentIndexChanged.connect(lambda place: self.chosen.emit(number, list(_ROLES)[place]))
        return chooser
