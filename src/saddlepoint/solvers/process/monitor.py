"""Follows one job in a child: passes its news on, holds it to Stop and the time limit, and speaks for it if it dies."""

import math
import pickle
import signal
import time
from collections.abc import Callable
from dataclasses import replace

from saddlepoint.model.core.result import Distribution, Iteration, Result, Status
from saddlepoint.model.runs.job import Job, Progress
from saddlepoint.model.runs.wording import with_message
from saddlepoint.solvers.process.child import Child
from saddlepoint.solvers.process.wire import Kind, Message

GRACE = 0.6  # seconds that a solver has to wind up by itself before it is killed
CHECKING = 3.0  # seconds more, once it has stopped solving and is checking what it found
_TICK = 0.02
_WINDOWS_FAULTS = {  # the exit codes that stand where other systems have signals
    0xC0000005: "access violation",
    0xC0000017: "its process ran out of memory",
    0xC000001D: "illegal instruction",
    0xC00000FD: "stack overflow",
    0xC0000409: "aborted",
}


class Monitor:
    def __init__(self, child: Child, job: Job, on_progress: Callable[[Progress], None]) -> None:
        self.job = job  # replaced by the job as compiled, once that is known
        self._child = child
        self._on_progress = on_progress
        self._trace: list[Iteration] = []
        self._best: Result | None = None
        self._distribution: Distribution | None = None
        self._started_at = math.inf
        self._stopped_at = math.inf
        self._is_finishing = False
        self._written_limit = "inf"  # the model's own, until the compiled job holds it

    def run(self, stop: Callable[[], bool]) -> Result:
        self._child.send(Message(Kind.JOB, pickle.dumps(self.job, pickle.HIGHEST_PROTOCOL)))
        while True:
            message = self._child.receive(_TICK)
            if self._stopped_at == math.inf and stop():
                self._stopped_at = time.monotonic()
                self._child.send(Message(Kind.STOP))
            if message and (result := self._take(message)):
                return result
            if overdue := self._overdue():
                return self._kill(overdue)

    def _take(self, message: Message) -> Result | None:
        match message.kind:
            case Kind.STARTED:
                self._started_at = time.monotonic()
            case Kind.PROGRESS:
                self._on_progress(self._note(message))
            case Kind.RESULT:
                return _result(message)
            case Kind.FAILED:
                self._child.kill()
                return self._failure(f"The solver failed unexpectedly ({message.body.decode()})")
            case Kind.GONE if self._stopped_at < math.inf:
                return self._cut_short(Status.CANCELLED)
            case Kind.GONE:
                return self._failure(f"The solver crashed ({_cause(self._child.exit_code)})")
        return None

    def _note(self, message: Message) -> Progress:
        progress: Progress = pickle.loads(message.body)
        self.job = progress.job or self.job
        self._written_limit = progress.time_limit or self._written_limit
        self._best = progress.best or self._best
        self._is_finishing = progress.is_finishing or (self._is_finishing and progress.best is not None)
        self._distribution = progress.distribution or self._distribution
        if progress.iteration:
            self._trace.append(progress.iteration)
        return progress

    def _overdue(self) -> Status | None:
        cutoff = time.monotonic() - GRACE - CHECKING * self._is_finishing
        if cutoff > self._stopped_at:
            return Status.CANCELLED
        return Status.LIMIT if cutoff > self._started_at + _time_limit(self.job, self._written_limit) else None

    def _kill(self, status: Status) -> Result:
        self._child.kill()
        self._child.join(0.1)
        while message := self._child.receive(0):  # a slow listener may have left news, or the result, unread
            if message.kind is Kind.RESULT:
                return _result(message)
            if message.kind is Kind.PROGRESS:
                self._note(message)
        return self._cut_short(status)

    def _cut_short(self, status: Status) -> Result:
        best = self._best or Result(status, "")
        best = replace(best, status=status, distribution=best.distribution or self._distribution)
        notes = ["the time is up"] if status is Status.LIMIT else []
        if best.values and not best.check:
            notes.append("the solver was ended before the answer could be checked")
        return self._with_history(with_message(best, ", and ".join(notes)))

    def _failure(self, what: str) -> Result:
        failure = Result(Status.ERROR, f"{what}; solve again, or try another method.")
        if best := self._best:
            failure = replace(failure, title=best.title, summary=best.summary, method=best.method, goal=best.goal)
        return self._with_history(failure)

    def _with_history(self, result: Result) -> Result:
        seconds = max(0.0, time.monotonic() - self._started_at)
        return replace(result, trace=tuple(self._trace), seconds=seconds).without_beaten_bounds()


def report_failed_start() -> Result:
    return Result(Status.CANCELLED, "Stopped before the solve began.")


def _result(message: Message) -> Result:
    result: Result = pickle.loads(message.body)
    return result


def _time_limit(job: Job, written: str) -> float:
    """A limit that makes no sense is the engine's to refuse."""
    try:
        limit = float(job.options.get("time_limit", written))
    except ValueError:
        return math.inf
    return limit if limit >= 0 else math.inf


def _cause(exit_code: int | None) -> str:
    if exit_code in _WINDOWS_FAULTS:
        return _WINDOWS_FAULTS[exit_code]
    if exit_code is None or exit_code >= 0:
        return f"its process ended with code {exit_code}"
    if exit_code == -9:
        return "its process was killed, perhaps for lack of memory"
    return (signal.strsignal(-exit_code) or f"signal {-exit_code}").lower()
