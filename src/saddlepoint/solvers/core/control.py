"""What a solver is told about time, accuracy and Stop."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK, size_of
from saddlepoint.solvers.core.solver_log import SolverLog
from saddlepoint.solvers.core.solver_names import AUTO

CONCLUSIVE = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
STOPPED = (Status.CANCELLED, Status.LIMIT)


class Halted(Exception):
    """A method cannot go on: it was stopped, ran out of time, or a solver gave up."""

    def __init__(self, status: Status, note: str = "", bound: float = -np.inf) -> None:
        """`bound` is what an unfinished master problem had proved."""
        super().__init__(note)
        self.status, self.note, self.bound = status, note, bound

    def __reduce__(self) -> tuple[type["Halted"], tuple[Status, str, float]]:
        """So that it can come back from a cluster's worker."""
        return Halted, (self.status, self.note, self.bound)


@dataclass(frozen=True)
class SolveControl:
    """`on_bounds` hears of branch and bound's lower bound, and of each incumbent with its cost."""

    halted: Callable[[], Status | None] = lambda: None
    tolerance: float = 1e-6
    seed: int = 0
    on_bounds: Callable[[float, float, Floats | None], None] | None = None
    is_brisk: bool = False  # one of many small MILPs, where heuristics and restarts do not pay
    deadline: float = np.inf  # by `time.perf_counter`, since a solver may not call back for long
    is_second_opinion: bool = False  # another solver, or other settings, than the first choice
    node_limit: int | None = None  # for the search for a ray
    announce: Callable[[str], None] = lambda _: None  # what the user should know before a long wait
    start: Floats | None = field(default=None, compare=False)  # a feasible point over the first columns, for SCIP
    solver: str = AUTO  # the user's choice
    log: SolverLog = field(default_factory=SolverLog, compare=False)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.perf_counter(), 0.0)

    @property
    def row_tolerance(self) -> float:
        """What a solver may miss a row by: its usual slack, unless `tolerance` asks for less."""
        return float(np.clip(self.tolerance, NOISE, SOLVER_SLACK))

    def note(self, solver: str, kind: str, detail: str = "") -> None:
        """Counts a piece of a method's work for Explain, if the user chose a solver."""
        if self.solver != AUTO and not self.is_second_opinion:
            self.log.add(solver, kind, detail)

    def within(self, seconds: float) -> "SolveControl":
        """For something optional, which ends with `limit` after that time."""
        deadline = min(self.deadline, time.perf_counter() + seconds)

        def halted() -> Status | None:
            return self.halted() or (Status.LIMIT if time.perf_counter() >= deadline else None)

        return replace(self, halted=halted, deadline=deadline)

    def until_incumbent(self, seconds: float) -> "SolveControl":
        """For a search that ends with `limit` after that time, but not before it has a point."""
        due, points = time.perf_counter() + seconds, []

        def on_bounds(lower: float, upper: float, point: Floats | None) -> None:
            if point is not None:
                points.append(upper)

        def halted() -> Status | None:
            return self.halted() or (Status.LIMIT if points and time.perf_counter() >= due else None)

        return replace(self, halted=halted, on_bounds=on_bounds)

    def quiet(self) -> "SolveControl":
        """For an inner problem, whose bounds are not those of the program that is watched."""
        return replace(self, on_bounds=None, start=None)

    def unstoppable(self) -> "SolveControl":
        return replace(self, halted=lambda: None, deadline=np.inf, on_bounds=None)

    def closes(self, lower: float, upper: float) -> bool:
        """Whether the gap is within the tolerance, for costs in natural units."""
        return bool(np.isfinite(upper) and upper - lower <= self.tolerance * size_of(upper))

    def check(self) -> None:
        if status := self.halted():
            raise Halted(status)
