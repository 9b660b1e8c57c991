"""Lists every method: those that fit under their guarantee, the others below with the reason."""

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QStandardItem, QStandardItemModel
from PySide6.QtWidgets import QComboBox, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.method.entries import Entry, entries
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.plain import tip
from saddlepoint.gui.widgets.table import Cell

NAME = Qt.ItemDataRole.UserRole
KIND = Qt.ItemDataRole.UserRole + 1
DETAIL = Qt.ItemDataRole.AccessibleDescriptionRole
_LIST_WIDTH, _TEXT_WIDTH = 464, 426
_WRAPPED = Qt.TextFlag.TextWordWrap


class MethodChooser(QComboBox):
    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self._reader, self._setup = workspace.reader, workspace.setup
        self._items = QStandardItemModel(self)
        self._listed: list[Entry] = []
        self.setModel(self._items)
        self.setItemDelegate(_EntryPainter(self, theme))
        self.setAccessibleName("Method")
        self.setFixedWidth(270)
        self.setMaxVisibleItems(100)  # the window's height is the limit
        self.view().setMinimumWidth(_LIST_WIDTH)
        self.view().setVerticalScrollMode(self.view().ScrollMode.ScrollPerPixel)
        self.activated.connect(self._choose)
        self._reader.changed.connect(self._fill)
        self._setup.changed.connect(self._fill)
        self._fill()

    def showPopup(self) -> None:
        below = self.window().height() - self.mapTo(self.window(), self.rect().bottomLeft()).y()
        self.view().window().setMaximumHeight(max(200, below - 24))
        super().showPopup()

    def _choose(self, place: int) -> None:
        self._setup.choose(self.itemData(place, NAME))

    def _fill(self) -> None:
        chosen = self._setup.method
        listed = [self._automatic(), *entries(self._reader.reading.choices if self._reader.reading else ())]
        if chosen and all(entry.name != chosen for entry in listed):
            is_undecided = self._reader.analysis is not None and self._reader.analysis.is_undecided
            detail = "Chosen earlier." if is_undecided else "Chosen earlier. It does not fit the model as it stands."
            listed.insert(1, Entry("method", chosen, detail, chosen))
        if listed != self._listed:
            self._listed = listed
            self._items.clear()
            self._items.invisibleRootItem().appendRows([_item(entry) for entry in listed])
        self.setCurrentIndex(self.findData(chosen, NAME) if chosen else 0)
        self.setToolTip(tip(f"{self.currentText()}\n{self.currentData(DETAIL)}"))

    def _automatic(self) -> Entry:
        choice = self._setup.choice_for(None)
        title = "As the model says" if self._setup.model_method else "Automatic"
        if choice:
            return Entry("automatic", f"{title} ({choice.method.guarantee})", f"For this model: {choice.method.title}.")
        return Entry("automatic", title, "The fastest method with the strongest guarantee.")


def _item(entry: Entry) -> QStandardItem:
    item = QStandardItem(entry.title)
    for value, role in ((entry.name, NAME), (entry.kind, KIND), (entry.detail, DETAIL)):
        item.setData(value, role)
    item.setEnabled(entry.kind in ("automatic", "method"))
    return item


class _EntryPainter(QStyledItemDelegate):
    def __init__(self, chooser: QComboBox, theme: Theme) -> None:
        super().__init__(chooser)
        self._theme = theme

    def sizeHint(self, option: QStyleOptionViewItem, cell: Cell) -> QSize:
        heights = [_height(text, font) for text, font, _ in self._paragraphs(option, cell)]
        return QSize(_TEXT_WIDTH, sum(heights) + (14 if cell.data(KIND) in ("heading", "automatic") else 8))

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, cell: Cell) -> None:
        colours, kind = self._theme.colours, cell.data(KIND)
        area = option.rect.adjusted(12, {"heading": 11, "automatic": 7}.get(kind, 4), -12, 0)
        painter.save()
        if cell.flags() & Qt.ItemFlag.ItemIsEnabled and option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, QColor(colours.accent_wash))
        if kind == "heading":
            painter.fillRect(option.rect.x(), option.rect.y() + 3, option.rect.width(), 1, QColor(colours.border))
        if kind == "method":
            painter.setPen(QColor(colours.muted))
            painter.drawText(area, Qt.AlignmentFlag.AlignRight, cell.data(NAME))
        for text, font, colour in self._paragraphs(option, cell):
            painter.setFont(font)
            painter.setPen(QColor(colour))
            painter.drawText(QRect(area.x(), area.y(), _TEXT_WIDTH, area.height()), _WRAPPED, text)
            area.setTop(area.top() + _height(text, font))
        painter.restore()

    def _paragraphs(self, option: QStyleOptionViewItem, cell: Cell) -> list[tuple[str, QFont, str]]:
        colours, title, detail = self._theme.colours, cell.data(), cell.data(DETAIL)
        plain, bold, small = (QFont(option.font) for _ in range(3))
        bold.setBold(True)
        small.setPointSizeF(0.9 * plain.pointSizeF())
        return {
            "automatic": [(title, bold, colours.text), (detail, plain, colours.muted)],
            "heading": [(title, small, colours.accent)],
            "method": [(title, plain, colours.text)],
            "unfit": [(title, plain, colours.muted), (detail, small, colours.muted)],
        }[cell.data(KIND)]


def _height(text: str, font: QFont) -> int:
    return QFontMetrics(font).boundingRect(QRect(0, 0, _TEXT_WIDTH, 1000), _WRAPPED, text).height()
