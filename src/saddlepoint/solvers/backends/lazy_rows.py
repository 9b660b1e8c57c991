"""A projected MILP, solved with only those of its dense rows that matter (row generation).

    1. Solve the LP relaxation, adding the rows that it breaks. Add those that it nearly meets, too.
       Dive from there for a first plan.
    2. Search. An incumbent that breaks a row is mended: its integers are fixed, and step 1 finds the rest.
    3. Stop if the best mended point is within the gap. Else search again from it, with the rows found meanwhile.

Each search is over a relaxation, so its bound holds. Only points that meet every row are handed on.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.tolerances import ROUNDING, size_of
from saddlepoint.solvers.backends.highs import LinearSolver
from saddlepoint.solvers.backends.projection import Projection, project_states
from saddlepoint.solvers.core.control import STOPPED, SolveControl

_NEARLY = 0.05  # of a row's terms: the slack within which a search is likely to break it
_MOST_GROWTH = 3  # times the program's own terms, past which the sparse form is the better one
_MOST_SEARCHES = 6
_MOST_DIVES, _DIVING_SHARE = 200, 0.05  # steps, and of the fractional integers in each


def solve_projected(program: Program, control: SolveControl, start: Floats | None = None) -> Solution | None:
    """None if the program is better solved as it stands. `start` has values for the first columns."""
    projection = None if control.is_second_opinion else project_states(program)
    return _RowGeneration(program, projection, control).solve(start) if projection else None


class _RowGeneration:
    def __init__(self, program: Program, projection: Projection, control: SolveControl) -> None:
        self._program, self._projection, self._control = program, projection, control
        self._builder = ProgramBuilder(projection.core)
        self._is_added = np.zeros(len(projection.lazy), bool)
        self._relaxation = LinearSolver(projection.core.relaxed(), control.quiet())
        self._best, self._bound = Solution(Status.LIMIT), -np.inf

    def solve(self, start: Floats | None) -> Solution | None:
        relaxed = self._solve_relaxation()
        if relaxed.status is not Status.OPTIMAL or relaxed.point is None:
            return Solution(relaxed.status) if relaxed.status in STOPPED else None
        self._add(self._broken(relaxed.point, -_NEARLY))
        self._hear(relaxed.cost, np.inf, None)
        self._dive(relaxed)
        if start is not None:
            self._hear(-np.inf, np.inf, np.pad(start, (0, self._program.width - len(start))))
        if self._is_closed():
            return self._result(Status.OPTIMAL)
        for number in range(_MOST_SEARCHES):
            core = self._builder.program()
            is_last = number == _MOST_SEARCHES - 1
            is_whole = is_last or len(core.rows.value) > _MOST_GROWTH * len(self._program.rows.value)
            search = LinearSolver(self._program if is_whole else core, replace(self._control, on_bounds=self._hear))
            if self._best.point is not None:
                search.set_start(self._best.point)
            found = search.solve()
            self._hear(found.bound, found.cost, found.point)
            if found.status in STOPPED:
                return self._result(found.status)
            if found.status is not Status.OPTIMAL:
                return found if is_whole else None
            if self._is_closed() or self._best.cost <= found.cost:
                return self._result(Status.OPTIMAL)
            if is_whole:
                return found
        return None

    def _dive(self, relaxed: Solution) -> None:
        """A first plan: the integers nearest to their next value are raised to it, until none is fractional."""
        integers = np.flatnonzero(self._program.integer)
        lower, upper = self._program.lower[integers], self._program.upper[integers]
        for _ in range(_MOST_DIVES):
            if relaxed.point is None or self._control.halted():
                return
            values = relaxed.point[integers]
            fractions = np.where(np.abs(values - values.round()) > ROUNDING, values % 1, 0.0)
            if not fractions.any():
                self._hear(-np.inf, np.inf, relaxed.point)
                return
            chosen = np.argsort(-fractions)[: 1 + int(_DIVING_SHARE * np.count_nonzero(fractions))]
            raised = lower.copy()
            raised[chosen] = np.ceil(values[chosen])
            self._relaxation.set_bounds(integers, raised, upper)
            relaxed = self._solve_relaxation()
            if relaxed.point is None:
                upper[chosen[-1]], raised = np.floor(values[chosen[-1]]), lower
                self._relaxation.set_bounds(integers, lower, upper)
                relaxed = self._solve_relaxation()
            lower = raised

    def _is_closed(self) -> bool:
        """Within half of the tolerance, as a search would be."""
        return replace(self._control, tolerance=self._control.tolerance / 2).closes(self._bound, self._best.cost)

    def _result(self, status: Status) -> Solution:
        return Solution(status, self._best.point, self._best.cost, min(self._bound, self._best.cost))

    def _broken(self, point: Floats, share: float) -> Mask:
        lazy = self._projection.lazy
        return np.asarray(lazy.at(point) > share * size_of(lazy.magnitude(point))) & ~self._is_added

    def _add(self, chosen: Mask) -> None:
        if chosen.any():
            self._is_added |= chosen
            self._builder.add_rows(self._projection.lazy[chosen].substituted(self._projection.formulas))
            self._relaxation.extend(self._builder.program().relaxed())

    def _solve_relaxation(self) -> Solution:
        """Within the bounds that it has now, and with every row met."""
        while True:
            found = self._relaxation.solve()
            if found.status is not Status.OPTIMAL or found.point is None:
                return Solution(found.status)
            point = self._projection.completed(found.point)
            broken = self._broken(point, self._control.row_tolerance)
            if not broken.any():
                return replace(found, point=point)
            self._add(broken)

    def _hear(self, bound: float, cost: float, point: Floats | None) -> None:
        """Takes a bound or an incumbent of the relaxation, and hands on what holds for the whole program."""
        self._bound = max(self._bound, bound)
        found = Solution(Status.LIMIT) if point is None else self._mended(point, cost)
        is_better = found.cost < self._best.cost
        self._best = found if is_better else self._best
        if self._control.on_bounds:
            self._control.on_bounds(self._bound, *((found.cost, found.point) if is_better else (np.inf, None)))

    def _mended(self, point: Floats, cost: float) -> Solution:
        point = self._projection.completed(point)
        lazy = self._projection.lazy
        is_met = lazy.at(point) <= self._control.row_tolerance * size_of(lazy.magnitude(point))
        if is_met.all() and np.isfinite(cost):
            return Solution(Status.FEASIBLE, point, cost)
        integers = np.flatnonzero(self._program.integer)
        self._relaxation.set_bounds(integers, point[integers].round(), point[integers].round())
        return self._solve_relaxation()
