"""One click from one equilibrium of a matrix game to all of them."""

from PySide6.QtWidgets import QWidget

from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import row
from saddlepoint.gui.widgets.plain import Label, button

_METHOD = "enumerate"


def can_list(workspace: Workspace) -> bool:
    return workspace.outcome.final is not None and workspace.setup.choice_for(_METHOD) is not None


class ListAll(QWidget):
    def __init__(self, workspace: Workspace, margin: int = 0) -> None:
        super().__init__()
        self._workspace = workspace
        self.button = button(
            "List all equilibria", hint="Solve again, by the method that finds every extreme equilibrium"
        )
        words = Label("This game may have other equilibria.", tone="muted", wrap=False)
        self.setLayout(row(words, self.button, None, spacing=12, margins=(margin, 0, margin, 4)))
        self.button.clicked.connect(self._solve)

    def _solve(self) -> None:
        if not self._workspace.solver.running:
            self._workspace.setup.choose(_METHOD)
            self._workspace.solve()
