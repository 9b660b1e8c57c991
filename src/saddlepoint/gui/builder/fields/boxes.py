"""Boxes to pick from, or to pick from and type in."""

from collections.abc import Iterable, Mapping

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSizePolicy

from saddlepoint.gui.builder.fields.completing import FormulaEdit
from saddlepoint.gui.widgets.plain import no_mnemonic
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.editing.formulas import index_items
from saddlepoint.model.editing.parts import on_one_line
from saddlepoint.model.editing.vocabulary import Offer, Vocabulary


class _Box(QComboBox):
    def add(self, words: str, value: str) -> None:
        self.addItem(words, value)
        roomy = QSize(self.fontMetrics().horizontalAdvance(words) + 16, self.fontMetrics().height() + 10)
        self.setItemData(self.count() - 1, roomy, Qt.ItemDataRole.SizeHintRole)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the page must not change what passes under the pointer


class Choice(_Box):
    """One of a few values, each under its words."""

    changed = Signal()

    def __init__(self, words: Mapping[str, str], value: str = "", name: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMaxVisibleItems(16)
        for key, text in words.items():
            self.add(text, key)
        self.value = value
        self.currentIndexChanged.connect(self.changed)

    @property
    def value(self) -> str:
        return str(self.currentData() or "")

    @value.setter
    def value(self, value: str) -> None:
        self.setCurrentIndex(max(0, self.findData(value)))


def tick_box(words: str, is_ticked: bool) -> QCheckBox:
    box = QCheckBox(no_mnemonic(words))
    box.setChecked(is_ticked)
    return box


class Entry(QLineEdit):
    changed = Signal()

    def __init__(self, text: str = "", hint: str = "") -> None:
        super().__init__(text, placeholderText=hint, maxLength=10_000_000)
        self.setCursorPosition(0)
        self.textEdited.connect(self.changed)

    @property
    def value(self) -> str:
        return self.text().strip()


class Picker(_Box):
    """Its list speaks in labels, and a pick puts the formula's words in the box. `value` is as given until changed."""

    changed = Signal()

    def __init__(self, vocabulary: Vocabulary, value: str = "", hint: str = "") -> None:
        super().__init__(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert, maxVisibleItems=16)
        self.edit = FormulaEdit(vocabulary.document, hint=hint)
        self.setLineEdit(self.edit)
        self.setCompleter(None)  # type: ignore[arg-type]
        self.setAccessibleName(hint)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(70)
        self.show_value(value)
        self.edit.changed.connect(self._typed)
        self.activated.connect(self._picked)

    def offer(self, offers: Iterable[Offer]) -> None:
        self.clear()
        self.edit.entries = {}
        for offer in offers:
            self.edit.entries.setdefault(EntryName.parse(offer.code).symbol, offer.code)
            is_plain = offer.caption.casefold() == offer.code.casefold() or not offer.code
            # The space keeps Qt from taking the box's text for a pick when the focus leaves.
            self.add(f"{offer.caption} " if is_plain else f"{offer.caption}  ·  {offer.code}", offer.code)
        self.view().setMinimumWidth(min(520, self.view().sizeHintForColumn(0) + 30))
        self.show_value(self.value)

    def show_value(self, value: str) -> None:
        self.value = value
        self.setCurrentIndex(-1)
        self.setEditText(on_one_line(value))
        self.edit.setCursorPosition(0)

    def open_on_click(self) -> None:
        """For a box that is seldom typed in: while it is empty, a click anywhere in it shows the list."""
        self.edit.clicked.connect(lambda: None if self.value or not self.count() else self.showPopup())

    def after_pick(self, code: str) -> str:
        return code

    def _typed(self) -> None:
        self.value = self.edit.text().strip()
        self.changed.emit()

    def _picked(self, place: int) -> None:
        self.show_value(self.after_pick(self.itemData(place)))
        self.changed.emit()


class ListsPicker(Picker):
    """Picking a list adds it, and picking it again takes it out."""

    def __init__(self, vocabulary: Vocabulary, value: str, hint: str, with_indices: bool = True) -> None:
        super().__init__(vocabulary, value, hint)
        self.open_on_click()
        self.offer(Offer(name, vocabulary.binder(name) if with_indices else name) for name in vocabulary.sets)

    def after_pick(self, code: str) -> str:
        items, condition = index_items(self.value)
        others = [item for item in items if item.split()[-1] != code.split()[-1]]
        kept = others if others != items else [*items, code]
        return ", ".join(kept) + condition if kept else ""
