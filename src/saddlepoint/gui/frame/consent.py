"""Asks before a model reads a file outside its own folder."""

from pathlib import Path

from PySide6.QtWidgets import QFrame

from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import row
from saddlepoint.gui.widgets.plain import Label, button


class ConsentBar(QFrame):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setProperty("kind", "notice")
        self._workspace = workspace
        self._wanted: Path | None = None
        self.words, self.allow = Label(tone="warning"), button("Allow", "quiet")
        self.allow.clicked.connect(self._agree)
        self.setLayout(row(self.words, self.allow, margins=(28, 4, 12, 4), grow=self.words))
        workspace.reader.changed.connect(self._follow)
        self.hide()

    def _follow(self) -> None:
        analysis = self._workspace.reader.analysis
        self._wanted = analysis.outside[0] if analysis and analysis.outside else None
        self.words.setText(f"This model wants to read {self._wanted}, which is outside its folder.")
        self.setVisible(self._wanted is not None)

    def _agree(self) -> None:
        if self._wanted:
            self._workspace.open_document.allow(self._wanted)
            self._workspace.reader.refresh()
