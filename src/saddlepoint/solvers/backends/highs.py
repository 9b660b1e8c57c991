"""LPs and MILPs on HiGHS, kept alive and changed in place between solves, for warm starts."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK
from saddlepoint.solvers.backends.scaling import scale_factors
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.workers import thread_cap

_STATE = highspy.HighsModelStatus
_STOPPED = (_STATE.kInterrupt, _STATE.kTimeLimit)
_UNBOUNDED = (_STATE.kUnbounded, _STATE.kUnboundedOrInfeasible)
_BRISK: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
# An option, its value for another attempt, and its usual value.
_FALLBACKS = (("simplex_strategy", _PRIMAL_SIMPLEX, _DUAL_SIMPLEX), ("solver", "ipm", "choose"))
_SMALLEST_COEFFICIENT = 1e-12  # the least that HiGHS allows; it drops smaller ones
_INTEGRALITY_SLACK = 10  # times the tolerance of a row
_INTERRUPTIBLE_FROM = 20_000  # terms from which an LP may take long enough to need Stop


def _require_accepted(status: Any) -> None:
    """HiGHS leaves out what it refuses, and would then solve the rest as if it were the whole."""
    if status == highspy.HighsStatus.kError:
        raise Halted(Status.NOT_CONVERGED, "a number is too large for HiGHS; use larger units")


def _settings(control: SolveControl, presolves: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "output_flag": False,
        "small_matrix_value": _SMALLEST_COEFFICIENT,
        "threads": thread_cap(),
        "random_seed": control.seed,
        "mip_rel_gap": control.tolerance / 2,
        "mip_abs_gap": min(control.tolerance, SOLVER_SLACK) / 2,
        "primal_feasibility_tolerance": control.row_tolerance,
        "dual_feasibility_tolerance": control.row_tolerance,
        "mip_feasibility_tolerance": _INTEGRALITY_SLACK * control.row_tolerance,
    }
    if control.is_brisk:
        settings |= _BRISK
    if control.is_second_opinion or not presolves:
        settings["presolve"] = "off"
    return settings


class LinearSolver:
    def __init__(self, program: Program, control: SolveControl, presolves: bool = True) -> None:
        self._control = control
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._width = 0
        self._row_factors, self._integers = np.zeros(0), np.zeros(0, np.int32)
        self._cost, self._cost_factor = program.cost, 1.0
        self._terms, self._cutoff = 0, np.inf
        self._is_integer = self._has_violated_constant = False
        for name, value in _settings(control, presolves).items():
            self._set(name, value)
        if control.is_brisk:  # only a hint, which highspy 1.12 does not know yet
            self._highs.setOptionValue("mip_allow_cut_separation_at_nodes", False)
        self.extend(program)

    def _set(self, name: str, value: object) -> None:
        if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise Halted(Status.NOT_CONVERGED, f"this HiGHS refuses its option `{name}`; run `pip install -U highspy`")

    def extend(self, program: Program) -> None:
        """Takes on the columns and rows that the program has gained, and its cost."""
        new = slice(self._width, program.width)
        lower, upper = program.lower[new], program.upper[new]
        _require_accepted(self._highs.addVars(len(lower), lower, upper))
        integers = (self._width + np.flatnonzero(program.integer[new])).astype(np.int32)
        if len(integers):
            kinds = np.ones(len(integers), np.uint8)
            self._highs.changeColsIntegrality(len(integers), integers, kinds)
            self._is_integer, self._integers = True, np.append(self._integers, integers)
        self._width = program.width
        known = len(self._row_factors)
        new_rows = program.rows[np.arange(known, len(program.rows))] if known else program.rows
        self._add_rows(new_rows, program.equal[known:])
        self.set_cost(program.cost)

    def add_columns(self, more: Program) -> None:
        """`more` has the same rows over new columns, which join those there are."""
        terms, costs = more.rows, more.cost.weighted_coefficients(np.array([self._cost_factor]), more.width)
        order = np.argsort(terms.left, kind="stable")
        starts = np.searchsorted(terms.left[order], np.arange(more.width)).astype(np.int32)
        values = terms.value * self._row_factors[terms.row]
        entries = terms.row[order].astype(np.int32), values[order]
        self._highs.addCols(more.width, costs, more.lower, more.upper, len(order), starts, *entries)
        self._cost += replace(more.cost.varying(), left=more.cost.left + self._width)
        self._width += more.width

    def _add_rows(self, rows: Rows, equal: Mask) -> None:
        rows = rows.merged()
        factors = scale_factors(rows)
        rows, lengths = rows * factors, rows.lengths()
        violation = np.where(equal, abs(rows.constant), rows.constant)
        self._has_violated_constant |= bool(((lengths == 0) & (violation > SOLVER_SLACK)).any())
        starts = (np.cumsum(lengths) - lengths).astype(np.int32)
        lower, upper = np.where(equal, -rows.constant, -np.inf), -rows.constant
        entries = len(rows.value), starts, rows.left.astype(np.int32), rows.value
        _require_accepted(self._highs.addRows(len(rows), lower, upper, *entries))
        self._row_factors = np.concatenate([self._row_factors, factors])
        self._terms += len(rows.value)

    def set_cost(self, cost: Rows) -> None:
        self._cost, self._cost_factor = cost, float(scale_factors(cost)[0])
        costs = cost.weighted_coefficients(np.array([self._cost_factor]), self._width)
        self._highs.changeColsCost(self._width, np.arange(self._width, dtype=np.int32), costs)
        self._highs.changeObjectiveOffset(float(cost.constant[0]) * self._cost_factor)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def use_interior_point(self) -> None:
        """With crossover, so that the answer is still a vertex with its basis."""
        self._set("solver", "ipx")

    def use_primal_simplex(self) -> None:
        """For many costs over one set, where the last basis stays feasible."""
        self._set("simplex_strategy", _PRIMAL_SIMPLEX)

    def set_start(self, point: Floats) -> None:
        """For a search: the integers of a point over the first columns. HiGHS works out the rest."""
        columns = self._integers[self._integers < len(point)]
        self._highs.setSolution(len(columns), columns, point[columns].round())

    def solve(self) -> Solution:
        if self._has_violated_constant:
            return Solution(Status.INFEASIBLE)
        state = self._run()
        if state in (_STATE.kOptimal, _STATE.kModelEmpty, *_STOPPED):
            return self._read_solution(state in _STOPPED)
        # With a cost, presolve can mistake a ray for infeasibility.
        if state == _STATE.kInfeasible and not len(self._cost.value):
            return Solution(Status.INFEASIBLE)
        return self._resolve_status(state)

    def solve_again(self, cutoff: float = np.inf) -> Solution:
        """For a branch-and-bound node: after a change of bounds, from the last basis, without duals.

        A program whose cost is proved to pass the cutoff counts as infeasible.
        """
        highs = self._highs
        if cutoff != self._cutoff:
            self._cutoff = cutoff
            self._set("objective_bound", cutoff * self._cost_factor)
        highs.run()
        state = highs.getModelStatus()
        for name, other, usual in _FALLBACKS:
            # The dual simplex often cannot confirm its own proof of infeasibility.
            if state == _STATE.kUnknown:
                self._set(name, other)
                highs.clearSolver()
                highs.run()
                state = highs.getModelStatus()
                self._set(name, usual)
        if state in (_STATE.kInfeasible, _STATE.kObjectiveBound):
            return Solution(Status.INFEASIBLE)
        if state != _STATE.kOptimal or self._has_violated_constant:
            return self.solve()
        cost = highs.getObjectiveValue() / self._cost_factor
        return Solution(Status.OPTIMAL, np.array(highs.getSolution().col_value), cost, cost)

    def _run(self) -> Any:
        highs = self._highs
        highs.clearCallbacks()
        if np.isfinite(self._control.deadline):
            # An LP's clock runs on from solve to solve, and a MILP's starts afresh.
            spent = 0.0 if self._is_integer else highs.getRunTime()
            self._set("time_limit", spent + self._control.seconds_left)
        if self._is_integer:
            highs.cbMipInterrupt.subscribe(self._on_node)
            if self._control.on_bounds:
                highs.cbMipImprovingSolution.subscribe(self._on_incumbent)
        elif self._terms > _INTERRUPTIBLE_FROM:
            highs.cbSimplexInterrupt.subscribe(self._on_pivot)
            highs.cbIpmInterrupt.subscribe(self._on_pivot)
        highs.run()
        highs.clearCallbacks()  # they refer to this object, which would never be freed
        return highs.getModelStatus()

    def _on_pivot(self, event: Any) -> None:
        event.interrupt(self._control.halted() is not None)

    def _on_node(self, event: Any) -> None:
        self._on_pivot(event)
        if self._control.on_bounds:
            self._control.on_bounds(event.data_out.mip_dual_bound / self._cost_factor, np.inf, None)

    def _on_incumbent(self, event: Any) -> None:
        point = np.array(event.data_out.mip_solution)
        assert self._control.on_bounds
        bound = event.data_out.mip_dual_bound / self._cost_factor
        self._control.on_bounds(bound, float(self._cost.at(point)[0]), point)

    def _read_solution(self, interrupted: bool) -> Solution:
        info, solution = self._highs.getInfo(), self._highs.getSolution()
        status = (self._control.halted() or Status.LIMIT) if interrupted else Status.OPTIMAL
        bound = info.mip_dual_bound / self._cost_factor if self._is_integer else -np.inf
        is_feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if interrupted and not is_feasible:
            return Solution(status, bound=bound)
        point = np.array(solution.col_value, np.float64)
        cost = float(self._cost.at(point)[0])
        if self._is_integer or interrupted:
            return Solution(status, point, cost, min(bound, cost))
        multipliers = -np.array(solution.row_dual) * self._row_factors / self._cost_factor
        return Solution(status, point, cost, cost, multipliers, ranges=self.constant_ranges)

    def _resolve_status(self, state: Any) -> Solution:
        """Without a cost nothing is unbounded, which settles "infeasible or unbounded"."""
        cost = self._cost
        self.set_cost(Rows.of_numbers([0.0]))
        self._highs.clearSolver()
        feasibility = self._run()
        feasible = self._read_solution(False) if feasibility == _STATE.kOptimal else None
        self.set_cost(cost)
        if feasible is None:
            is_unrefuted = state == _STATE.kInfeasible and feasibility == _STATE.kUnknown
            if feasibility == _STATE.kInfeasible or is_unrefuted:
                return Solution(Status.INFEASIBLE)
            return self._failure(feasibility)
        if state not in _UNBOUNDED:
            self._set("presolve", "off")
            self._highs.clearSolver()
            state = self._run()
        if state in _UNBOUNDED:
            return Solution(Status.UNBOUNDED, feasible.point, -np.inf)
        return self._read_solution(False) if state == _STATE.kOptimal else self._failure(state)

    def _failure(self, state: Any) -> Solution:
        note = f"HiGHS gave up ({self._highs.modelStatusToString(state).lower()})"
        return Solution(self._control.halted() or Status.NOT_CONVERGED, note=note)

    def constant_ranges(self) -> tuple[Floats, Floats] | None:
        """Right-hand-side ranging: how far each active row's constant may go in the same basis."""
        status, ranging = self._highs.getRanging()
        if status != highspy.HighsStatus.kOk:
            return None
        height = len(self._row_factors)
        low = -np.array(ranging.row_bound_up.value_)[:height] / self._row_factors
        high = -np.array(ranging.row_bound_dn.value_)[:height] / self._row_factors
        return low, high
