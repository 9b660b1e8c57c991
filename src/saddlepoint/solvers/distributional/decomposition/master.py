"""The master problem of the L-shaped method, with a box-shaped trust region (Linderoth and Wright).

    min  c(x) + sum_g p_g theta_g    over the first stage and the cuts so far

Its optimum is the lower bound. The next point is its optimum within a box around the best point so
far, which keeps early points from swinging between extremes. The box grows where the cuts foretold
the gain well, and shrinks after a step that lost. Integers are relaxed until the relaxation's own
gap is small, since its cuts are valid and come cheaply. For the same reason each MILP's integers are
held for some rounds, in which an LP improves the other decisions.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import ROUNDING, UNIT, size_of
from saddlepoint.solvers.core.control import STOPPED, Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import linear_solver, require_conclusive, solve_program
from saddlepoint.solvers.distributional.decomposition.risk_rows import RiskRows
from saddlepoint.solvers.distributional.decomposition.stages import Stages

if TYPE_CHECKING:
    from saddlepoint.solvers.backends.highs import LinearSolver
    from saddlepoint.solvers.dispatch.chosen import ColdSolver

_FIRST_RADIUS, _LEAST_RADIUS, _LARGEST_RADIUS = 0.1, 1e-4, 1e7  # shares of each decision's size
_GOOD_FORECAST = 0.5  # of the gain that the cuts foretold
_WORTHWHILE = 1e-3  # of the gap: a box that promises less is left
_RELAXED_GAP, _MOST_RELAXED_ROUNDS = 1e-4, 100
_WORTH_HOLDING = 0.05  # of the gap
_START_GAP = 0.01
_MOST_SEPARATIONS = 2_000


class Master:
    """`work` begins with the DRO model's columns. Its owner adds the cost's columns, and the cuts."""

    def __init__(self, stages: Stages, mean_features: Floats, risk_rows: RiskRows, control: SolveControl) -> None:
        first, self._risk_rows = stages.first, risk_rows
        control = replace(control, is_brisk=True)
        self.work, self._stages, self._mean, self._control = ProgramBuilder(first), stages, mean_features, control
        self._boxed = np.flatnonzero((first.lower < first.upper) & ~first.defined)
        self._centre: Floats | None = None
        self._centre_cost, self._radius, self._sizes = np.inf, _FIRST_RADIUS, np.zeros(0)
        self._relaxed_rounds = _MOST_RELAXED_ROUNDS * bool(first.integer.any() and first.is_linear)
        self._solvers: dict[bool, LinearSolver | ColdSolver] = {}
        self._first_plan: tuple[Floats, float] | None = None
        self._held: Solution | None = None
        self._can_hold = first.is_linear and not first.integer[stages.second.linking.column].all()
        self._idle = np.zeros(0, np.int64)
        self.is_relaxed = False  # whether the last point may be fractional

    def solve(self) -> Solution:
        """The next point, with the cuts' estimate of its cost and a bound on the optimum."""
        if self._centre is None:
            return self._with_risk_rows(self._start)
        self.is_relaxed = self._relaxed_rounds > 0
        if held := self._with_integers_held():
            return held
        free = self._with_risk_rows(partial(self._solve, is_boxed=False))
        if free.status is Status.INFEASIBLE:
            raise Halted(Status.NOT_CONVERGED, "rounding made the cuts clash")
        bound = free.bound if free.status is Status.OPTIMAL else -np.inf
        gap = self._centre_cost - bound
        if self.is_relaxed:
            self._relaxed_rounds -= 1
            if gap <= _RELAXED_GAP * size_of(self._centre_cost) or not self._relaxed_rounds:
                return self._restore_integers(free)
        is_integer = self._stages.first.integer.any() and not self.is_relaxed
        if free.status is Status.OPTIMAL and (is_integer or gap <= self._least_gain):
            self._held = free if is_integer and self._can_hold else None
            return free
        while self._radius <= _LARGEST_RADIUS:
            near = self._with_risk_rows(partial(self._solve, is_boxed=True))
            worthwhile = _WORTHWHILE * gap if np.isfinite(gap) else self._least_gain
            if near.status is Status.OPTIMAL and self._centre_cost - near.cost > worthwhile:
                return replace(near, bound=bound)
            if free.status is Status.OPTIMAL and self._centre_cost - near.cost <= self._least_gain:
                return free
            self._radius *= 2
        if free.status is Status.OPTIMAL:
            return free
        raise Halted(Status.NOT_CONVERGED, "the cuts leave the plan without a limit")

    @property
    def _least_gain(self) -> float:
        return self._control.tolerance * size_of(self._centre_cost)

    def _with_integers_held(self) -> Solution | None:
        """The last MILP's integers with the best of the rest, for as long as that promises a fair part of the gap."""
        if self._held is None:
            return None
        found = self._with_risk_rows(partial(self._solve, is_boxed=True))
        worthwhile = max(_WORTH_HOLDING * (self._centre_cost - self._held.bound), self._least_gain)
        if found.status is Status.OPTIMAL and self._centre_cost - found.cost > worthwhile:
            return replace(found, bound=self._held.bound)
        self._held = None
        return None

    def _restore_integers(self, relaxed: Solution) -> Solution:
        """Cuts that do not bind at the relaxation's optimum would only slow the MILPs down."""
        assert self._first_plan
        if relaxed.point is not None:
            rows = self.work.program().rows
            is_slack = rows.at(relaxed.point) < -ROUNDING * size_of(rows.magnitude(relaxed.point))
            is_estimate = np.arange(self.work.width) >= self._stages.first.width
            self._idle = np.flatnonzero(is_slack & rows.touching(is_estimate))
        (self._centre, self._centre_cost), self._relaxed_rounds = self._first_plan, 0
        return self.solve()

    def learn(self, point: Floats, estimate: float, cost: float) -> None:
        """Moves and resizes the box, given the true cost of a feasible point."""
        if self._centre is None:
            sizes = np.abs(point[self._boxed])
            self._sizes = np.maximum(sizes, max(float(sizes.mean()) if len(sizes) else 0.0, UNIT))
            self._first_plan = point, cost
        else:
            foretold, gained = self._centre_cost - estimate, self._centre_cost - cost
            step = (np.abs(point - self._centre)[self._boxed] / self._sizes).max(initial=0)
            if gained >= _GOOD_FORECAST * foretold and step >= self._radius / 2:
                self._radius *= 2
            elif gained < -foretold:
                self._radius = max(min(self._radius, step) / 2, _LEAST_RADIUS)
        if cost < self._centre_cost:
            self._centre, self._centre_cost = point, cost

    def _within_box(self, program: Program) -> Program:
        assert self._centre is not None
        boxed, lower, upper = self._boxed, program.lower.copy(), program.upper.copy()
        if self._held and self._held.point is not None:
            lower[program.integer] = upper[program.integer] = self._held.point[program.integer].round()
            return replace(program.relaxed(), lower=lower, upper=upper)
        centre, reach = self._centre[boxed], self._radius * self._sizes
        lower[boxed], upper[boxed] = np.maximum(lower[boxed], centre - reach), np.minimum(upper[boxed], centre + reach)
        return replace(program, lower=lower, upper=upper)

    def _with_risk_rows(self, solve: Callable[[], Solution]) -> Solution:
        """Solves again until no constraint with a risk measure is violated."""
        for _ in range(_MOST_SEPARATIONS):
            self._control.check()
            found = solve()
            if found.status is not Status.OPTIMAL or found.point is None:
                return found
            if not len(cuts := self._risk_rows.separate(found.point)):
                return found
            self.work.add_rows(cuts)
        raise Halted(Status.NOT_CONVERGED, "the cuts were slow to meet the rules on `expect` and `cvar`")

    def _solve(self, is_boxed: bool) -> Solution:
        """An LP starts from its last basis, of which the free and the boxed one each keep their own."""
        program = self.work.program().relaxed() if self.is_relaxed else self.work.program()
        program = self._within_box(program) if is_boxed else program
        if not program.is_linear or program.integer.any():
            found = solve_program(program.keeping(~np.isin(np.arange(len(program.rows)), self._idle)), self._control)
        else:
            if is_boxed not in self._solvers:
                self._solvers[is_boxed] = linear_solver(program, self._control)
            solver = self._solvers[is_boxed]
            solver.extend(program)
            solver.set_bounds(self._boxed, program.lower[self._boxed], program.upper[self._boxed])
            found = solver.solve()
        if found.status in STOPPED:
            raise Halted(found.status, bound=-np.inf if is_boxed else found.bound)
        return require_conclusive(found)

    def _start(self) -> Solution:
        """Until some point is feasible: the best for the mean scenario or, failing that, any that the cuts allow."""
        second, program = self._stages.second, self.work.program()
        builder, count = ProgramBuilder(program), second.height + 1
        columns = builder.add_columns(second.width, second.lower, second.upper)
        own = second.own.rows_at(self._mean, count).mapped(np.append(columns, NONE))
        rows = own + second.rest.rows_at(self._mean, count)
        builder.add_rows(rows[np.arange(second.height)], second.equal)
        builder.cost = self._stages.first.cost + rows[[second.height]]
        loose = replace(self._control, tolerance=_START_GAP) if program.integer.any() else self._control
        found = solve_program(builder.program(), loose)
        # With fixed recourse Q is convex in the features, so by Jensen's inequality this is a relaxation.
        bound = found.bound if second.is_fixed and found.status is Status.OPTIMAL else -np.inf
        if found.status is not Status.OPTIMAL:
            found = require_conclusive(solve_program(replace(program, cost=Rows.of_numbers([0.0])), self._control))
        return Solution(found.status, found.cut_to(program).point, -np.inf, bound)
