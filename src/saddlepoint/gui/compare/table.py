"""A comparison's panels as one scrolling table, so that each run's column runs straight down."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QObject, Qt
from PySide6.QtGui import QColor, QFont, QGuiApplication, QKeyEvent, QKeySequence, QPainter, QResizeEvent
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem, QTableView

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.widgets.plain import tip
from saddlepoint.gui.widgets.table import RIGHT, ROOT, Cell, Role, as_text
from saddlepoint.gui.widgets.typed_numbers import typed_form
from saddlepoint.views.common.wording import shorten
from saddlepoint.views.compare.panels import Panel, Row, keep_differences

_LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
_MEASURED = 200  # rows that are given the height of their wrapped text


class PanelsModel(QAbstractTableModel):
    def __init__(self, theme: Theme, parent: QObject) -> None:
        super().__init__(parent)
        self._theme = theme
        self.names: tuple[str, ...] = ()
        self.lines: list[tuple[Panel, Row | None]] = []  # without a row, the panel's heading

    def show_panels(self, names: tuple[str, ...], panels: list[Panel], only_differences: bool) -> None:
        self.beginResetModel()
        self.names, self.lines = names, []
        for panel in panels:
            rows = keep_differences(panel.rows) if only_differences and panel.key != "defeating" else panel.rows
            self.lines += [(panel, row) for row in [None, *rows]] if rows else []
        self.endResetModel()

    def rowCount(self, parent: Cell = ROOT) -> int:
        return len(self.lines)

    def columnCount(self, parent: Cell = ROOT) -> int:
        return len(self.names) + 1

    def data(self, cell: Cell, role: int = Role.DisplayRole) -> Any:
        (panel, row), place, colours = self.lines[cell.row()], cell.column() - 1, self._theme.colours
        if role == Role.DisplayRole:
            return shorten(self.text(cell.row(), place), 300)
        if role == Role.ToolTipRole:
            return tip(shorten(self.text(cell.row(), place), 2000) if row else panel.note)
        if role == Role.TextAlignmentRole:
            return _LEFT if place < 0 or panel.is_code else RIGHT
        if role == Role.BackgroundRole and (row is None or (place >= 0 and row.marks[place])):
            wash = colours.bad_wash if panel.key == "broken" else colours.warning_wash
            return QColor(wash if row else colours.window)
        if role == Role.FontRole and row is None:
            font = QFont()
            font.setWeight(QFont.Weight.DemiBold)
            return font
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == Role.DisplayRole:
            return ("", *self.names)[section]
        return RIGHT if role == Role.TextAlignmentRole else None

    def text(self, line: int, place: int) -> str:
        panel, row = self.lines[line]
        if row is None or place < 0:
            return "" if place >= 0 else row.title if row else panel.title
        change = "" if panel.key == "broken" else row.change(place)
        if change == "≠":
            return f"{change}   {row.shown(place)}"
        return row.shown(place) + f"  ({change})" * bool(change)


class _Shaded(QStyledItemDelegate):
    """A style sheet that styles items leaves out the model's background."""

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, cell: Cell) -> None:
        if shade := cell.data(Role.BackgroundRole):
            painter.fillRect(option.rect, shade)
        super().paint(painter, option, cell)


class PanelsTable(QTableView):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.panels = PanelsModel(theme, self)
        self.setModel(self.panels)
        self.setItemDelegate(_Shaded(self))
        self.setProperty("kind", "list")
        self.setAccessibleName("The runs side by side")
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(self.fontMetrics().height() + 10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.horizontalHeader().setSectionsClickable(False)
        self.horizontalHeader().setHighlightSections(False)
        self.panels.modelReset.connect(self._fit)

    def copy(self) -> None:
        """The chosen rows, or else all, as cells for a spreadsheet."""
        chosen = sorted(cell.row() for cell in self.selectionModel().selectedRows()) or range(len(self.panels.lines))
        found = (self.panels.lines[line] for line in chosen)
        rows = [
            ("", *self.panels.names),
            *((row.title, *row.values) if row else (panel.title,) for panel, row in found),
        ]
        lines = ("\t".join(typed_form(x) if isinstance(x, float) else as_text(x or "") for x in row) for row in rows)
        QGuiApplication.clipboard().setText("\n".join(lines))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit()

    def _fit(self) -> None:
        room, count = self.width() - 12, len(self.panels.names)  # less a scroll bar
        width = max(room * 2 // (2 * count + 3), self.fontMetrics().horizontalAdvance("0" * 16))
        for place in range(count + 1):
            self.setColumnWidth(place, width if place else max(room - count * width, 200))
        for line in range(min(len(self.panels.lines), _MEASURED)):
            self.setRowHeight(line, self.sizeHintForRow(line) + 6)
