"""Opens presentation mode. Its parts are imported and built at the first use, so that start-up pays nothing."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.background import IMPORTING
from saddlepoint.gui.state.workspace import Workspace

if TYPE_CHECKING:
    from saddlepoint.gui.presenting.view import Presentation


def _view_class() -> "type[Presentation]":
    with IMPORTING:
        from saddlepoint.gui.presenting.view import Presentation

    return Presentation


class Presenter:
    def __init__(self, workspace: Workspace, theme: Theme, window: QWidget) -> None:
        self._workspace, self._theme, self._window = workspace, theme, window
        self.view: Presentation | None = None

    def present(self) -> None:
        """The open model or, without one, the tour."""
        if self._workspace.commit_edits():
            self._workspace.library_actions.submit(
                _view_class, partial(self._show, not self._workspace.open_document.is_open)
            )

    def tour(self) -> None:
        self._workspace.library_actions.submit(_view_class, partial(self._show, True))

    def close(self) -> None:
        """After the workspace, whose solver process it borrows."""
        if self.view:
            self.view.stage.close()

    def _show(self, is_tour: bool, view_class: "type[Presentation]") -> None:
        screen = self._window.screen()
        if self.view and self.view.made_for != screen.size():  # its type is sized for another screen
            self.view.close()
            self.view.stage.close()
            self.view.deleteLater()
            self.view = None
        self.view = self.view or view_class(self._workspace, self._theme, self._window, screen.size())
        if is_tour:
            self.view.tour()
        else:
            self.view.present()
        self.view.setGeometry(screen.geometry())
        self.view.showFullScreen()
        self.view.activateWindow()
