"""The master problem of a two-stage robust model, and the outcomes that it has learned of."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, size_of
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import GrowingSolver
from saddlepoint.solvers.robust.oracles import Oracle
from saddlepoint.solvers.robust.recourse import Outcome, Recourse
from saddlepoint.solvers.robust.stages import Stages, is_searchable


class CcgMaster:
    """Each outcome gets a copy of the recourse. The solver is kept, and extended in place."""

    def __init__(
        self,
        stages: Stages,
        oracle: Oracle,
        control: SolveControl,
        climbs_first: bool = False,
        start: Floats | None = None,
    ) -> None:
        self.stages, self.oracle, self.control = stages, oracle, control
        self.last_oracle = oracle
        self.builder = ProgramBuilder(stages.first)
        self.worst_cost = self.builder.add_variables(1)
        self.builder.cost += self.worst_cost
        self.scenarios: list[Floats] = []
        self.seen: list[Floats] = []  # outcomes that were learned from without a copy
        self._solver = GrowingSolver(control)
        self._trusts_climbing, self._random = climbs_first, np.random.default_rng(control.seed)
        self.add(oracle.region.start if start is None else start)

    def add(self, unknowns: Floats) -> bool:
        if any(np.allclose(unknowns, known, rtol=EXACT, atol=EXACT) for known in self.scenarios):
            return False
        self.scenarios.append(unknowns)
        self.builder.add_rows(self.stages.add_copy(self.builder, unknowns) - self.worst_cost)
        return True

    def add_cut(self, plan: Solution, outcome: Outcome) -> bool:
        return self.add(outcome.unknowns)

    def plan(self) -> Solution:
        found = self._solver.solve(self.builder.program())
        if found.point is None or not self.stages.first.definitions:
            return found
        return replace(
            found, point=evaluate_definitions(self.stages.first, found.point)
        )  # one that no copy uses yet is loose

    def recourse(self, point: Floats, stages: Stages | None = None) -> Recourse:
        stages, region = stages or self.stages, self.oracle.region
        form = stages.depending_on(stages.unknown, point, region.low, region.high)
        if not is_searchable(form, region.size):
            raise Halted(Status.NOT_CONVERGED, "the second stage of one plan is not convex")
        return Recourse(form.program, region.size, self.control)

    def worst(self, plan: Solution) -> tuple[Outcome, bool]:
        """The worst outcome found, and whether it is proved the worst. Climbing is tried first, being cheap."""
        assert plan.point is not None
        region, assumed = self.oracle.region, float(self.worst_cost.at(plan.point)[0])
        recourse = self.recourse(plan.point)
        self.last_oracle = oracle = self.oracle.suited_to(recourse)
        if oracle.corners is not None and not self._trusts_climbing:
            return recourse.worst_of(oracle.corners), True
        found = recourse.worst_of(
            np.array([recourse.alternating_search(start, region).unknowns for start in self.scenarios[-3:]])
        )
        if found.cost == -np.inf:  # the master has a limit, so the recourse has one in some scenario
            found = recourse.worst_of(np.array(self.scenarios))
        enough = assumed + self.control.tolerance * size_of(plan.cost)
        if self._trusts_climbing and self.stages.first.integer.any() and region.program.is_linear:
            found = recourse.perturb(found, region, self._random)
        is_news = found.cost > enough
        if found.cost == np.inf or (is_news and self._trusts_climbing):
            return found, False
        found = oracle.worst(recourse, found)
        self._trusts_climbing |= found.cost < np.inf and oracle.is_dear  # one upper bound is enough to show
        return found, True

    def completed(self, plan: Solution, outcome: Outcome) -> tuple[Floats, float]:
        assert plan.point is not None
        stages, point = self.stages, plan.point[: len(self.stages.now)].copy()
        point[stages.unknown] = outcome.unknowns
        if outcome.point is not None:
            point[stages.later] = outcome.point[len(outcome.unknowns) :][: stages.later.sum()]
        return point, plan.cost - float(self.worst_cost.at(plan.point)[0]) + outcome.cost


def warm_start_scenario(stages: Stages, oracle: Oracle, control: SolveControl) -> Floats | None:
    """Where each round takes a search, a bad outcome to begin with: the worst for a plan without whole numbers."""
    if not (oracle.is_dear and stages.first.integer.any() and stages.first.is_linear and stages.second.is_linear):
        return None
    trial = CcgMaster(replace(stages, first=stages.first.relaxed(), second=stages.second.relaxed()), oracle, control)
    plan = trial.plan()
    if plan.status is not Status.OPTIMAL or plan.point is None:
        return None
    return trial.recourse(plan.point).alternating_search(oracle.region.start, oracle.region).unknowns


class BendersMaster(CcgMaster):
    """After the first outcome, each gives one plane under its cost, or one that cuts off the plan."""

    def add_cut(self, plan: Solution, outcome: Outcome) -> bool:
        assert plan.point is not None
        stages, point = self.stages, self.completed(plan, outcome)[0]
        columns = stages.now & stages.second.used()
        form = stages.depending_on(columns, point, stages.second.lower[columns], stages.second.upper[columns])
        if form.obstacles is not None:  # a plane would not lie under the cost in this outcome
            return self.add(outcome.unknowns)
        by_plan = Recourse(form.program, int(columns.sum()), self.control)
        found, level = by_plan.at(point[columns]), self.worst_cost
        if found.cost == np.inf:
            found, level = by_plan.shortfall.at(point[columns]), Rows.of_numbers([0.0])
        if found.slopes is None:
            return self.add(outcome.unknowns)
        plane = Rows.of_matrix(found.slopes[None], np.flatnonzero(columns)) + float(
            found.cost - found.slopes @ point[columns]
        )
        if (plane - level).at(plan.point)[0] <= ROUNDING * size_of(found.cost) * (outcome.cost == np.inf):
            return self.add(outcome.unknowns)  # the solver's tolerance would swallow so shallow a cut
        self.builder.add_rows(plane - level)
        self.seen.append(outcome.unknowns)
        return True
