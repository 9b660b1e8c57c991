"""One overlaid chart at a time. Importing this loads pyqtgraph."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.charts.card import FigureCard
from saddlepoint.gui.charts.pickers import Pickers
from saddlepoint.gui.charts.tools import ChartTools
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, in_frame, row, tab_bar
from saddlepoint.gui.widgets.placeholder import Placeholder
from saddlepoint.views.charts.figure import Chart


class OverlayView(QWidget):
    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._charts: list[Chart] = []
        self.chips, self.pickers, self.card = tab_bar("chips", "Chart"), Pickers(), FigureCard()
        self.tools = ChartTools(workspace, theme, self, lambda: "comparison")
        self.tools.serve(self.card)
        choices = row(self.pickers, None, self.tools.copy_button, self.tools.save_button, spacing=2)
        chips = row(self.chips, None, margins=(10, 0, 0, 0))
        self._content = in_frame(column(chips, choices, self.card, spacing=6, margins=(4, 10, 4, 4), grow=self.card))
        self._placeholder = Placeholder("chart", theme)
        self.setLayout(column(self._content, self._placeholder, spacing=0))
        for changed in (self.chips.currentChanged, self.pickers.picked, theme.changed):
            changed.connect(self._draw)

    def show_charts(self, charts: list[Chart]) -> None:
        self._charts, wanted = charts, self.chips.tabText(self.chips.currentIndex())
        with QSignalBlocker(self.chips):
            while self.chips.count():
                self.chips.removeTab(0)
            for chart in charts:
                place = self.chips.addTab(chart.name)
                if chart.name == wanted:
                    self.chips.setCurrentIndex(place)
        self.chips.updateGeometry()
        self._content.setVisible(bool(charts))
        self._placeholder.say("" if charts else "These runs have nothing to draw together.")
        self._draw()

    def _draw(self) -> None:
        if self._charts:
            chart = self._charts[self.chips.currentIndex()]
            self.card.show_figure(chart.figure(*self.pickers.offer(chart)), self._theme.colours)
