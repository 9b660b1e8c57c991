"""The news of one solve, gathered on the worker thread and read by the window at its own pace."""

import time
from dataclasses import replace

from saddlepoint.model.core.result import Distribution, Goal, Iteration, Result, Status
from saddlepoint.model.runs.job import Progress


class Feed:
    """One thread writes and one reads, each a whole attribute at a time, so no lock is needed."""

    def __init__(self, goal: Goal | None) -> None:
        self.phase = "Starting"
        self.count = 0
        self._began = self._heard = time.perf_counter()
        self._trace: list[Iteration] = []
        self._distribution: Distribution | None = None
        self._best = Result(Status.NOT_CONVERGED, "", goal=goal)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def _solver_seconds(self) -> float:
        """On the trace's clock, which starts only when the solver takes the job."""
        return self._trace[-1].seconds + time.perf_counter() - self._heard if self._trace else 0.0

    def take(self, progress: Progress) -> None:
        self.phase = progress.phase
        if progress.iteration:
            self._heard = time.perf_counter()
            self._trace.append(progress.iteration)
        self._distribution = progress.distribution or self._distribution
        self._best = progress.best or self._best
        self.count += 1

    def so_far(self) -> Result:
        """The news in the shape of a Result, so that a chart needs no second way to draw."""
        best = self._best
        distribution = self._distribution or best.distribution
        return replace(
            best,
            status=Status.NOT_CONVERGED,
            trace=tuple(self._trace),
            distribution=distribution,
            seconds=self._solver_seconds,
        )
