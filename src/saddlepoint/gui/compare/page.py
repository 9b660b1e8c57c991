"""Compare: the difference in a sentence, the numbers side by side, and the charts overlaid."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QSplitter, QWidget

from saddlepoint.gui.compare.chart import OverlayView
from saddlepoint.gui.compare.table import PanelsTable
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import ElidedLabel, Label, button
from saddlepoint.model.base.phrases import listed
from saddlepoint.views.charts.figure import Chart
from saddlepoint.views.common.wording import shorten
from saddlepoint.views.compare.comparison import Comparison


class ComparePage(QWidget):
    left = Signal()

    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self.comparison: Comparison | None = None
        self.back = button("‹ All Runs", "quiet", "Back to the list of runs (Alt+Left)")
        self.back.setShortcut("Alt+Left")
        self.title, self.headline = ElidedLabel(kind="title"), Label(kind="headline")
        self.only_differences, self._key = QCheckBox("Only differences"), ElidedLabel(tone="muted")
        self.table, self.chart = PanelsTable(theme), OverlayView(workspace, theme)
        tools = row(self._key, self.only_differences, margins=(9, 6, 6, 0), grow=self._key)
        numbers = in_frame(column(tools, self.table, spacing=0, margins=(6, 4, 6, 6)), "panel")
        halves = split(numbers, in_frame(column(self.chart, margins=(2, 2, 2, 2)), "panel"), (640, 560))
        top = row(self.back, self.title, grow=self.title)
        self.setLayout(column(top, self.headline, halves, spacing=10, margins=(24, 14, 24, 14), grow=halves))
        self.setFocusProxy(self.table)
        self.back.clicked.connect(self.left)
        self.only_differences.toggled.connect(self._fill)
        self._is_wanted = False  # whether the user ticked the box
        self.only_differences.clicked.connect(self._remember)

    def show_comparison(self, comparison: Comparison, charts: list[Chart]) -> None:
        self.comparison, runs = comparison, comparison.runs
        titles = listed(list(dict.fromkeys(run.result.title or run.job.source.name for run in runs)), most=3)
        self.title.setText(f"Runs {listed([run.id for run in runs], most=8)}: {titles}")
        self.headline.setText(shorten(comparison.headline, 400))
        self._key.setText(f"Shaded cells differ from run {runs[0].id}.")
        self.chart.show_charts(charts)
        self.only_differences.setChecked(self._is_wanted or comparison.is_long)
        self._fill()

    def _remember(self) -> None:
        self._is_wanted = self.only_differences.isChecked()

    def _fill(self) -> None:
        if found := self.comparison:
            panels = [*found.causes, *found.answers]
            if sum(len(panel.rows) * (4 if panel.is_code else 1) for panel in found.causes) > 8:  # would bury answers
                panels = [*found.answers[:2], *found.causes, *found.answers[2:]]
            self.table.panels.show_panels(found.names, panels, self.only_differences.isChecked())


def split(first: QWidget, second: QWidget, sizes: tuple[int, int]) -> QSplitter:
    halves = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False, handleWidth=12)
    halves.addWidget(first)
    halves.addWidget(second)
    halves.setSizes(list(sizes))
    return halves
