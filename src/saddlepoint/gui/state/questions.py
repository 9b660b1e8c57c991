"""Questions about the run on show. They have a thread and a process of their own, so that no solve waits for one."""

import threading
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.background import IMPORTING, Background, Task
from saddlepoint.gui.state.outcome import Outcome
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.views.common.asking import Question

if TYPE_CHECKING:
    from saddlepoint.solvers.process.supervisor import Supervisor

_MOST_KEPT = 32


@dataclass(frozen=True)
class _Asking:
    question: Question
    stop: threading.Event
    task: Task


class Questions(QObject):
    """One at a time: a new question, another run or a solve ends the one that is open."""

    answered = Signal()  # views ask again, and now get their reply

    def __init__(self, outcome: Outcome, parent: QObject) -> None:
        super().__init__(parent)
        self._outcome = outcome
        self._background = Background("questions", self)
        self._supervisor: Supervisor | None = None
        self._replies: dict[Question, Result] = {}
        self._asking: _Asking | None = None
        self._paused = False
        outcome.changed.connect(self._forget)

    @property
    def working(self) -> bool:
        return self._asking is not None

    def ask(self, question: Question) -> Result | None:
        """The reply if it is known. Otherwise the work begins, and `answered` follows."""
        job, result = self._outcome.job, self._outcome.final
        is_new = question not in self._replies and not (self._asking and self._asking.question == question)
        if is_new and job and result and not self._paused:
            self._abandon()
            stop = threading.Event()
            work = partial(self._run, question, job, result, stop)
            self._asking = _Asking(question, stop, self._background.submit(work, self._keep, self._fail))
        return self._replies.get(question)

    def pause(self, paused: bool) -> None:
        """A solve gets the processor to itself."""
        self._paused = paused
        if paused:
            self._abandon()
        else:
            self.answered.emit()

    def close(self) -> None:
        self.pause(True)
        if self._supervisor:
            self._supervisor.close()  # at once, rather than wait for a solver to notice Stop
        self._background.submit(lambda: self._supervisor.close() if self._supervisor else None)
        self._background.close()

    def _run(self, question: Question, job: Job, result: Result, stop: threading.Event) -> Result:
        if self._supervisor is None:
            with IMPORTING:
                from saddlepoint.solvers.process.supervisor import Supervisor

            self._supervisor = Supervisor(spare=False)
        return self._supervisor.solve(question.job(job, result), lambda _: None, stop).result

    def _abandon(self) -> None:
        if self._asking:
            self._asking.task.cancel()
            self._asking.stop.set()
            self._asking = None

    def _forget(self) -> None:
        self._abandon()
        self._replies.clear()

    def _keep(self, reply: Result) -> None:
        assert self._asking
        self._replies[self._asking.question], self._asking = reply, None
        if len(self._replies) > _MOST_KEPT:
            del self._replies[next(iter(self._replies))]
        self.answered.emit()

    def _fail(self, error: Exception) -> None:
        self._keep(Result(Status.ERROR, f"The solver could not be run ({error})."))
