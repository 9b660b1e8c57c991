"""A line under the header, for what another program would say in a dialog."""

from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFrame

from saddlepoint.gui.widgets.layouts import row
from saddlepoint.gui.widgets.plain import Label, button, set_tone
from saddlepoint.views.common.wording import shorten


class Notice(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("kind", "notice")
        self.words = Label(tone="warning")
        self.file: Path | None = None
        self.open_button, dismiss = button("Open It", "quiet"), button("Dismiss", "quiet")
        self.open_button.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.file))))
        dismiss.clicked.connect(self.hide)
        self.setLayout(row(self.words, self.open_button, dismiss, margins=(28, 4, 12, 4), grow=self.words))
        self.hide()

    def say(self, text: str, file: Path | None = None) -> None:
        self.file = file
        self.words.setText(shorten(text, 500))
        set_tone(self.words, "good" if file else "warning")
        self.open_button.setVisible(file is not None)
        self.setVisible(bool(text))

    def offer(self, file: Path) -> None:
        self.say(f"✓ Saved {file.name} in {file.absolute().parent}.", file.absolute())
