"""A list's elements, to add, rename and remove. Each remembers what it was, so that its numbers follow it."""

import re

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from saddlepoint.gui.builder.fields.boxes import Entry
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import Label, button
from saddlepoint.model.core.index import Element
from saddlepoint.model.editing.elements import as_element

_ORIGIN = Qt.ItemDataRole.UserRole


def split_elements(typed: str) -> list[str]:
    """A column pasted from a spreadsheet has line ends, and its cells may hold commas."""
    words = re.split(r"[\t\r\n]" if re.search(r"[\t\r\n]", typed) else r"[,;]", typed)
    if span := re.fullmatch(r"\s*(\d{1,4})\s*(?:\.\.|to)\s*(\d{1,4})\s*", typed):
        words = [str(number) for number in range(int(span[1]), int(span[2]) + 1)]
    return [word.strip() for word in words if word.strip()]


class ElementsField(QWidget):
    changed = Signal()

    def __init__(self, elements: list[Element]) -> None:
        super().__init__()
        self.entry = Entry(hint="North, East, South   or   1 to 12")
        self.entry.setAccessibleName("New elements")
        self.add, self.remove = button("Add"), button("Remove", "quiet")
        self.list = QListWidget()
        self.list.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.list.setAccessibleName("Elements")
        self.list.setFixedHeight(150)
        for element in elements:
            self._append(str(element)).setData(_ORIGIN, str(element))
        hint = Label("Double-click to rename. Every table over the list follows.", "small", "muted")
        self.setLayout(column(row(self.entry, self.add), self.list, row(hint, self.remove, grow=hint), spacing=4))
        self.add.clicked.connect(self._take_typed)
        self.remove.clicked.connect(self._remove)
        self.entry.changed.connect(self.changed)
        self.list.itemChanged.connect(self.changed)

    @property
    def pairs(self) -> list[tuple[Element | None, Element]]:
        """What each was, if anything, and what it is. What is typed but not yet added counts."""
        items = [self.list.item(place) for place in range(self.list.count())]
        listed = [(item.data(_ORIGIN), item.text()) for item in items]
        typed = [(None, word) for word in split_elements(self.entry.text())]
        return [(None if old is None else as_element(old), as_element(new)) for old, new in (*listed, *typed)]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.entry.value:
            self._take_typed()
        elif event.key() == Qt.Key.Key_Delete:
            self._remove()
        else:
            super().keyPressEvent(event)

    def _append(self, word: str) -> QListWidgetItem:
        item = QListWidgetItem(word)
        item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        self.list.addItem(item)
        return item

    def _take_typed(self) -> None:
        for word in split_elements(self.entry.text()):
            self.list.scrollToItem(self._append(word))
        self.entry.clear()
        self.entry.setFocus()
        self.changed.emit()

    def _remove(self) -> None:
        for item in self.list.selectedItems():
            self.list.takeItem(self.list.row(item))
        self.changed.emit()
