"""The child process in which solvers run: `python -P -m saddlepoint.solvers.worker`."""

from __future__ import annotations

import gc
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import IO, TYPE_CHECKING

from saddlepoint.solvers.process import lifeline, wire
from saddlepoint.solvers.process.wire import Kind, Message

if TYPE_CHECKING:
    from saddlepoint.model.core.result import Result
    from saddlepoint.model.runs.job import Job, Progress

    Solve = Callable[[Job, Callable[[Progress], None], Callable[[], bool]], Result]

_Jobs = SimpleQueue[tuple[bytes, threading.Event]]
_SLOW_MODULES = (
    *("scipy.sparse", "scipy.sparse.csgraph", "scipy.linalg", "saddlepoint.solvers.backends.conic"),
    *("saddlepoint.solvers.backends.scip", "scipy.optimize"),
)


class _Outbox:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._lock = threading.Lock()  # a solver may report from threads of its own
        pipe.write(wire.GREETING)

    def send(self, kind: Kind, body: bytes = b"") -> None:
        with self._lock:
            wire.write(self._pipe, Message(kind, body))

    def report(self, progress: Progress) -> None:
        self.send(Kind.PROGRESS, pickle.dumps(progress, pickle.HIGHEST_PROTOCOL))

    def fail(self, error: Exception) -> None:
        traceback.print_exception(error)
        words = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
        self.send(Kind.FAILED, words[:300].encode(errors="replace"))


def serve(load: Callable[[], Solve]) -> None:
    """Solves one job after another with the function that `load` returns, until the parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl+C means
    lifeline.follow_parent()
    requests, replies = _private_pipes()
    jobs: _Jobs = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    outbox = _Outbox(replies)
    try:
        _work(load(), jobs, outbox)
    except Exception as error:
        outbox.fail(error)
    os._exit(1)  # a solver's state is not to be trusted after an exception, nor its threads to end


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Moves the pipes off the standard streams, where a native solver may print."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _listen(requests: IO[bytes], jobs: _Jobs) -> None:
    stop = threading.Event()
    try:
        for message in wire.read(requests):
            if message.kind is Kind.JOB:
                stop = threading.Event()  # one per job, so that a late Stop cannot hit the next
                jobs.put((message.body, stop))
            else:
                stop.set()
    finally:
        os._exit(0)


def _work(solve: Solve, jobs: _Jobs, outbox: _Outbox) -> None:
    outbox.send(Kind.READY)
    unloaded = list(_SLOW_MODULES) if wire.PRELOAD in sys.argv else []
    while True:
        while unloaded and jobs.empty():  # one at a time, so that a job waits for one at most
            with suppress(ImportError):  # the solve that needs it will say so
                import_module(unloaded.pop(0))
        job, stop = jobs.get()
        outbox.send(Kind.STARTED)
        result = solve(pickle.loads(job), outbox.report, stop.is_set)
        outbox.send(Kind.RESULT, pickle.dumps(result, pickle.HIGHEST_PROTOCOL))


def _load_engine() -> Solve:
    gc.disable()  # imports make many objects and no garbage
    from saddlepoint.model.runs.job import Export
    from saddlepoint.solvers import engine

    def attend(job: Job, report: Callable[[Progress], None], stop: Callable[[], bool]) -> Result:
        if not isinstance(job, Export):
            return engine.solve(job, report, stop)
        from saddlepoint.solvers import exporting

        return exporting.in_worker(job)

    engine.warm_up()
    gc.freeze()
    gc.enable()
    return attend


if __name__ == "__main__":
    serve(_load_engine)
