"""Score my plan: pins on the left, and on the right how that plan fares beside the solver's."""

import threading
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from saddlepoint.gui.compare.chart import OverlayView
from saddlepoint.gui.compare.page import split
from saddlepoint.gui.compare.pins import MINE, PinsTable
from saddlepoint.gui.compare.table import PanelsTable
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.job_runner import JobRunner
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.placeholder import Placeholder
from saddlepoint.gui.widgets.plain import ElidedLabel, Label, button, set_tone
from saddlepoint.solvers.process.supervisor import Supervisor
from saddlepoint.storage.records import Run
from saddlepoint.views.charts.figure import Chart
from saddlepoint.views.common.wording import shorten
from saddlepoint.views.compare.overlays import overlays
from saddlepoint.views.compare.scoring import NAME, Score, fixable_decisions, score

_LEAD = "Type your own value, or yes or no, for any decision. The solver makes the best of those that you leave free."
_PROMISE = "Your plan's value, its worst case and any rules that it breaks will stand here."


class ScorePage(QWidget):
    left = Signal()

    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self._workspace = workspace
        self._runner = JobRunner("scoring", self, "kept")
        self._base: Run | None = None
        self.score: Score | None = None
        self.back, self.title = button("‹ All Runs", "quiet", "Back to the list (Alt+Left)"), ElidedLabel(kind="title")
        self.back.setShortcut("Alt+Left")
        halves = split(self._plan_half(theme), self._score_half(theme), (440, 760))
        top = row(self.back, self.title, grow=self.title)
        self.setLayout(column(top, halves, spacing=10, margins=(24, 14, 24, 14), grow=halves))
        self.setFocusProxy(self.plan)
        self.back.clicked.connect(self.left)

    def _plan_half(self, theme: Theme) -> QWidget:
        self.plan, self.objection = PinsTable(theme), Label(tone="bad")
        self.pin_all = button("Pin All", "quiet", "Start from the solved plan, and change what you would do otherwise")
        self.free_all, self.go = button("Free All", "quiet"), button("Score", "primary", "Score this plan (F5)")
        self.pin_all.clicked.connect(self.plan.pins.pin_all)
        self.free_all.clicked.connect(self.plan.pins.free_all)
        self.go.clicked.connect(lambda: self.stop() if self.is_busy else self.start())
        self.plan.pins.objected.connect(self.objection.say)
        self.plan.pins.dataChanged.connect(self._mark_stale)
        buttons = row(self.pin_all, self.free_all, None, self.go)
        return in_frame(
            column(Label(_LEAD, tone="muted"), self.plan, self.objection, buttons, margins=(14, 12, 14, 12)), "panel"
        )

    def _score_half(self, theme: Theme) -> QWidget:
        self.headline, self.state = Label(kind="headline"), Label(tone="muted")
        self.table, self.chart = PanelsTable(theme), OverlayView(self._workspace, theme)
        self.tabs, self._placeholder = QTabWidget(), Placeholder("chart", theme)
        self.tabs.addTab(self.table, "Side by side")
        self.tabs.addTab(self.chart, "Charts")
        words = column(self.headline, self.state, spacing=4, margins=(14, 12, 14, 0))
        self._answer = in_frame(column(words, self.tabs, spacing=2, margins=(4, 0, 4, 6), grow=self.tabs))
        return in_frame(column(self._answer, self._placeholder), "panel")

    @property
    def is_busy(self) -> bool:
        return self._runner.running

    def begin(self, run: Run) -> None:
        self.stop()
        self._base, self.score = run, None
        self.title.setText(f"Score my plan: {run.caption}")
        self.plan.pins.show_decisions(fixable_decisions(run.result))
        self.plan.setCurrentIndex(self.plan.pins.index(0, MINE))
        self.objection.say("")
        self._answer.hide()
        self._placeholder.say(_PROMISE)
        self._runner.warm()

    def start(self) -> None:
        self.stop()
        if not self.plan.commit_edits():
            return
        if not self.plan.pins.pins:
            self.objection.say(self.objection.text() or "Type a value under “My plan” first, or press Pin All.")
        elif self._base:
            self._runner.start(partial(_score, self._base, self.plan.pins.fixes), self._show, self._fail)
            self.go.setText("Stop")
            self.state.setText("Scoring…")
            self._placeholder.words.setText("Scoring…")

    def stop(self) -> None:
        if self.is_busy:
            self._runner.abandon()
            self.state.setText("Stopped.")
        self._idle()

    def shut_down(self) -> None:
        self.stop()
        self._runner.close(kill=True)

    def _idle(self) -> None:
        self.go.setText("Score")
        self._placeholder.words.setText(_PROMISE)

    def _mark_stale(self) -> None:
        self.stop()
        set_tone(self.headline, "muted")
        self.state.setText("△ Out of date: your plan has changed. Press Score, or F5.")

    def _show(self, found: tuple[Score, list[Chart]]) -> None:
        self._idle()
        self.score, charts = found
        comparison, run = self.score.comparison, self.score.run
        self.headline.setText(shorten(comparison.headline, 400))
        set_tone(self.headline, "" if run.result.has_answer else "bad")
        self._placeholder.say("")
        self._answer.show()
        self.table.panels.show_panels(comparison.names, comparison.answers, False)
        self.chart.show_charts(charts)
        self._workspace.history.save(
            run.job,
            run.result,
            lambda run_id: self._say_of(run, f"Saved as run {run_id}. Shaded cells differ."),
            lambda _: self._say_of(run, "This run was not saved."),
            name=NAME,
            experiment=run.labels.experiment,
        )

    def _say_of(self, run: Run, words: str) -> None:
        """A refused run may be saved long after, when another is on show."""
        if self.score and self.score.run is run:
            self.state.setText(words)

    def _fail(self, error: Exception) -> None:
        self._idle()
        self.state.setText("")
        self.objection.say(shorten(str(error), 300))


def _score(base: Run, fixes: list[str], supervisor: Supervisor, stop: threading.Event) -> tuple[Score, list[Chart]]:
    found = score(base, fixes, supervisor, stop)
    return found, overlays(found.comparison)
