"""A program on the solver that the user chose. Its word is tested, and what it cannot prove goes to the usual one.

A convex program is optimal only with a feasible point and prices that close the duality gap, so a local or an
inaccurate solver can claim nothing false. An LP's missing prices come from its dual, on the same solver.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.backends.backend import Backend, Feature
from saddlepoint.solvers.backends.chosen import chosen_backend
from saddlepoint.solvers.backends.table import choose_backend
from saddlepoint.solvers.core.control import STOPPED, SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.core.weak_duality import duality_gap
from saddlepoint.solvers.rewrites.duality import dual_of

_SAFETY = 2  # an inner problem may use up only this part of the tolerance


def chosen_for(features: Feature, control: SolveControl) -> Backend | None:
    """The chosen solver, if it takes the program and is not the usual one for it anyway."""
    chosen = None if control.is_second_opinion else chosen_backend(control.solver)
    if chosen is None or not chosen.takes(features):
        return None
    usual = choose_backend(features)
    return None if usual and usual.name == chosen.name else chosen


def solve_with_proof(
    solve: Callable[[Program, SolveControl], Solution], program: Program, control: SolveControl
) -> Solution | None:
    """None if the solver proved nothing, and was not stopped."""
    is_search = program.integer.any()
    program = program if is_search else replace(program, indicators=())
    found = solve(program, control)
    if found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        found = _confirm_no_optimum(solve, program, found, control.quiet())
    elif found.status is Status.OPTIMAL and not is_search:
        found = _confirm_optimum(solve, program, found, control.quiet())
    if found.status in (Status.FEASIBLE, Status.NOT_CONVERGED):
        return Solution(status) if (status := control.halted()) else None
    if found.status in STOPPED and (point := found.point) is not None:
        has_plan = is_feasible_point(program, program.rounded(point))
        return found if has_plan else Solution(found.status, bound=found.bound)
    return found


def _confirm_no_optimum(
    solve: Callable[[Program, SolveControl], Solution], program: Program, found: Solution, control: SolveControl
) -> Solution:
    """A ray needs a point to start from, and with a cost, presolve can mistake a ray for infeasibility."""
    if found.ray is not None:
        return found
    has_cost = len(program.cost.value) > 0
    start = solve(replace(program, cost=Rows.of_numbers([0.0])), control) if has_cost else found
    if start.status is Status.INFEASIBLE:
        return start
    is_ray = found.status is Status.UNBOUNDED and start.status is Status.OPTIMAL
    return Solution(Status.UNBOUNDED, start.point, -np.inf) if is_ray else Solution(Status.NOT_CONVERGED)


def _confirm_optimum(
    solve: Callable[[Program, SolveControl], Solution], program: Program, found: Solution, control: SolveControl
) -> Solution:
    def is_closed(gap: float) -> bool:
        return control.closes(found.cost - _SAFETY * gap, found.cost)

    if found.point is None or not is_feasible_point(program, found.point):
        return Solution(Status.NOT_CONVERGED)
    gap = duality_gap(program, found)
    if not is_closed(gap) and program.is_linear:
        prices = solve(dual_of(program).program, control).point
        found = replace(found, multipliers=None if prices is None else prices[: len(program.rows)])
        gap = duality_gap(program, found)
    return replace(found, bound=found.cost - gap) if is_closed(gap) else Solution(Status.NOT_CONVERGED)


class ColdSolver:
    """Stands in for a warm HiGHS: it keeps the changes, and hands over the whole program for each solve."""

    def __init__(self, program: Program, solve: Callable[[Program], Solution]) -> None:
        self._program, self._solve = program, solve

    def extend(self, program: Program) -> None:
        known = self._program
        self._program = program
        self.set_bounds(np.arange(known.width), known.lower, known.upper)

    def set_cost(self, cost: Rows) -> None:
        self._program = replace(self._program, cost=cost)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        low, high = self._program.lower.copy(), self._program.upper.copy()
        low[columns], high[columns] = lower, upper
        self._program = replace(self._program, lower=low, upper=high)

    def use_primal_simplex(self) -> None:
        """The solver keeps its own choice."""

    def solve(self) -> Solution:
        return self._solve(self._program)

    def solve_again(self, cutoff: float = np.inf) -> Solution:
        found = self.solve()
        return Solution(Status.INFEASIBLE) if found.status is Status.OPTIMAL and found.bound > cutoff else found
