"""A worker thread, the solver process that it supervises, and Stop: all that the window needs to run a job."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal, TypeVar

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.background import IMPORTING, Background, Task

if TYPE_CHECKING:
    from saddlepoint.solvers.process.supervisor import Supervisor

T = TypeVar("T")
Work = Callable[["Supervisor", threading.Event], T]  # called on the worker thread, with the Stop flag
Failed = Callable[[Exception], object]

# per job: a process that ends with each job. kept: one that stays. standby: a preloaded one, and a spare.
Lifetime = Literal["per job", "kept", "standby"]


@dataclass(frozen=True)
class _Current:
    task: Task
    stop: threading.Event


def start_supervisor(lifetime: Lifetime) -> "Supervisor":
    from saddlepoint.solvers.process.supervisor import Supervisor  # late, so that the window shows sooner

    return Supervisor(spare=lifetime == "standby", preload=lifetime == "standby")


class JobRunner(QObject):
    running_changed = Signal()  # or `stopping`

    def __init__(self, name: str, parent: QObject, lifetime: Lifetime, lender: "JobRunner | None" = None) -> None:
        """With a `lender`, jobs take turns in its process."""
        super().__init__(parent)
        self._lifetime, self._lender = lifetime, lender
        self._background = Background(name, self)
        self._supervisor: Supervisor | None = None
        self._current: _Current | None = None
        self._closed = False

    @property
    def running(self) -> bool:
        return self._current is not None

    @property
    def stopping(self) -> bool:
        return self._current is not None and self._current.stop.is_set()

    @property
    def pid(self) -> int | None:
        supervisor = self._supervisor
        return supervisor.pid if supervisor else None

    def warm(self) -> None:
        self._background.submit(lambda: self._get_supervisor().warm())

    def start(self, work: Work[T], done: Callable[[T], object], failed: Failed) -> None:
        """Takes the place of the current job. It counts as running until `done` or `failed` has returned."""
        self.abandon()
        stop = threading.Event()
        run = partial(self._run, work, stop)
        task = self._background.submit(run, partial(self._end, done), partial(self._end, failed))
        self._set_current(_Current(task, stop))

    def enqueue(self, work: Work[T], done: Callable[[T], object], failed: Failed) -> None:
        """Waits its turn. It is never the current job, so only `close` ends it."""
        self._background.submit(partial(self._run, work, threading.Event()), done, failed)

    def stop(self) -> None:
        """Ends the job and keeps what it found."""
        if self._current:
            self._current.stop.set()
            self.running_changed.emit()

    def abandon(self) -> None:
        """Ends the job and hears no more of it."""
        if self._current:
            self._current.task.cancel()
            self._current.stop.set()
            self._set_current(None)

    def close(self, kill: bool = False) -> None:
        """With `kill`, it does not wait for a solver to notice Stop."""
        self._closed = True
        self.abandon()
        if kill:
            self._end_process()
        self._background.submit(self._end_process)
        self._background.close()

    def _run(self, work: Work[T], stop: threading.Event) -> T:
        try:
            return work(self._get_supervisor(), stop)
        finally:
            if self._lifetime == "per job":
                self._end_process()

    def _get_supervisor(self) -> "Supervisor":
        if self._lender:
            return self._lender._get_supervisor()
        if (supervisor := self._supervisor) is None:
            with IMPORTING:  # a borrower's thread may ask at the same moment
                supervisor = self._supervisor = self._supervisor or start_supervisor(self._lifetime)
        if self._closed:
            supervisor.close()
        return supervisor

    def _end_process(self) -> None:
        supervisor, self._supervisor = self._supervisor, None
        if supervisor:
            supervisor.close()

    def _end(self, deliver: Callable[[T], object], outcome: T) -> None:
        ended = self._current
        try:
            deliver(outcome)
        finally:
            if self._current is ended:  # or `deliver` has started the next job
                self._set_current(None)

    def _set_current(self, current: _Current | None) -> None:
        self._current = current
        self.running_changed.emit()
