"""The parts of a study's form."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QBoxLayout, QComboBox, QLineEdit, QWidget

from saddlepoint.gui.widgets.layouts import column
from saddlepoint.gui.widgets.plain import Label, tip
from saddlepoint.gui.widgets.typed_numbers import parse_number
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number


class Choices(QComboBox):
    """Keys under captions. The choice outlasts a new list that still has its key."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._offered: list[tuple[str, str]] = []
        self.setAccessibleName(name)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMaxVisibleItems(16)

    @property
    def key(self) -> str:
        return str(self.currentData() or "")

    def offer(self, choices: Sequence[tuple[str, str]]) -> None:
        if list(choices) == self._offered:
            return
        chosen, self._offered = self.key, list(choices)
        with QSignalBlocker(self):
            self.clear()
            for key, caption in choices:
                self.addItem(caption, key)
                self.setItemData(self.count() - 1, tip(caption), Qt.ItemDataRole.ToolTipRole)
            self.setCurrentIndex(max(0, self.findData(chosen)))
        widest = max((self.fontMetrics().horizontalAdvance(caption) for _, caption in choices), default=0)
        self.view().setMinimumWidth(min(widest + 40, 640))


def entry(name: str, text: str = "", example: str = "", hint: str = "") -> QLineEdit:
    made = QLineEdit(text, placeholderText=example)
    made.setAccessibleName(name)
    made.setToolTip(tip(hint))
    return made


def with_title(field: QWidget, title: str = "") -> QBoxLayout:
    return column(Label(title or field.accessibleName(), wrap=False), field, spacing=2)


def number_in(field: QLineEdit, least: float = -1e300, most: float = 1e300, is_whole: bool = False) -> float:
    try:
        value = parse_number(field.text(), "." if is_whole else "")
    except ValueError as error:
        field.setFocus()
        raise fault(f"{field.accessibleName()}: {error}") from None
    if not least <= value <= most or (is_whole and value % 1):
        field.setFocus()
        span = f"from {number(least)} to {number(most)}" if most < 1e300 else "that is finite"
        raise fault(f"{field.accessibleName()}: type a {'whole ' * is_whole}number {span}.")
    return value
