"""The master problem of a two-stage robust model, and the outcomes that it has learned of."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.arrays import Floats
from saddlepoint.model.draft import Draft
from saddlepoint.model.functions import completed
from saddlepoint.model.program import Solution
from saddlepoint.model.result import Status
from saddlepoint.model.rows import Rows
from saddlepoint.model.tolerances import EXACT, ROUNDING, size_of
from saddlepoint.solvers.dispatch import GrowingSolver
from saddlepoint.solvers.robust.oracles import Oracle
from saddlepoint.solvers.robust.recourse import Outcome, Recourse
from saddlepoint.solvers.robust.stages import Stages, is_searchable
from saddlepoint.solvers.watch import Halted, Watch


class Generation:
    """Each outcome gets a copy of the recourse. The solver is kept, and extended in place."""

    def __init__(
        self, stages: Stages, oracle: Oracle, watch: Watch, climbs_first: bool = False, start: Floats | None = None
    ) -> None:
        self.stages, self.oracle, self.watch = stages, oracle, watch
        self.last_oracle = oracle
        self.draft = Draft(stages.first)
        self.worst_cost = self.draft.add_variables(1)
        self.draft.cost += self.worst_cost
        self.scenarios: list[Floats] = []
        self.seen: list[Floats] = []  # outcomes that were learned from without a copy
        self._solver = GrowingSolver(watch)
        self._trusts_climbing, self._random = climbs_first, np.random.default_rng(watch.seed)
        self.add(oracle.region.start if start is None else start)

    def add(self, unknowns: Floats) -> bool:
        if any(np.allclose(unknowns, known, rtol=EXACT, atol=EXACT) for known in self.scenarios):
            return False
        self.scenarios.append(unknowns)
        self.draft.add_rows(self.stages.add_copy(self.draft, unknowns) - self.worst_cost)
        return True

    def learn(self, plan: Solution, outcome: Outcome) -> bool:
        return self.add(outcome.unknowns)

    def plan(self) -> Solution:
        found = self._solver.solve(self.draft.program())
        if found.point is None or not self.stages.first.definitions:
            return found
        return replace(found, point=completed(self.stages.first, found.point))  # one that no copy uses yet is loose

    def recourse(self, point: Floats, stages: Stages | None = None) -> Recourse:
        stages, region = stages or self.stages, self.oracle.region
        form = stages.depending_on(stages.unknown, point, region.low, region.high)
        if not is_searchable(form, region.size):
            raise Halted(Status.NOT_CONVERGED, "the second stage of one plan is not convex")
        return Recourse(form.program, region.size, self.watch)

    def worst(self, plan: Solution) -> tuple[Outcome, bool]:
        """The worst outcome found, and whether it is proved the worst. Climbing is tried first, being cheap."""
        assert plan.point is not None
        region, assumed = self.oracle.region, float(self.worst_cost.at(plan.point)[0])
        recourse = self.recourse(plan.point)
        self.last_oracle = oracle = self.oracle.suited_to(recourse)
        if oracle.corners is not None and not self._trusts_climbing:
            return recourse.worst_of(oracle.corners), True
        found = recourse.worst_of(np.array([recourse.climbed(start, region).unknowns for start in self.scenarios[-3:]]))
        if found.cost == -np.inf:  # the master has a limit, so the recourse has one in some scenario
            found = recourse.worst_of(np.array(self.scenarios))
        enough = assumed + self.watch.tolerance * size_of(plan.cost)
        if self._trusts_climbing and self.stages.first.integer.any() and region.program.is_linear:
            found = recourse.shaken(found, region, self._random)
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


def rehearsed(stages: Stages, oracle: Oracle, watch: Watch) -> Floats | None:
    """Where each round takes a search, a bad outcome to begin with: the worst for a plan without whole numbers."""
    if not (oracle.is_dear and stages.first.integer.any() and stages.first.is_linear and stages.second.is_linear):
        return None
    trial = Generation(replace(stages, first=stages.first.relaxed(), second=stages.second.relaxed()), oracle, watch)
    plan = trial.plan()
    if plan.status is not Status.OPTIMAL or plan.point is None:
        return None
    return trial.recourse(plan.point).climbed(oracle.region.start, oracle.region).unknowns


class Benders(Generation):
    """After the first outcome, each gives one plane under its cost, or one that cuts off the plan."""

    def learn(self, plan: Solution, outcome: Outcome) -> bool:
        assert plan.point is not None
        stages, point = self.stages, self.completed(plan, outcome)[0]
        columns = stages.now & stages.second.used()
        form = stages.depending_on(columns, point, stages.second.lower[columns], stages.second.upper[columns])
        if form.obstacles is not None:  # a plane would not lie under the cost in this outcome
            return self.add(outcome.unknowns)
        by_plan = Recourse(form.program, int(columns.sum()), self.watch)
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
        self.draft.add_rows(plane - level)
        self.seen.append(outcome.unknowns)
        return True
