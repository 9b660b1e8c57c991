"""A table of numbers that copies like a spreadsheet."""

import math
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QContextMenuEvent, QFocusEvent, QGuiApplication, QKeyEvent, QKeySequence, QPainter, QPen
from PySide6.QtWidgets import QHeaderView, QMenu, QSizePolicy, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from saddlepoint.gui.widgets.plain import tip
from saddlepoint.gui.widgets.typed_numbers import typed_form
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.views.common.grid import Grid
from saddlepoint.views.common.wording import shorten

Cell = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
ROOT = QModelIndex()
RIGHT = int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
_MOST_ROWS = 12
_MEASURED = 20  # rows and columns that decide the width of a column


class GridModel(QAbstractTableModel):
    def __init__(self, grid: Grid) -> None:
        super().__init__()
        self.grid = grid

    def rowCount(self, parent: Cell = ROOT) -> int:
        return len(self.grid.values)

    def columnCount(self, parent: Cell = ROOT) -> int:
        return len(self.grid.column_titles)

    def shown(self, row: int, column: int) -> str:
        value = float(self.grid.values[row, column])
        if math.isnan(value):
            return "–"
        if column in self.grid.yes_no_columns and value in (0, 1):
            return "Yes" if value else "No"
        return number(value)

    def data(self, cell: Cell, role: int = Role.DisplayRole) -> Any:
        if role == Role.DisplayRole:
            return self.shown(cell.row(), cell.column())
        if role == Role.EditRole:
            return typed_form(float(self.grid.values[cell.row(), cell.column()]))
        return RIGHT if role == Role.TextAlignmentRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if role != Role.DisplayRole and role != Role.ToolTipRole:
            return RIGHT if role == Role.TextAlignmentRole and orientation == Qt.Orientation.Horizontal else None
        if orientation == Qt.Orientation.Horizontal:
            title = self.grid.column_titles[section]
        else:
            title = self.grid.row_title(section) if self.grid.row_title else ""
        return shorten(title, 40) if role == Role.DisplayRole else tip(title)


class CellMarker(QStyledItemDelegate):
    """Frames the cells that wait for a number."""

    def __init__(self, table: QTableView, is_marked: Callable[[Cell], bool]) -> None:
        super().__init__(table)
        self._is_marked = is_marked

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, cell: Cell) -> None:
        super().paint(painter, option, cell)
        if self._is_marked(cell):
            painter.save()
            painter.setPen(QPen(option.palette.brightText(), 2))
            painter.drawRect(option.rect.adjusted(1, 1, -1, -1))
            painter.restore()


class _Header(QHeaderView):
    """Is told its size. Qt would ask the model about two hundred headings, again and again."""

    def __init__(self, orientation: Qt.Orientation, size: QSize) -> None:
        super().__init__(orientation)
        self._size = size
        self.setSectionsClickable(True)
        self.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)

    def sizeHint(self) -> QSize:
        return self._size


class NumberTable(QTableView):
    """As tall as its rows, up to a dozen, so that several can stand on one page."""

    def __init__(self, model: GridModel, name: str) -> None:
        super().__init__()
        self.numbers = model
        model.setParent(self)
        self.setAccessibleName(name)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.setSelectionMode(QTableView.SelectionMode.ContiguousSelection)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self._prepare_headers()
        self.setModel(model)
        self._least_width = self._measure_columns()
        self._share_width()

    def _prepare_headers(self) -> None:
        grid, metrics = self.numbers.grid, self.fontMetrics()
        rows = range(len(grid.values))
        titles = map(grid.row_title, [*rows[:_MEASURED], *rows[-_MEASURED:]]) if grid.row_title else ()
        widest = max((metrics.horizontalAdvance(shorten(title, 40)) for title in titles), default=0)
        self.setVerticalHeader(_Header(Qt.Orientation.Vertical, QSize(min(widest + 26, 260), 0)))
        self.setHorizontalHeader(_Header(Qt.Orientation.Horizontal, QSize(0, metrics.height() + 12)))
        self.verticalHeader().setDefaultSectionSize(metrics.height() + 10)
        self.verticalHeader().setVisible(grid.row_title is not None)

    def _share_width(self) -> None:
        header = self.horizontalHeader()
        header.setMinimumSectionSize(self._least_width)
        header.setDefaultSectionSize(self._least_width)
        if self.numbers.columnCount() <= _MEASURED:
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalScrollBar().rangeChanged.connect(self.updateGeometry)

    def _measure_columns(self) -> int:
        rows, columns = self.numbers.grid.values[:_MEASURED, :_MEASURED].shape
        texts = [self.numbers.shown(row, column) for row in range(rows) for column in range(columns)]
        texts += [shorten(title, 40) for title in self.numbers.grid.column_titles[:_MEASURED]]
        return max(map(self.fontMetrics().horizontalAdvance, texts), default=0) + 20

    @property
    def natural_width(self) -> int:
        columns = self.numbers.columnCount() * max(self._least_width, 80)
        return self.verticalHeader().sizeHint().width() + columns + 16  # and a scroll bar

    def sizeHint(self) -> QSize:
        rows = min(self.numbers.rowCount(), _MOST_ROWS) * self.verticalHeader().defaultSectionSize()
        bar = self.horizontalScrollBar()
        extra = 2 * self.frameWidth() + (bar.sizeHint().height() if bar.maximum() else 0)
        return QSize(200, rows + self.horizontalHeader().sizeHint().height() + extra)

    def minimumSizeHint(self) -> QSize:
        return QSize(100, self.sizeHint().height())

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if event.reason() not in (Qt.FocusReason.PopupFocusReason, Qt.FocusReason.ActiveWindowFocusReason):
            self.clearSelection()  # else every table on the page shows a selection of its own

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if event.reason() != Qt.FocusReason.MouseFocusReason and not self.selectionModel().hasSelection():
            self.setCurrentIndex(self.currentIndex())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.fill_menu(menu)
        menu.popup(event.globalPos())

    def fill_menu(self, menu: QMenu) -> None:
        menu.addAction("&Copy", self.copy)
        menu.addAction("Copy Table with &Headings", self.copy_with_headings)

    def selected_block(self) -> tuple[slice, slice]:
        """Rows and columns, found from the selection's corners without visiting its cells."""
        selection = self.selectionModel().selection()
        blocks = [selection.at(place) for place in range(selection.count())]
        if not blocks:
            row, column = max(0, self.currentIndex().row()), max(0, self.currentIndex().column())
            return slice(row, row + 1), slice(column, column + 1)
        return (
            slice(min(block.top() for block in blocks), max(block.bottom() for block in blocks) + 1),
            slice(min(block.left() for block in blocks), max(block.right() for block in blocks) + 1),
        )

    def copy(self) -> None:
        QGuiApplication.clipboard().setText("\n".join(_lines(self.numbers.grid.values[self.selected_block()])))

    def copy_with_headings(self) -> None:
        grid = self.numbers.grid
        lines, head = _lines(grid.values), "\t".join(map(as_text, grid.column_titles))
        if grid.row_title:
            lines = [f"{as_text(grid.row_title(row))}\t{line}" for row, line in enumerate(lines)]
            head = "\t" + head
        QGuiApplication.clipboard().setText("\n".join([head, *lines]))


def as_text(label: str) -> str:
    """Keeps a spreadsheet from taking a label for a formula."""
    return "'" + label if label.startswith(("=", "+", "-", "@")) else label


def _lines(values: Floats) -> list[str]:
    return ["\t".join(map(typed_form, row)) for row in values.tolist()]
