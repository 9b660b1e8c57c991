"""A study's chart, with a choice of what it shows, Copy and Save."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from saddlepoint.gui.charts.card import FigureCard
from saddlepoint.gui.charts.tools import ChartTools
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.studies.fields import Choices
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.views.charts.figure import Figure


class ChartBox(QWidget):
    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.figure: Figure | None = None
        self.card, self.picker = FigureCard(), Choices("What the chart shows")
        self.picker.setProperty("kind", "compact")
        self.picker.setFixedWidth(300)
        self.tools = ChartTools(
            workspace, theme, self, lambda: f"{Path(workspace.open_document.source.name).stem} study"
        )
        self.tools.serve(self.card)
        self._choice = in_frame(row(Label("Show", tone="muted", wrap=False), self.picker))
        self._choice.hide()
        tools = row(
            self._choice, None, self.tools.copy_button, self.tools.save_button, spacing=2, margins=(10, 0, 0, 0)
        )
        self.setLayout(column(tools, self.card, spacing=0, grow=self.card))
        theme.changed.connect(lambda: self.show_figure(self.figure))

    def pick(self, choices: Sequence[tuple[str, str]]) -> str:
        """Offers these keys and captions, and gives the key that is chosen."""
        self.picker.offer(choices)
        self._choice.setVisible(len(choices) > 1)
        return self.picker.key

    def show_figure(self, figure: Figure | None) -> None:
        self.figure = figure
        self.setVisible(figure is not None)
        if figure:
            self.card.show_figure(figure, self._theme.colours)
        for tool in (self.tools.copy_button, self.tools.save_button):
            tool.setEnabled(bool(figure and figure.marks))
