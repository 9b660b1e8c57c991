"""When a search for the proof of a plan ends.

It ends with the proof once its bound meets the plan's cost. After a fair share of the time it may end without one:
when the gap, closing at its pace over the latter half of the search, would still be open as time runs out.
"""

import time
from bisect import bisect_right
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.core.control import SolveControl

NO_PROOF = "the search for a proof was getting nowhere, and a longer `time_limit` lets it go on"
_FAIR_SHARE, _LAST_SHARE = 0.6, 0.9  # of a time limit; the rest is for the check
_FAIR_SECONDS, _HORIZON = 30.0, 3.0  # with no limit: the least time, and how many times as long again it may need
_OPTIMISM = 3.0  # a tree's last nodes go faster than its first


class Patience:
    """Watches a search through `control`. Unless it `may_give_up`, only a proof ends the search early."""

    def __init__(self, outer: SolveControl, cost: float, may_give_up: bool) -> None:
        self._outer, self._may_give_up = outer, may_give_up
        self._began, self._allowed = time.perf_counter(), outer.seconds_left
        self._cost, self._times, self._bounds = cost, [0.0], [-np.inf]
        self._has_ended = False
        self.control = replace(outer, halted=self._halted, on_bounds=self._on_bounds)

    def _on_bounds(self, lower: float, upper: float, point: Floats | None) -> None:
        if lower > self._bounds[-1]:
            self._times.append(time.perf_counter() - self._began)
            self._bounds.append(lower)
        is_better = point is not None and upper < self._cost
        self._cost = upper if is_better else self._cost
        if self._outer.on_bounds:
            self._outer.on_bounds(min(lower, self._cost), self._cost, point if is_better else None)

    def _is_hopeless(self) -> bool:
        spent, has_limit = time.perf_counter() - self._began, np.isfinite(self._allowed)
        if np.isinf(self._cost) or spent < (_FAIR_SHARE * self._allowed if has_limit else _FAIR_SECONDS):
            return False
        left = _LAST_SHARE * self._allowed - spent if has_limit else _HORIZON * spent
        earlier, bound = self._bounds[bisect_right(self._times, spent / 2) - 1], self._bounds[-1]
        if left <= 0 or np.isinf(bound):
            return True
        return _OPTIMISM * left * (bound - earlier) < (self._cost - bound) * spent / 2

    def _halted(self) -> Status | None:
        stricter = replace(self._outer, tolerance=self._outer.tolerance / 2)
        self._has_ended |= stricter.closes(self._bounds[-1], self._cost) or (self._may_give_up and self._is_hopeless())
        return self._outer.halted() or (Status.LIMIT if self._has_ended else None)

    def conclude(self, found: Solution) -> Solution:
        """`found` has the best point, and the search's status and bound."""
        if found.point is None or found.status in (Status.UNBOUNDED, Status.CANCELLED):
            return found
        found = replace(found, bound=min(max(found.bound, self._bounds[-1]), found.cost))
        if self._outer.closes(found.bound, found.cost):
            return replace(found, status=Status.OPTIMAL, note="")
        if found.status is Status.LIMIT and self._has_ended:
            return replace(found, status=Status.FEASIBLE, note=NO_PROOF)
        return found if found.status is Status.LIMIT else replace(found, status=Status.FEASIBLE)
