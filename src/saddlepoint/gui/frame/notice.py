"""A line under the header, for what another program would say in a dialog."""

from PySide6.QtWidgets import QFrame

from saddlepoint.gui.widgets.layouts import row
from saddlepoint.gui.widgets.plain import Label, button
from saddlepoint.views.common.wording import shorten


class Notice(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("kind", "notice")
        self.words = Label(tone="warning")
        dismiss = button("Dismiss", "quiet")
        dismiss.clicked.connect(self.hide)
        self.setLayout(row(self.words, dismiss, margins=(28, 4, 12, 4), grow=self.words))
        self.hide()

    def say(self, text: str) -> None:
        self.words.setText(shorten(text, 500))
        self.setVisible(bool(text))
