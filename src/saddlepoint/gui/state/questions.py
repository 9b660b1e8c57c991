"""Questions about the run on show. They have a thread and a process of their own, so that no solve waits for one."""

import threading
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.job_runner import JobRunner
from saddlepoint.gui.state.outcome import Outcome
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.views.common.questions import Question

if TYPE_CHECKING:
    from saddlepoint.solvers.process.supervisor import Supervisor

_MOST_KEPT = 32


class Questions(QObject):
    """One at a time: a new question, another run or a solve ends the one that is open."""

    answered = Signal()  # views ask again, and now get their reply

    def __init__(self, outcome: Outcome, parent: QObject) -> None:
        super().__init__(parent)
        self._outcome = outcome
        self._runner = JobRunner("questions", self, "kept")
        self._replies: dict[Question, Result] = {}
        self._open: Question | None = None
        self._paused = False
        outcome.changed.connect(self._forget)

    @property
    def working(self) -> bool:
        return self._open is not None

    def ask(self, question: Question) -> Result | None:
        """The reply if it is known. Otherwise the work begins, and `answered` follows."""
        job, result = self._outcome.job, self._outcome.final
        is_new = question not in self._replies and question != self._open
        if is_new and job and result and not self._paused:
            self._open = question
            self._runner.start(partial(_answer, question, job, result), self._keep, self._fail)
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
        self._runner.close(kill=True)

    def _abandon(self) -> None:
        self._open = None
        self._runner.abandon()

    def _forget(self) -> None:
        self._abandon()
        self._replies.clear()

    def _keep(self, reply: Result) -> None:
        assert self._open
        self._replies[self._open], self._open = reply, None
        if len(self._replies) > _MOST_KEPT:
            del self._replies[next(iter(self._replies))]
        self.answered.emit()

    def _fail(self, error: Exception) -> None:
        self._keep(Result(Status.ERROR, f"The solver could not be run ({error})."))


def _answer(question: Question, job: Job, result: Result, supervisor: "Supervisor", stop: threading.Event) -> Result:
    return supervisor.solve(question.job(job, result), lambda _: None, stop).result
