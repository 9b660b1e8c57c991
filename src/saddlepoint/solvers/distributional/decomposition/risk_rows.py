"""Constraints with `expect` or `cvar` of the first stage alone, as cuts for the master.

    h(x) + max_{p in P} sum_s p_s loss_s(x) <= 0

The loss is a second stage of its own, with rows for its kinks only. So the worst weights at a point
that violates the constraint, and the scenarios' cuts there, give a valid cut that removes the point.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK, size_of
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.workers import Workers
from saddlepoint.solvers.distributional.decomposition.recourse import Recourse
from saddlepoint.solvers.distributional.decomposition.stages import Stages
from saddlepoint.solvers.distributional.decomposition.subproblems import Request
from saddlepoint.solvers.distributional.weights import worst_weights


class RiskRows:
    def __init__(self, lines: list[Stages], workers: Workers, control: SolveControl) -> None:
        self._lines, self._control = [(stages, Recourse(stages, workers)) for stages in lines], control

    def separate(self, solution: Floats) -> Rows:
        """A cut for each constraint that the master's solution violates."""
        cuts = []
        for stages, recourse in self._lines:
            point = evaluate_definitions(stages.first, solution[: stages.first.width])
            found = recourse.evaluate(Request(point), self._control) if recourse.has_values else Status.ERROR
            if isinstance(found, Status):
                raise Halted(Status.NOT_CONVERGED, "a rule has no value at some sample")
            weights = worst_weights(stages.ambiguity, found.values, self._control)
            cut = (stages.first.cost + found.cuts(weights, np.zeros(len(weights), np.int64))).merged()
            cuts.append(cut[cut.at(point) > 2 * SOLVER_SLACK * size_of(cut.magnitude(point))])
        return Rows.stacked(cuts)
