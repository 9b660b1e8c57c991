"""The master problems of two-stage robust optimization, with eta as the worst recourse cost.

    C&CG, for a scenario w_k:   a new copy y_k,  eta >= d'y_k,  A x + B y_k + C w_k <= b
    Benders optimality cut:     eta >= Q(x_k, w_k) + g'(x - x_k),  g a subgradient of Q in x
    Benders feasibility cut:      0 >= V(x_k, w_k) + g'(x - x_k),  V the least total violation

Each is a relaxation, so its optimum is a lower bound. Benders needs Q convex in x.
"""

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
from saddlepoint.solvers.robust.recourse import Recourse, RecourseSolution
from saddlepoint.solvers.robust.stages import Stages, is_searchable

_RESTARTS = 3  # the latest scenarios, from which the local search starts


class CcgMaster:
    """Each scenario gets a copy of the recourse. The solver is kept, and extended in place."""

    def __init__(
        self,
        stages: Stages,
        oracle: Oracle,
        control: SolveControl,
        heuristic_first: bool = False,
        start: Floats | None = None,
    ) -> None:
        """With `heuristic_first`, the exact oracle runs only when local search finds no cut."""
        self.stages, self.oracle, self.control = stages, oracle, control
        self.last_oracle = oracle
        self.builder = ProgramBuilder(stages.first)
        self.eta = self.builder.add_variables(1)
        self.builder.cost += self.eta
        self.scenarios: list[Floats] = []
        self.cut_scenarios: list[Floats] = []  # those that were used without a copy
        self._solver = GrowingSolver(control)
        self._heuristic_first = heuristic_first
        self._random = np.random.default_rng(control.seed)
        self.add_scenario(oracle.region.start if start is None else start)

    def add_scenario(self, scenario: Floats) -> bool:
        """False if the master has it already."""
        if any(np.allclose(scenario, known, rtol=EXACT, atol=EXACT) for known in self.scenarios):
            return False
        self.scenarios.append(scenario)
        self.builder.add_rows(self.stages.add_copy(self.builder, scenario) - self.eta)
        return True

    def add_cut(self, solution: Solution, worst: RecourseSolution) -> bool:
        return self.add_scenario(worst.scenario)

    def solve(self) -> Solution:
        found = self._solver.solve(self.builder.program())
        if found.point is None or not self.stages.first.definitions:
            return found
        # A function's column is loose until some copy uses it.
        return replace(found, point=evaluate_definitions(self.stages.first, found.point))

    def recourse_at(self, point: Floats, stages: Stages | None = None) -> Recourse:
        """Q(x, .) for the first stage of that point."""
        stages, region = stages or self.stages, self.oracle.region
        form = stages.second_stage_in(stages.uncertain, point, region.low, region.high)
        if not is_searchable(form, region.size):
            raise Halted(Status.NOT_CONVERGED, "the second stage of one plan is not convex")
        return Recourse(form.program, region.size, self.control)

    def solve_subproblem(self, solution: Solution) -> tuple[RecourseSolution, bool]:
        """The worst scenario found, and whether it is proved the worst."""
        assert solution.point is not None
        recourse = self.recourse_at(solution.point)
        self.last_oracle = oracle = self.oracle.suited_to(recourse)
        if oracle.vertices is not None and not self._heuristic_first:
            return recourse.worst_of(oracle.vertices), True
        found = self._search_locally(recourse)
        eta = float(self.eta.at(solution.point)[0])
        is_violated = found.cost > eta + self.control.tolerance * size_of(solution.cost)
        if found.cost == np.inf or (is_violated and self._heuristic_first):
            return found, False
        found = oracle.worst(recourse, found)
        # Once there is an incumbent, an expensive oracle is kept for the proof.
        self._heuristic_first |= found.cost < np.inf and oracle.is_expensive
        return found, True

    def _search_locally(self, recourse: Recourse) -> RecourseSolution:
        region, starts = self.oracle.region, self.scenarios[-_RESTARTS:]
        ends = [recourse.alternating_search(start, region).scenario for start in starts]
        found = recourse.worst_of(np.array(ends))
        if found.cost == -np.inf:  # the master is bounded, so the recourse is in some scenario
            found = recourse.worst_of(np.array(self.scenarios))
        if self._heuristic_first and self.stages.first.integer.any() and region.program.is_linear:
            found = recourse.perturb(found, region, self._random)
        return found

    def full_point(self, solution: Solution, worst: RecourseSolution) -> tuple[Floats, float]:
        """The first stage with that scenario and its recourse, and their total cost."""
        assert solution.point is not None
        stages = self.stages
        point = solution.point[: len(stages.uncertain)].copy()
        point[stages.uncertain] = worst.scenario
        if worst.point is not None:
            point[stages.recourse] = worst.point[len(worst.scenario) :][: stages.recourse.sum()]
        first_stage_cost = solution.cost - float(self.eta.at(solution.point)[0])
        return point, first_stage_cost + worst.cost


class BendersMaster(CcgMaster):
    """After the first scenario, each gives a cut. Where that would not do, it gets a copy."""

    def add_cut(self, solution: Solution, worst: RecourseSolution) -> bool:
        assert solution.point is not None
        stages, second = self.stages, self.stages.second
        point = self.full_point(solution, worst)[0]
        linking = stages.here_and_now & second.used()
        form = stages.second_stage_in(linking, point, second.lower[linking], second.upper[linking])
        if form.obstacles is not None:  # Q is not convex in x in this scenario
            return self.add_scenario(worst.scenario)

        recourse, iterate = Recourse(form.program, int(linking.sum()), self.control), point[linking]
        found, limit = recourse.solve_at(iterate), self.eta  # for an optimality cut
        if found.cost == np.inf:  # for a feasibility cut
            found, limit = recourse.phase_one.solve_at(iterate), Rows.of_numbers([0.0])
        if found.gradient is None:
            return self.add_scenario(worst.scenario)
        intercept = float(found.cost - found.gradient @ iterate)
        cut = Rows.of_matrix(found.gradient[None], np.flatnonzero(linking)) + intercept - limit

        # The solver's tolerance would swallow a shallow feasibility cut.
        least_depth = ROUNDING * size_of(found.cost) * (worst.cost == np.inf)
        if cut.at(solution.point)[0] <= least_depth:
            return self.add_scenario(worst.scenario)
        self.builder.add_rows(cut)
        self.cut_scenarios.append(worst.scenario)
        return True


def warm_start_scenario(stages: Stages, oracle: Oracle, control: SolveControl) -> Floats | None:
    """Where each master is a MILP, a bad scenario to begin with: one for the LP relaxation."""
    first, second, region = stages.first, stages.second, oracle.region
    if not (oracle.is_expensive and first.integer.any() and first.is_linear and second.is_linear):
        return None
    relaxation = replace(stages, first=first.relaxed(), second=second.relaxed())
    master = CcgMaster(relaxation, oracle, control)
    solution = master.solve()
    if solution.status is not Status.OPTIMAL or solution.point is None:
        return None
    return master.recourse_at(solution.point).alternating_search(region.start, region).scenario
