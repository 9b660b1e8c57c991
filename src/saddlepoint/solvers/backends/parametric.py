"""One LP on HiGHS that is solved for many right-hand sides, costs and coefficients, each from a given basis."""

from typing import Any

import highspy
import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.backends.highs import LinearSolver
from saddlepoint.solvers.core.control import SolveControl

_MOST_PLAIN_PIVOTS = 2_000
_DEVEX = 1  # steepest-edge weights would be worked out afresh for each basis that is set


class ParametricSolver(LinearSolver):
    """The program's rows must have no constants: those come with each solve."""

    def __init__(self, program: Program, control: SolveControl) -> None:
        super().__init__(program, control, presolves=False)
        control.note("HiGHS", "sequence", "of linear programs that share their bases")
        self._set("simplex_dual_edge_weight_strategy", _DEVEX)
        self._equal, self._rows = program.equal, np.arange(len(program.rows), dtype=np.int32)

    def set_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        scaled = values * self._row_factors[rows]
        for entry in zip(rows.tolist(), columns.tolist(), scaled.tolist(), strict=True):
            self._highs.changeCoeff(*entry)

    def solve_for(self, constants: Floats, basis: object = None) -> Solution:
        """With no `basis`, from that of the last solve."""
        highs, upper = self._highs, -constants * self._row_factors
        highs.changeRowsBounds(len(upper), self._rows, np.where(self._equal, upper, -np.inf), upper)
        if basis is not None:
            highs.setBasis(basis)
        highs.run()
        state = highs.getModelStatus()
        if state == highspy.HighsModelStatus.kInfeasible:
            return Solution(Status.INFEASIBLE)
        if state != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            return self.solve()
        found, cost = highs.getSolution(), highs.getObjectiveValue() / self._cost_factor
        multipliers = np.array(found.row_dual) * self._row_factors / -self._cost_factor
        return Solution(Status.OPTIMAL, np.array(found.col_value), cost, cost, multipliers)

    def solve_nearby(self, constants: Floats) -> Solution:
        """Unperturbed costs keep the last basis nearly optimal among ties. They may stall, so that is cut short."""
        found = Solution(Status.NOT_CONVERGED)
        for perturbation, most_pivots in ((0.0, _MOST_PLAIN_PIVOTS), (1.0, highspy.kHighsIInf)):
            if found.status is Status.NOT_CONVERGED:
                self._set("dual_simplex_cost_perturbation_multiplier", perturbation)
                self._set("simplex_iteration_limit", most_pivots)
                found = self.solve_for(constants)
        return found

    def basis(self) -> object:
        return self._highs.getBasis()

    def basic(self) -> tuple[Mask, Mask]:
        """Which columns are basic, and which rows' slacks."""
        basis: Any = self._highs.getBasis()
        is_basic = highspy.HighsBasisStatus.kBasic
        columns, rows = ([each == is_basic for each in part] for part in (basis.col_status, basis.row_status))
        return np.array(columns, bool), np.array(rows, bool)
