"""The empty last row of a table, in which a typed name becomes an element of a list."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from saddlepoint.gui.widgets.layouts import row
from saddlepoint.gui.widgets.plain import tip


class ElementRow(QWidget):
    added = Signal(str, str)  # the set, and the element

    def __init__(self, sets: Sequence[str]) -> None:
        super().__init__()
        self.boxes = {name: self._box(name) for name in sets}
        self.setLayout(row(*self.boxes.values(), spacing=0))

    def _box(self, name: str) -> QLineEdit:
        box = QLineEdit(placeholderText=f"+ Add to {name}")
        box.setProperty("kind", "spare")
        box.setAccessibleName(f"New element of {name}")
        box.setToolTip(tip(f"Type a name and press Return. Every table over {name} gets empty cells for it."))
        box.returnPressed.connect(lambda: self._enter(name))
        return box

    def _enter(self, name: str) -> None:
        if typed := self.boxes[name].text().strip():
            self.added.emit(name, typed)
