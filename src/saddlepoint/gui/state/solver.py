"""Runs one solve at a time from a worker thread, which supervises the solver's process."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from saddlepoint.gui.state.background import IMPORTING, Background, Task
from saddlepoint.gui.state.feed import Feed
from saddlepoint.model.core.result import Goal, Result, Status
from saddlepoint.model.runs.job import Job, Progress

if TYPE_CHECKING:
    from saddlepoint.solvers.process.supervisor import Supervisor

_TICK_MS = 100
Listener = Callable[[Progress], None]


@dataclass(frozen=True)
class _Solve:
    feed: Feed
    stop: threading.Event
    task: Task


class Solver(QObject):
    running_changed = Signal()
    ticked = Signal(object)  # the Feed
    finished = Signal(object, object)  # the Job as compiled, and its Result

    def __init__(self, parent: QObject, lender: "Solver | None" = None) -> None:
        """With a `lender`, solves take turns in its warm process."""
        super().__init__(parent)
        self._lender = lender
        self._background = Background("solver", self)
        self._supervisor: Supervisor | None = None
        self._solve: _Solve | None = None
        self._clock = QTimer(self, interval=_TICK_MS)
        self._clock.timeout.connect(self._tick)

    @property
    def running(self) -> bool:
        return self._solve is not None

    @property
    def stopping(self) -> bool:
        return self._solve is not None and self._solve.stop.is_set()

    @property
    def pid(self) -> int | None:
        return self._supervisor.pid if self._supervisor else None

    def warm(self) -> None:
        self._background.submit(lambda: self._supervised().warm())

    def start(self, job: Job, goal: Goal | None, listener: Listener = lambda _: None) -> None:
        """The `listener` is called on the worker thread."""
        self.abandon()
        feed, stop = Feed(goal), threading.Event()
        task = self._background.submit(
            partial(self._run, job, feed, listener, stop), self._finish, partial(self._fail, job)
        )
        self._become(_Solve(feed, stop, task))

    def stop(self) -> None:
        """End the solve and keep what it found."""
        if self._solve:
            self._solve.stop.set()
            self.running_changed.emit()

    def abandon(self) -> None:
        """End the solve and hear no more of it."""
        if self._solve:
            self._solve.task.cancel()
            self._solve.stop.set()
            self._become(None)

    def close(self) -> None:
        self.abandon()
        self._background.submit(lambda: self._supervisor.close() if self._supervisor else None)
        self._background.close()

    def _supervised(self) -> "Supervisor":
        if self._lender:
            return self._lender._supervised()
        if self._supervisor:
            return self._supervisor
        with IMPORTING:  # a borrower's thread may ask at the same moment
            from saddlepoint.solvers.process.supervisor import Supervisor

            self._supervisor = self._supervisor or Supervisor(spare=True, preload=True)
        return self._supervisor

    def _run(self, job: Job, feed: Feed, listener: Listener, stop: threading.Event) -> tuple[Job, Result]:
        def follow(progress: Progress) -> None:
            listener(progress)
            feed.take(progress)

        finished = self._supervised().solve(job, follow, stop)
        return finished.job, finished.result

    def _become(self, solve: _Solve | None) -> None:
        self._solve = solve
        if solve:
            self._clock.start()
        else:
            self._clock.stop()
        self.running_changed.emit()

    def _tick(self) -> None:
        if self._solve:
            self.ticked.emit(self._solve.feed)

    def _finish(self, finished: tuple[Job, Result]) -> None:
        self.finished.emit(*finished)
        self._become(None)

    def _fail(self, job: Job, error: Exception) -> None:
        self._finish((job, Result(Status.ERROR, f"The solver could not be run ({error}); try again.")))
