"""The Runs page: the list, and the pages that it leads to. Those are loaded when they are first wanted."""

from collections.abc import Callable
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QStackedWidget, QWidget

from saddlepoint.gui.frame.files import Files
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.report.reporter import Reporter
from saddlepoint.gui.runs.browser import Browser
from saddlepoint.gui.state.background import IMPORTING, Task
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.storage.records import Run

if TYPE_CHECKING:
    from saddlepoint.gui.compare.page import ComparePage
    from saddlepoint.gui.compare.score_page import ScorePage
    from saddlepoint.views.charts.figure import Chart
    from saddlepoint.views.compare.comparison import Comparison

T = TypeVar("T")


class RunsPage(QStackedWidget):
    wanted = Signal()  # it has something to show

    def __init__(self, workspace: Workspace, files: Files, theme: Theme) -> None:
        super().__init__()
        self._workspace, self._files, self._theme = workspace, files, theme
        self._task: Task | None = None
        self.reporter = Reporter(workspace, self)
        self.compare_page: ComparePage | None = None
        self.score_page: ScorePage | None = None
        handlers = {"open": self._open, "rerun": self._rerun, "compare": self._compare}
        self.browser = Browser(workspace, theme, {**handlers, "score": self.score, "report": self.report})
        self.runs, self.table, self.placeholder = self.browser.runs, self.browser.table, self.browser.placeholder
        self.addWidget(self.browser)
        self.setFocusProxy(self.browser)
        files.shared.connect(self.receive)

    def event(self, event: QEvent) -> bool:
        """Claims keys from the menu bar, whose Undo and Solve belong to the model."""
        if isinstance(event, QKeyEvent) and (meaning := self._meaning(event)):
            if event.type() == QEvent.Type.KeyPress:
                meaning()
            event.accept()
            return True
        return super().event(event)

    def _meaning(self, key: QKeyEvent) -> Callable[[], object] | None:
        if key.matches(QKeySequence.StandardKey.Undo):
            return self.browser.library_actions.undo if self.currentWidget() is self.browser else lambda: None
        if self.score_page and self.currentWidget() is self.score_page:
            keys: dict[int, Callable[[], object]] = {Qt.Key.Key_F5: self.score_page.start}
            return (keys | ({Qt.Key.Key_Escape: self.score_page.stop} if self.score_page.is_busy else {})).get(
                key.key()
            )
        return None

    def report(self) -> None:
        self._with_run(self.reporter.ask)

    def share(self) -> None:
        if self.isVisible() and len(self.table.chosen) > 1:
            self.browser.deeds.buttons["share"].click()
        else:
            self._with_run(self.browser.library_actions.share_one)

    def score(self) -> None:
        self._with_run(lambda run: self._work_out(_load_scoring, lambda _: self._show_score(run)))

    def search(self) -> None:
        self._turn_to(self.browser)
        self.browser.begin_search()

    def receive(self, path: Path | None = None) -> None:
        self._turn_to(self.browser)
        if path:
            self.browser.library_actions.receive(path)
        else:
            self.browser.library_actions.ask_and_receive()

    def shut_down(self) -> None:
        self.browser.details.commit_edits()
        self.reporter.close()
        if self.score_page:
            self.score_page.shut_down()

    def _with_run(self, then: Callable[[Run], object]) -> None:
        """The run in view: on this page the chosen one, and elsewhere the answer on show."""
        outcome, history = self._workspace.outcome, self._workspace.history
        self.browser.details.commit_edits()
        ids = [run.id for run in self.table.chosen] if self.isVisible() else [outcome.run_id] if outcome.run_id else []
        shown = None if self.isVisible() else self._on_show()  # it serves where the library does not
        if len(ids) == 1:
            history.load(
                ids[0], then, lambda error: then(shown) if shown else self.browser.library_actions.complain(error)
            )
        elif shown:
            then(shown)
        else:
            self._workspace.noticed.emit("Choose one run first." if self.isVisible() else "Solve the model first.")

    def _on_show(self) -> Run | None:
        job, result = self._workspace.outcome.job, self._workspace.outcome.final
        return Run(0, datetime.now(UTC), job, result, {}) if job and result and not result.diagnostics else None

    def _open(self) -> None:
        for run in self.table.chosen[:1]:
            self._files.open_run(run.id)

    def _rerun(self) -> None:
        self._with_run(self._solve_again)

    def _solve_again(self, run: Run) -> None:
        if self._files.may_leave():
            self._workspace.open_run(run)
            self._workspace.solve()

    def _compare(self) -> None:
        self.browser.details.commit_edits()
        ids = sorted(run.id for run in self.table.chosen)
        self._workspace.confirmed.emit("Comparing…")
        self._workspace.history.use(
            lambda library: list(map(library.load, ids)),
            lambda runs: self._work_out(lambda: _compared(runs), self._show_comparison),
            self.browser.library_actions.complain,
        )

    def _work_out(self, work: Callable[[], T], done: Callable[[T], object]) -> None:
        if self._task:
            self._task.cancel()
        self._task = self._workspace.library_actions.submit(work, done, self.browser.library_actions.complain)

    def _show_comparison(self, found: "tuple[Comparison, list[Chart]]") -> None:
        from saddlepoint.gui.compare.page import ComparePage

        if self.compare_page is None:
            self.compare_page = ComparePage(self._workspace, self._theme)
            self.compare_page.left.connect(lambda: self._turn_to(self.browser))
            self.addWidget(self.compare_page)
        self._workspace.confirmed.emit("")
        self._turn_to(self.compare_page)
        self.compare_page.show_comparison(*found)

    def _show_score(self, run: Run) -> None:
        from saddlepoint.gui.compare.score_page import ScorePage

        if is_imported(run.job.source) or not any(table.role == "decision" for table in run.result.values):
            self._workspace.noticed.emit("A plan is scored against a run of a `.saddle` model that has an answer.")
            return
        if self.score_page is None:
            self.score_page = ScorePage(self._workspace, self._theme)
            self.score_page.left.connect(lambda: self._turn_to(self.browser))
            self.addWidget(self.score_page)
        self.score_page.begin(run)
        self._turn_to(self.score_page)

    def _turn_to(self, page: QWidget) -> None:
        self.setCurrentWidget(page)
        self.setFocusProxy(page)
        self.wanted.emit()


def _compared(runs: list[Run]) -> "tuple[Comparison, list[Chart]]":
    with IMPORTING:
        import_module("saddlepoint.gui.compare.page")
        from saddlepoint.views.compare.comparison import compare
        from saddlepoint.views.compare.overlays import overlays

    comparison = compare(runs)
    return comparison, overlays(comparison)


def _load_scoring() -> None:
    with IMPORTING:
        import_module("saddlepoint.gui.compare.score_page")
