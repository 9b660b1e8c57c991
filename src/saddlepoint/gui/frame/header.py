"""The strip above the pages: where you are, the method, Solve and Stop."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QPushButton

from saddlepoint.gui.frame.commands import Commands
from saddlepoint.gui.look.icons import icon
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.method.chooser import MethodChooser
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import in_frame, row, tab_bar
from saddlepoint.gui.widgets.plain import Label, button


class Header(QFrame):
    def __init__(self, workspace: Workspace, commands: Commands, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.setProperty("kind", "header")
        self.pages = tab_bar("pages", "Pages")
        self.chooser = MethodChooser(workspace, theme)
        self.solve_button = _button_for(commands.solve, "Solve", "primary", "Solve the model (F5)")
        self.stop_button = _button_for(commands.stop, "Stop", "", "Stop, and keep what has been found (Esc)")
        self.present_button = button("Present", "quiet", "Show this model to an audience, full screen (F11)")
        caption = Label("Method", tone="muted", wrap=False)
        self.controls = in_frame(row(self.present_button, caption, self.chooser, self.solve_button, self.stop_button))
        self.setLayout(row(self.pages, None, self.controls, margins=(12, 0, 12, 0)))
        theme.changed.connect(self._recolour)
        self._recolour()

    def _recolour(self) -> None:
        colours = self._theme.colours
        self.solve_button.setIcon(icon("play", colours.on_accent, colours.faint))
        self.stop_button.setIcon(icon("stop", colours.bad, colours.faint))


def _button_for(command: QAction, text: str, kind: str, hint: str) -> QPushButton:
    made = button(f" {text}", kind, hint)
    made.setAccessibleName(text)
    made.setEnabled(command.isEnabled())
    made.clicked.connect(command.trigger)
    command.enabledChanged.connect(made.setEnabled)
    return made
