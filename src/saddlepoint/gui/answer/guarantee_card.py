"""What the size of a set promises, and the size that a wanted probability needs."""

import math
from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox, QWidget

from saddlepoint.gui.widgets.entry import Entry
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import Label, set_tone
from saddlepoint.gui.widgets.typed_numbers import parse_number
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.result import ProbabilisticGuarantee
from saddlepoint.model.runs.wording import ASSUMPTION, assurance_in_words


class GuaranteeCard(QWidget):
    def __init__(self, assurances: Sequence[ProbabilisticGuarantee]) -> None:
        super().__init__()
        self._assurances = assurances
        self.which, self.wanted = QComboBox(), Entry("Wanted probability, in per cent")
        self.promise, self.needed = Label(), Label()
        self.which.setAccessibleName("Limit on the unknowns")
        self.which.setProperty("kind", "compact")
        self.which.addItems([found.name for found in assurances])
        self.wanted.setText("95")
        title = Label("How safe the plan is", "strong")
        asking = row(Label("Wanted probability", wrap=False), self.wanted, Label("%", wrap=False), None, spacing=6)
        parts = self.promise, Label(ASSUMPTION, "small", "muted"), asking, self.needed
        self.setLayout(column(row(title, self.which, grow=title), *parts, spacing=4))
        self.which.setVisible(len(assurances) > 1)
        self.which.currentIndexChanged.connect(self._follow)
        self.wanted.textChanged.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        found = self._assurances[self.which.currentIndex()]
        self.promise.setText(assurance_in_words(found))
        try:
            words, tone = _needed(found, parse_number(self.wanted.text().replace("%", ""))), ""
        except ValueError as error:
            words, tone = str(error), "bad"
        self.needed.setText(words)
        self.wanted.setAccessibleDescription(words)
        for widget in (self.needed, self.wanted):
            set_tone(widget, tone)


def _needed(found: ProbabilisticGuarantee, percent: float) -> str:
    from saddlepoint.model.unknowns.probabilistic_guarantees import size_for  # too slow for start-up, and loaded by now

    if not 0 <= percent <= 100:
        raise ValueError("Type a probability from 0 to 100.")
    size = size_for(found, percent / 100)
    shown = number(math.ceil(size * 1000 - 1e-9) / 1000)  # a size that is rounded down would not keep the promise
    whole = " It lets every unknown be at its limit at once." if size >= size_for(found, 1.0) else ""
    return f"A {'budget' if found.kind == 'budget' else 'radius'} of {shown} promises that.{whole}"
