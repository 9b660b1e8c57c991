"""Cards under the heading of their topic, in as many columns as fit."""

from itertools import groupby

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from saddlepoint.gui.gallery.card import LEAST_WIDTH, Card
from saddlepoint.gui.widgets.plain import Label

_GAP = 16


class CardGrid(QWidget):
    def __init__(self, cards: list[Card]) -> None:
        super().__init__()
        self._cards, self.shown, self._columns = cards, cards, 4
        self.headings = {topic: Label(topic, "title") for topic in dict.fromkeys(map(_topic, cards))}
        self.found_heading = Label(kind="title")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # or it could never get narrower
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(_GAP)
        self._grid.setVerticalSpacing(10)
        self.show_only(cards)

    def show_only(self, shown: list[Card], heading: str = "") -> None:
        """With a `heading`, the cards stand under it in the order given, whatever their topics."""
        self.shown = shown
        for widget in (*self._cards, *self.headings.values(), self.found_heading):
            self._grid.removeWidget(widget)
        by_topic = [(self.headings[topic], list(members)) for topic, members in groupby(shown, _topic)]
        groups = [(self.found_heading, shown)] if heading and shown else by_topic
        self.found_heading.setText(heading)
        self._place(groups)
        for card in self._cards:
            card.setVisible(card in shown)
        for label in (*self.headings.values(), self.found_heading):
            label.setVisible(any(label is used for used, _ in groups))
        for place in range(max(self._grid.columnCount(), self._columns)):
            self._grid.setColumnStretch(place, int(place < self._columns))
            self._grid.setColumnMinimumWidth(place, LEAST_WIDTH if place < self._columns else 0)

    def _place(self, groups: list[tuple[Label, list[Card]]]) -> None:
        line = 0
        for heading, members in groups:
            heading.setContentsMargins(2, 10 if line else 0, 0, 0)
            self._grid.addWidget(heading, line, 0, 1, self._columns)
            for place, card in enumerate(members):
                line += place % self._columns == 0
                self._grid.addWidget(card, line, place % self._columns)
            line += 1

    def resizeEvent(self, event: QResizeEvent) -> None:
        columns = max(1, (self.width() + _GAP) // (LEAST_WIDTH + _GAP))
        if columns != self._columns:
            self._columns = columns
            self.show_only(self.shown, self.found_heading.text())


def _topic(card: Card) -> str:
    return card.template.category
