"""Runs one solve at a time, and reports its progress ten times a second."""

import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from saddlepoint.gui.state.feed import Feed
from saddlepoint.gui.state.job_runner import JobRunner
from saddlepoint.model.core.result import Goal, Result, Status
from saddlepoint.model.runs.job import Job, Progress

if TYPE_CHECKING:
    from saddlepoint.solvers.process.supervisor import Supervisor

_TICK_MS = 100
Listener = Callable[[Progress], None]


class Solver(QObject):
    running_changed = Signal()
    ticked = Signal(object)  # the Feed
    finished = Signal(object, object)  # the Job as compiled, and its Result

    def __init__(self, parent: QObject, lender: "Solver | None" = None) -> None:
        """With a `lender`, solves take turns in its warm process."""
        super().__init__(parent)
        self._runner: JobRunner = JobRunner("solver", self, "standby", lender._runner if lender else None)
        self._feed = Feed(None)
        self._clock = QTimer(self, interval=_TICK_MS)
        self._clock.timeout.connect(lambda: self.ticked.emit(self._feed))
        self._runner.running_changed.connect(self._follow)

    @property
    def running(self) -> bool:
        return self._runner.running

    @property
    def stopping(self) -> bool:
        return self._runner.stopping

    @property
    def pid(self) -> int | None:
        return self._runner.pid

    def warm(self) -> None:
        self._runner.warm()

    def start(self, job: Job, goal: Goal | None, listener: Listener = lambda _: None) -> None:
        """The `listener` is called on the worker thread."""
        self._feed = Feed(goal)
        self._runner.start(partial(_solve, job, self._feed, listener), self._finish, partial(self._fail, job))

    def stop(self) -> None:
        self._runner.stop()

    def abandon(self) -> None:
        self._runner.abandon()

    def close(self) -> None:
        self._runner.close()

    def _follow(self) -> None:
        if self.running:
            self._clock.start()
        else:
            self._clock.stop()
        self.running_changed.emit()

    def _finish(self, finished: tuple[Job, Result]) -> None:
        self.finished.emit(*finished)

    def _fail(self, job: Job, error: Exception) -> None:
        self._finish((job, Result(Status.ERROR, f"The solver could not be run ({error}); try again.")))


def _solve(
    job: Job, feed: Feed, listener: Listener, supervisor: "Supervisor", stop: threading.Event
) -> tuple[Job, Result]:
    def follow(progress: Progress) -> None:
        listener(progress)
        feed.take(progress)

    return supervisor.solve(job, follow, stop)
