"""The model on show. It is a copy, so that sliders change neither the user's text nor the library."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.background import Task
from saddlepoint.gui.state.feed import Feed
from saddlepoint.gui.state.numbers import Changes, apply_changes
from saddlepoint.gui.state.outcome import Outcome
from saddlepoint.gui.state.questions import Questions
from saddlepoint.gui.state.reader import Reading, read
from saddlepoint.gui.state.solver import Solver
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.model.authoring.analysis import Analysis
from saddlepoint.model.authoring.suggestions import Place, value_at
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import Job

_MOST_KEPT = 32
_LIVE_AFTER = 1.0  # seconds; until then the last chart stays, which is calmer


class Stage(QObject):
    opened = Signal()  # `analysis` is another one, or None while it is read
    moved = Signal()  # `changes` are others

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self.solver, self.outcome = Solver(self, lender=workspace.solver), Outcome(self)
        self.questions = Questions(self.outcome, self)
        self.analysis: Analysis | None = None
        self.changes: Changes = {}
        self._job = Job(Source(""))
        self._text = ""  # with the changes written in
        self._known: dict[str, tuple[Job, Result]] = {}  # by text, so that sliding back is instant
        self._reading: Task | None = None
        self.solver.finished.connect(self._finish)
        self.solver.ticked.connect(self._tick)
        self.solver.running_changed.connect(lambda: self.questions.pause(self.solver.running))

    def open(self, job: Job, known: tuple[Job, Result] | None = None) -> None:
        """`known` is the job's outcome, if that is at hand."""
        self.clear()
        self._job = job
        self._reading = self._workspace.library_actions.submit(partial(read, job.source), partial(self._begin, known))

    def clear(self) -> None:
        if self._reading:
            self._reading.cancel()
        self.solver.abandon()
        self.analysis, self.changes, self._text, self._known = None, {}, "", {}
        self.outcome.show(None, None)
        self.opened.emit()

    def value(self, place: Place) -> float | None:
        return self.changes.get(place, value_at(self.analysis, place) if self.analysis else None)

    def move(self, place: Place, value: float) -> None:
        self.use(self.changes | {place: value})

    def use(self, changes: Mapping[Place, float]) -> None:
        """Solve with these numbers in place of the model's own. A solve of any others is dropped."""
        if self.analysis is None:
            return
        self.changes = {place: value for place, value in changes.items() if value != value_at(self.analysis, place)}
        text = apply_changes(self.analysis, self.changes)
        if text != self._text:
            self._text = text
            self._solve(replace(self._job, source=replace(self.analysis.source, text=text)))
        self.moved.emit()

    def close(self) -> None:
        self.solver.close()
        self.questions.close()

    def _begin(self, known: tuple[Job, Result] | None, reading: Reading) -> None:
        self.analysis = reading.analysis
        self._known = {self.analysis.source.text: known} if known else {}
        self.opened.emit()
        self.use({})

    def _solve(self, job: Job) -> None:
        if known := self._known.get(self._text):
            self.outcome.show(*known)
            self.solver.abandon()
        else:
            self.solver.start(job, self.outcome.result.goal if self.outcome.result else None)

    def _finish(self, job: Job, result: Result) -> None:
        if not self.solver.stopping and result.has_answer:
            self._known[self._text] = job, result
        if len(self._known) > _MOST_KEPT:
            del self._known[next(iter(self._known))]
        self.outcome.show(job, result)

    def _tick(self, feed: Feed) -> None:
        if feed.seconds > _LIVE_AFTER:
            self.outcome.follow(feed)
