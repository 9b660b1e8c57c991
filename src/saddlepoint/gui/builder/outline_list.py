"""The outline: a heading for each section, and a line for each statement."""

from dataclasses import dataclass

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPoint, QRect, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetrics, QMouseEvent, QPainter
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from saddlepoint.gui.builder.catalogue import EMPTY
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.widgets.plain import tip
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.editing.outline import Entry

Index = QModelIndex | QPersistentModelIndex
_ADD_WIDTH = 64
_DATA = ("param", "columns")


@dataclass(frozen=True)
class Row:
    """A heading has no entry."""

    caption: str
    detail: str = ""
    entry: Entry | None = None
    fault: str = ""


class OutlineList(QListWidget):
    add_asked = Signal(str, QPoint)
    opened = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._pressed_entry = False
        self.setProperty("kind", "page")
        self.setAccessibleName("Outline of the model")
        self.setItemDelegate(_Painter(self, theme))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.setMouseTracking(True)

    @property
    def chosen(self) -> Row | None:
        place = self.currentRow()
        return self.rows[place] if 0 <= place < len(self.rows) and self.rows[place].entry else None

    def show_sections(self, sections: dict[str, list[Entry]], faults: dict[Entry, str], unused: frozenset[str]) -> None:
        scrolled = self.verticalScrollBar().value()
        self.clear()
        self.rows = []
        for title, entries in sections.items():
            self._append(Row(title, "" if entries else EMPTY[title]))
            for entry in entries:
                line = entry.statement
                idle = [name for name in line.name.split(", ") if name in unused and line.keyword in _DATA]
                mark = f"{listed(idle)} not used · " if line.keyword == "columns" else "not used · "
                self._append(Row(entry.caption, mark * bool(idle) + entry.detail, entry, faults.get(entry, "")))
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)

    def add_area(self, place: int) -> QRect:
        area = self.visualItemRect(self.item(place))
        return area.adjusted(area.width() - _ADD_WIDTH, 0, 0, 0)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        place = self.indexAt(point).row()
        self._pressed_entry = place >= 0 and self.rows[place].entry is not None
        if place >= 0 and self.rows[place].entry is None and event.button() == Qt.MouseButton.LeftButton:
            if self.add_area(place).contains(point) or self.rows[place].detail:
                self.add_asked.emit(self.rows[place].caption, self.viewport().mapToGlobal(point))
            return
        super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """It opens the line of the first click, even if that click made the list shift."""
        if self._pressed_entry and event.button() == Qt.MouseButton.LeftButton:
            self.opened.emit()

    def _append(self, row: Row) -> None:
        self.rows.append(row)
        item = QListWidgetItem(f"{row.caption}: {row.detail}" + (" (off)" if row.entry and row.entry.is_off else ""))
        if row.entry:
            item.setToolTip(tip(f"{row.entry.statement.name or row.caption}: {row.fault or row.detail}"))
        else:
            item.setFlags(Qt.ItemFlag.NoItemFlags)
        self.addItem(item)


class _Painter(QStyledItemDelegate):
    def __init__(self, view: OutlineList, theme: Theme) -> None:
        super().__init__(view)
        self._view, self._theme = view, theme

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(100, self._view.fontMetrics().height() + (8 if self._view.rows[index.row()].entry else 13))

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        row = self._view.rows[index.row()]
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if row.entry:
            self._statement(painter, option, row, row.entry)
        else:
            self._heading(painter, option.rect.adjusted(0, 3, 0, -1), row)
        painter.restore()

    def _heading(self, painter: QPainter, area: QRect, row: Row) -> None:
        colours, split = self._theme.colours, _split(area)
        _wash(painter, area, colours.window)
        self._write(painter, area.adjusted(10, 0, 0, 0), row.caption, colours.text, is_bold=True)
        self._write(painter, area.adjusted(split, 0, -_ADD_WIDTH, 0), row.detail, colours.muted)
        self._write(painter, area.adjusted(area.width() - _ADD_WIDTH + 12, 0, 0, 0), "+ Add", colours.accent)

    def _statement(self, painter: QPainter, option: QStyleOptionViewItem, row: Row, entry: Entry) -> None:
        colours, area, split = self._theme.colours, option.rect, _split(option.rect)
        if option.state & (QStyle.StateFlag.State_Selected | QStyle.StateFlag.State_MouseOver):
            _wash(
                painter, area, colours.accent_wash if option.state & QStyle.StateFlag.State_Selected else colours.raised
            )
        left = area.adjusted(36 if entry.statement.block else 20, 0, split - area.width() - 10, 0)
        is_dim = entry.is_off or not self._view.isEnabled()
        main, side = (
            (colours.faint,) * 2 if is_dim else (colours.bad,) * 2 if row.fault else (colours.text, colours.muted)
        )
        detail = f"switched off · {row.detail}" if entry.is_off else f"✕ {row.fault}" if row.fault else row.detail
        self._write(painter, left, row.caption, main)
        self._write(painter, area.adjusted(split, 0, -8, 0), detail, side)

    def _write(self, painter: QPainter, area: QRect, text: str, colour: str, is_bold: bool = False) -> None:
        font = self._view.font()
        font.setWeight(QFont.Weight.DemiBold if is_bold else QFont.Weight.Normal)
        painter.setFont(font)
        painter.setPen(QColor(colour))
        shown = QFontMetrics(font).elidedText(text, Qt.TextElideMode.ElideRight, area.width())
        painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, shown)


def _split(area: QRect) -> int:
    return round(area.width() * 0.4)


def _wash(painter: QPainter, area: QRect, colour: str) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(area, 5, 5)
