"""A model's suggestions, as buttons whose words wrap. One at a time is in force."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from saddlepoint.gui.widgets.layouts import clear, column
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.views.common.wording import shorten

if TYPE_CHECKING:
    from saddlepoint.model.authoring.suggestions import Suggestion

_MOST = 8


class _Offer(QPushButton):
    def __init__(self, suggestion: "Suggestion") -> None:
        super().__init__()
        self.setProperty("kind", "offer")
        self.setAccessibleName(suggestion.words)
        self.setCheckable(True)
        self.setAutoDefault(False)
        self.setEnabled(bool(suggestion.numbers))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        flaw = [Label(suggestion.flaw, "small", "bad")] if suggestion.flaw else []
        self._words = column(Label(shorten(suggestion.words, 300)), *flaw, spacing=2, margins=(10, 5, 10, 5))
        self.setLayout(self._words)

    def sizeHint(self) -> QSize:
        return self._words.sizeHint()

    def minimumSizeHint(self) -> QSize:
        return self._words.minimumSize()


class SuggestionButtons(QWidget):
    chosen = Signal(object)  # a Suggestion, or None when the one in force is taken back

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # an anchor in the tab order for buttons made later
        self.offers: list[QPushButton] = []
        self._shown: list[Suggestion] = []
        self._list = column(spacing=5)
        self.setLayout(column(Label("Things to try", "strong"), self._list, spacing=5))
        self.hide()

    def offer(self, found: "list[Suggestion]") -> None:
        if (found := found[:_MOST]) != self._shown:
            clear(self._list)
            self._shown, self.offers = found, [_Offer(suggestion) for suggestion in found]
            for before, offer, suggestion in zip([self, *self.offers], self.offers, found, strict=False):
                self._list.addWidget(offer)
                QWidget.setTabOrder(before, offer)
                offer.clicked.connect(partial(self._choose, offer, suggestion))
        self.setVisible(bool(found))

    def mark(self, in_force: "Suggestion | None") -> None:
        for offer, suggestion in zip(self.offers, self._shown, strict=True):
            offer.setChecked(suggestion == in_force)

    def _choose(self, offer: QPushButton, suggestion: "Suggestion") -> None:
        self.chosen.emit(suggestion if offer.isChecked() else None)
