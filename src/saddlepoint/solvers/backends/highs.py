"""Linear and mixed-integer linear programs on HiGHS, kept alive and changed in place between solves."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK
from saddlepoint.solvers.backends.scaling import factors
from saddlepoint.solvers.core.control import Halted, SolveControl

_STATE = highspy.HighsModelStatus
_STOPPED = (_STATE.kInterrupt, _STATE.kTimeLimit)
_BRISK: dict[str, Any] = {
    **{"mip_heuristic_effort": 0.0, "mip_allow_restart": False, "mip_pscost_minreliable": 0},
    "mip_allow_cut_separation_at_nodes": False,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}
_SECOND_OPINIONS = (("simplex_strategy", 4, 1), ("solver", "ipm", "choose"))  # 4 is the primal simplex, and 1 the dual
_WATCHED_FROM = 20_000  # terms from which an LP may take long enough to need Stop


def _taken(status: Any) -> None:
    """HiGHS leaves out what it refuses, and would then solve the rest as if it were the whole."""
    if status == highspy.HighsStatus.kError:
        raise Halted(Status.NOT_CONVERGED, "a number is too large for HiGHS; use larger units")


class LinearSolver:
    def __init__(self, program: Program, control: SolveControl, presolves: bool = True) -> None:
        self._control = control
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._width = 0
        self._row_factors = np.zeros(0)
        self._cost, self._cost_factor = program.cost, 1.0
        self._terms, self._cutoff = 0, np.inf
        self._is_integer = self._is_contradictory = False
        settings: dict[str, Any] = {"output_flag": False, "small_matrix_value": 1e-12, "random_seed": control.seed}
        settings |= {"mip_rel_gap": control.tolerance / 2, "mip_abs_gap": min(control.tolerance, SOLVER_SLACK) / 2}
        settings |= dict.fromkeys(("primal_feasibility_tolerance", "dual_feasibility_tolerance"), control.row_tolerance)
        settings["mip_feasibility_tolerance"] = 10 * control.row_tolerance
        settings |= _BRISK if control.is_brisk else {}
        settings |= {} if presolves and not control.is_second_opinion else {"presolve": "off"}
        for name, value in settings.items():
            self._highs.setOptionValue(name, value)
        self.extend(program)

    def extend(self, program: Program) -> None:
        """Takes on the columns and rows that the program has gained, and its cost."""
        new = slice(self._width, program.width)
        _taken(self._highs.addVars(program.width - self._width, program.lower[new], program.upper[new]))
        whole = (self._width + np.flatnonzero(program.integer[new])).astype(np.int32)
        if len(whole):
            self._highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
            self._is_integer = True
        self._width = program.width
        known = len(self._row_factors)
        self._add_rows(
            program.rows[np.arange(known, len(program.rows))] if known else program.rows, program.equal[known:]
        )
        self.set_cost(program.cost)

    def add_columns(self, more: Program) -> None:
        """`more` has the same rows over new columns, which join those there are."""
        terms, costs = more.rows, more.cost.weighed(np.array([self._cost_factor]), more.width)
        order = np.argsort(terms.left, kind="stable")
        starts = np.searchsorted(terms.left[order], np.arange(more.width)).astype(np.int32)
        entries = terms.row[order].astype(np.int32), (terms.value * self._row_factors[terms.row])[order]
        self._highs.addCols(more.width, costs, more.lower, more.upper, len(order), starts, *entries)
        self._cost += replace(more.cost.varying(), left=more.cost.left + self._width)
        self._width += more.width

    def _add_rows(self, rows: Rows, equal: Mask) -> None:
        rows = rows.merged()
        scale = factors(rows)
        rows, lengths = rows * scale, rows.lengths()
        self._is_contradictory |= bool(
            ((lengths == 0) & (np.where(equal, abs(rows.constant), rows.constant) > SOLVER_SLACK)).any()
        )
        starts = (np.cumsum(lengths) - lengths).astype(np.int32)
        ends = np.where(equal, -rows.constant, -np.inf), -rows.constant
        _taken(self._highs.addRows(len(rows), *ends, len(rows.value), starts, rows.left.astype(np.int32), rows.value))
        self._row_factors = np.concatenate([self._row_factors, scale])
        self._terms += len(rows.value)

    def set_cost(self, cost: Rows) -> None:
        self._cost, self._cost_factor = cost, float(factors(cost)[0])
        slopes = cost.weighed(np.array([self._cost_factor]), self._width)
        self._highs.changeColsCost(self._width, np.arange(self._width, dtype=np.int32), slopes)
        self._highs.changeObjectiveOffset(float(cost.constant[0]) * self._cost_factor)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def solve(self) -> Solution:
        if self._is_contradictory:
            return Solution(Status.INFEASIBLE)
        state = self._run()
        if state not in (_STATE.kOptimal, _STATE.kInfeasible, _STATE.kModelEmpty, *_STOPPED):
            return self._without_optimum(state)
        if state == _STATE.kInfeasible and len(self._cost.value):  # presolve can mistake a ray for a contradiction
            return self._without_optimum(state)
        return Solution(Status.INFEASIBLE) if state == _STATE.kInfeasible else self._found(state in _STOPPED)

    def solve_again(self, cutoff: float = np.inf) -> Solution:
        """After a change of bounds, from the last basis and without prices: a node of a search has no time for more.

        A program whose cost is proved to pass the cutoff counts as infeasible.
        """
        highs = self._highs
        if cutoff != self._cutoff:
            self._cutoff = cutoff
            highs.setOptionValue("objective_bound", cutoff * self._cost_factor)
        highs.run()
        state = highs.getModelStatus()
        for name, other, usual in _SECOND_OPINIONS:
            if state == _STATE.kUnknown:  # the dual simplex often cannot confirm its own proof that there is no point
                highs.setOptionValue(name, other)
                highs.clearSolver()
                highs.run()
                state = highs.getModelStatus()
                highs.setOptionValue(name, usual)
        if state in (_STATE.kInfeasible, _STATE.kObjectiveBound):
            return Solution(Status.INFEASIBLE)
        if state != _STATE.kOptimal or self._is_contradictory:
            return self.solve()
        cost = highs.getObjectiveValue() / self._cost_factor
        return Solution(Status.OPTIMAL, np.array(highs.getSolution().col_value), cost, cost)

    def _run(self) -> Any:
        highs = self._highs
        highs.clearCallbacks()
        if np.isfinite(
            self._control.deadline
        ):  # an LP's clock runs on from solve to solve, and a search's starts afresh
            spent = 0.0 if self._is_integer else highs.getRunTime()
            highs.setOptionValue("time_limit", spent + self._control.seconds_left)
        if self._is_integer:
            highs.cbMipInterrupt.subscribe(self._on_node)
            if self._control.on_bounds:
                highs.cbMipImprovingSolution.subscribe(self._on_point)
        elif self._terms > _WATCHED_FROM:
            highs.cbSimplexInterrupt.subscribe(self._on_pivot)
        highs.run()
        highs.clearCallbacks()  # they refer to this object, which would never be freed
        return highs.getModelStatus()

    def _on_pivot(self, event: Any) -> None:
        event.interrupt(self._control.halted() is not None)

    def _on_node(self, event: Any) -> None:
        self._on_pivot(event)
        if self._control.on_bounds:
            self._control.on_bounds(event.data_out.mip_dual_bound / self._cost_factor, np.inf, None)

    def _on_point(self, event: Any) -> None:
        point = np.array(event.data_out.mip_solution)
        assert self._control.on_bounds
        self._control.on_bounds(
            event.data_out.mip_dual_bound / self._cost_factor, float(self._cost.at(point)[0]), point
        )

    def _found(self, interrupted: bool) -> Solution:
        info, solution = self._highs.getInfo(), self._highs.getSolution()
        status = (self._control.halted() or Status.LIMIT) if interrupted else Status.OPTIMAL
        bound = info.mip_dual_bound / self._cost_factor if self._is_integer else -np.inf
        if interrupted and info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Solution(status, bound=bound)
        point = np.array(solution.col_value, np.float64)
        cost = float(self._cost.at(point)[0])
        if self._is_integer or interrupted:
            return Solution(status, point, cost, min(bound, cost))
        multipliers = -np.array(solution.row_dual) * self._row_factors / self._cost_factor
        return Solution(status, point, cost, cost, multipliers, ranges=self.constant_ranges)

    def _without_optimum(self, state: Any) -> Solution:
        """Without a cost nothing is unbounded, which settles "infeasible or unbounded"."""
        cost = self._cost
        self.set_cost(Rows.of_numbers([0.0]))
        self._highs.clearSolver()
        feasibility = self._run()
        found = self._found(False) if feasibility == _STATE.kOptimal else None
        self.set_cost(cost)
        if found is None:
            is_empty = feasibility == _STATE.kInfeasible or (state, feasibility) == (
                _STATE.kInfeasible,
                _STATE.kUnknown,
            )
            return Solution(Status.INFEASIBLE) if is_empty else self._failure(feasibility)
        if state not in (_STATE.kUnbounded, _STATE.kUnboundedOrInfeasible):
            self._highs.setOptionValue("presolve", "off")
            self._highs.clearSolver()
            state = self._run()
        if state in (_STATE.kUnbounded, _STATE.kUnboundedOrInfeasible):
            return Solution(Status.UNBOUNDED, found.point, -np.inf)
        return self._found(False) if state == _STATE.kOptimal else self._failure(state)

    def _failure(self, state: Any) -> Solution:
        note = f"HiGHS gave up ({self._highs.modelStatusToString(state).lower()})"
        return Solution(self._control.halted() or Status.NOT_CONVERGED, note=note)

    def constant_ranges(self) -> tuple[Floats, Floats] | None:
        """After an LP: how far each binding row's constant may fall and rise before the basis changes."""
        status, ranging = self._highs.getRanging()
        if status != highspy.HighsStatus.kOk:
            return None
        height = len(self._row_factors)
        ends = (np.array(part.value_)[:height] for part in (ranging.row_bound_up, ranging.row_bound_dn))
        low, high = (-end / self._row_factors for end in ends)
        return low, high
