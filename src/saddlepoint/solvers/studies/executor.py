"""Where a study's jobs run: on this machine's cores, or on a cluster."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from queue import Empty, SimpleQueue
from typing import Protocol

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.core.workers import capped_environment, cores
from saddlepoint.solvers.process.supervisor import Finished, Supervisor

Finishes = Generator[tuple[int, Finished], None, None]
OnStart = Callable[[int], None]
_SHORT_SOLVE = 2.0  # seconds up to which loading a solver would distort a time
POLL = 0.02  # seconds between looks at Stop


class ClusterLostError(InputError):
    """The cluster went away after work had begun."""


class Executor(Protocol):
    def run(self, jobs: Mapping[int, Job], stop: threading.Event, on_start: OnStart = ...) -> Finishes:
        """Each job's key and end, as they come. A failure is a result too. After `stop` some never come.

        `on_start` is told, on another thread, the key of each job that is handed to a solver.
        """


def executor_for(scheduler: str | None) -> Executor:
    if scheduler is None:
        return LocalPool()
    from saddlepoint.solvers.studies.cluster import Cluster

    return Cluster(scheduler)


class LocalPool:
    """A supervised solver process for each core, its solvers kept to their share of threads.

    With `is_timed` a short job runs twice, and the faster counts.
    """

    def __init__(self, is_timed: bool = False, on_phase: Callable[[str], None] = lambda _: None) -> None:
        self._is_timed, self._on_phase = is_timed, on_phase

    def run(self, jobs: Mapping[int, Job], stop: threading.Event, on_start: OnStart = lambda _: None) -> Finishes:
        waiting, halt = deque(jobs.items()), threading.Event()
        news: SimpleQueue[tuple[int, Finished]] = SimpleQueue()
        count = min(cores(), len(jobs))
        environment = capped_environment(cores() // count) if count > 1 else None
        shared = waiting, news, halt, on_start, environment
        threads = [threading.Thread(target=self._work, args=shared, daemon=True) for _ in range(count)]
        for thread in threads:
            thread.start()
        try:
            while any(thread.is_alive() for thread in threads) or not news.empty():
                if stop.is_set():
                    halt.set()
                with suppress(Empty):
                    yield news.get(timeout=POLL)
        finally:
            halt.set()
            for thread in threads:
                thread.join()

    def _work(
        self,
        waiting: deque[tuple[int, Job]],
        news: SimpleQueue[tuple[int, Finished]],
        halt: threading.Event,
        on_start: OnStart,
        environment: dict[str, str] | None,
    ) -> None:
        with closing(Supervisor(spare=False, environment=environment)) as supervisor:
            while not halt.is_set():
                try:
                    key, job = waiting.popleft()
                except IndexError:
                    return
                on_start(key)
                news.put((key, self._solve(supervisor, job, halt)))

    def _solve(self, supervisor: Supervisor, job: Job, halt: threading.Event) -> Finished:
        first = supervisor.solve(job, lambda progress: self._on_phase(progress.phase), halt)
        if not self._is_timed or first.result.seconds > _SHORT_SOLVE or halt.is_set():
            return first
        again = supervisor.solve(job, lambda _: None, halt)
        agrees = again.result.status is first.result.status
        return again if agrees and again.result.seconds < first.result.seconds else first
