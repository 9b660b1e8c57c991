"""The Builder's tab. Its contents need the parser, so they are loaded when the tab is first shown."""

from importlib import import_module
from typing import TYPE_CHECKING

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.background import IMPORTING
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import clear, column
from saddlepoint.gui.widgets.plain import Label

if TYPE_CHECKING:
    from saddlepoint.gui.builder.view import BuilderView


class BuilderTab(QWidget):
    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self.view: BuilderView | None = None
        self._workspace, self._theme = workspace, theme
        self._last_good = ""
        self._wants_guide = False
        self._slot = column(Label("Reading the model…", tone="muted"), None, margins=(18, 14, 18, 14))
        self.setLayout(self._slot)
        workspace.open_document.replaced.connect(self._forget)
        workspace.reader.changed.connect(self._follow)

    def show_guide(self) -> None:
        self._wants_guide = self.view is None
        if self.view:
            self.view.show_guide()

    def showEvent(self, event: QShowEvent) -> None:
        if self.view is None:
            self._workspace.library_actions.submit(_load, lambda _: self._fill())
        self._follow()

    def _fill(self) -> None:
        from saddlepoint.gui.builder.view import BuilderView

        if self.view is None:
            self.view = BuilderView(self._workspace, self._theme)
            clear(self._slot)
            self._slot.setContentsMargins(0, 0, 0, 0)
            self._slot.addWidget(self.view)
            self.setFocusProxy(self.view)
            self._follow()
            if self._wants_guide:
                self.show_guide()

    def _forget(self) -> None:
        self._last_good, self._wants_guide = "", False

    def _follow(self) -> None:
        analysis = self._workspace.reader.analysis
        if analysis and not analysis.document.diagnostics:
            self._last_good = analysis.document.text
        if self.view and self.isVisible():
            self.view.builder_state.follow(self._last_good)


def _load() -> None:
    with IMPORTING:
        import_module("saddlepoint.gui.builder.view")
