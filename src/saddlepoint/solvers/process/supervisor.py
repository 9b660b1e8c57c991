"""Runs solves in a warm child process, so that no solver can freeze or crash its caller.

Importing this module loads neither numpy nor a solver: call `warm()` first, and the child starts beside your imports.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from saddlepoint.solvers.process.child import Child

if TYPE_CHECKING:
    from saddlepoint.model.core.result import Result
    from saddlepoint.model.runs.job import Job, Progress


class Finished(NamedTuple):
    """`job` is the job as compiled, or the job as given if the solve ended before that."""

    job: Job
    result: Result


class Supervisor:
    """Any thread may call any method. With `spare`, a second child stands by for when the first is killed.

    With `preload`, an idle child imports the slower solvers too. That pays only where the user, not a job, comes first.
    """

    def __init__(self, spare: bool = True, preload: bool = False, environment: dict[str, str] | None = None) -> None:
        self._wanted = 2 if spare else 1
        self._preload, self._environment = preload, environment
        self._children: list[Child] = []  # the current one, then the spare
        self._closed = False
        self._lock = threading.Lock()
        self._one_solve = threading.Lock()

    @property
    def pid(self) -> int | None:
        """The process that runs the present solve, or will run the next."""
        with self._lock:
            return self._children[0].pid if self._children else None

    @property
    def ready(self) -> bool:
        """Whether a solve would start at once."""
        with self._lock:
            return any(child.ready and child.alive for child in self._children)

    def warm(self) -> None:
        """Starts whichever child is lacking, and does not wait for it."""
        with self._lock:
            if not self._closed:
                self._restock()

    def solve(self, job: Job, on_progress: Callable[[Progress], None], stop: threading.Event) -> Finished:
        """Blocks until the job ends, however it ends. `on_progress` is called on this thread."""
        from saddlepoint.solvers.process.monitor import Monitor, report_failed_start

        with self._one_solve:
            child = self._current()
            if child is None:
                return Finished(job, report_failed_start())
            monitor = Monitor(child, job, on_progress)
            try:
                result = monitor.run(lambda: stop.is_set() or self._closed)
            except BaseException:
                child.kill()  # or its news would be taken for the next job's
                raise
            finally:
                if self._wanted > 1:
                    self.warm()
        return Finished(monitor.job, result)

    def close(self) -> None:
        """Ends the children for good. A solve in progress, or a later one, returns as cancelled."""
        with self._lock:
            self._closed = True
            children, self._children = self._children, []
        for child in children:
            child.kill()
        for child in children:
            child.join(5)

    def _current(self) -> Child | None:
        with self._lock:
            if self._closed:
                return None
            self._restock()
            return self._children[0]

    def _restock(self) -> None:
        """The spare starts only once the current child is warm, so that the two do not compete for a core."""
        self._children = [child for child in self._children if child.alive]
        if len(self._children) < self._wanted and all(child.ready for child in self._children):
            self._children.append(Child(self._add_spare, self._preload, self._environment))

    def _add_spare(self) -> None:
        with self._lock:
            if not self._closed and 0 < len(self._children) < self._wanted:
                self._children.append(Child(self._add_spare, self._preload, self._environment))
