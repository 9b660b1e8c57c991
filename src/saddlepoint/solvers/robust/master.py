"""The master problems of two-stage robust optimization, with eta as the worst recourse cost.

    C&CG, for a scenario w_k:   a new copy y_k,  eta >= d'y_k,  A x + B y_k + C w_k <= b
    Benders optimality cut:     eta >= Q(x_k, w_k) + g'(x - x_k),  g a subgradient of Q in x
    Benders feasibility cut:      0 >= V(x_k, w_k) + g'(x - x_k),  V the least total violation

Each is a relaxation, so its optimum is a lower bound. Benders needs Q convex in x. A large MILP is solved
to a loose gap while the scenarios are the larger error; its dual bound is a lower bound all the same.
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
from saddlepoint.solvers.rewrites.dominance import variable_upper_bounds
from saddlepoint.solvers.robust.oracles import Oracle, Overdue
from saddlepoint.solvers.robust.recourse import Recourse, RecourseSolution
from saddlepoint.solvers.robust.stages import Stages, is_searchable

_RESTARTS = 3  # the latest scenarios, from which the local search starts
_RANDOM_STARTS = 50
_MOST_AT_ONCE = 4  # scenarios from one local search
_MANY_INTEGERS = 100  # from which a master is first solved loosely, and from the last plan
_FIRST_GAP, _NARROWING = 0.015, 10  # as a tolerance, of which a search uses half
_FIRST_SECONDS = 3.0
_MASTER_SHARE, _LEAST_SHARED_SECONDS = 0.85, 15.0  # of the time that is left, if that is so much
_LAST_GAPS = (6, 3)  # times the master's usual share of the tolerance: gaps that can still end the run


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
        self._is_large = stages.first.integer.sum() >= _MANY_INTEGERS
        self._set_gap(max(_FIRST_GAP, _LAST_GAPS[0] * control.tolerance) if self._is_large else control.tolerance)
        self._last: Solution | None = None
        self._is_solved = False
        self._runners_up: list[Floats] = []
        self._heuristic_first, self._is_oracle_slow = heuristic_first, False
        self._random = np.random.default_rng(control.seed)
        self.add_scenario(oracle.region.start if start is None else start)

    def _set_gap(self, gap: float) -> None:
        self._gap, self._is_solved = gap, False
        is_brisk = self.control.is_brisk and not self._is_large
        self._solver = GrowingSolver(replace(self.control, tolerance=gap, is_brisk=is_brisk))

    @property
    def is_loose(self) -> bool:
        return self._gap > self.control.tolerance

    def add_scenario(self, scenario: Floats) -> bool:
        """False if the master has it already."""
        if any(np.allclose(scenario, known, rtol=EXACT, atol=EXACT) for known in self.scenarios):
            return False
        self.scenarios.append(scenario)
        width = self.builder.width
        self.builder.add_rows(self.stages.add_copy(self.builder, scenario) - self.eta)
        if self.stages.first.binary.any() and (program := self.builder.program()).is_linear:
            own = np.arange(program.width) >= width
            self.builder.add_rows(variable_upper_bounds(program.keeping(program.rows.touching(own)), own))
        self._is_solved = False
        return True

    def add_cut(self, solution: Solution, worst: RecourseSolution) -> bool:
        are_new = [self.add_scenario(scenario) for scenario in (worst.scenario, *self._runners_up)]
        return any(are_new)

    def refine(self, solution: Solution, worst: RecourseSolution) -> bool:
        """Adds the cut, and narrows a loose master's gap once that is the larger error. False if nothing changed."""
        if solution.status is Status.FEASIBLE:  # the search was cut short, and goes on
            if self.is_violated(solution, worst):
                self.add_cut(solution, worst)
            return True
        if not self.is_loose:
            return self.add_cut(solution, worst)
        is_cut = self.is_violated(solution, worst) and self.add_cut(solution, worst)
        if not is_cut:
            gaps = (times * self.control.tolerance for times in _LAST_GAPS)
            self._set_gap(next((gap for gap in gaps if gap <= self._gap / 2), self.control.tolerance))
        elif self._violation(solution, worst) < solution.cost - solution.bound:
            self._set_gap(max(self._gap / _NARROWING, min(self._gap, _LAST_GAPS[0] * self.control.tolerance)))
        return True

    def solve(self) -> Solution:
        if self._last and self._is_solved:
            return self._last
        last = self._last.point if self._last and self._is_large else None
        start = None if last is None else last[: self.stages.first.width]
        found = self._solver.solve(self.builder.program(), start, self._patience())
        if found.point is not None and self.stages.first.definitions:
            # A function's column is loose until some copy uses it.
            found = replace(found, point=evaluate_definitions(self.stages.first, found.point))
        self._last, self._is_solved = found, found.status is not Status.FEASIBLE
        return found

    def _patience(self) -> float:
        """A large master gives its first plan soon, and its last in time for the subproblem."""
        if not self._is_large:
            return np.inf
        if self._last is None:
            return _FIRST_SECONDS
        left = self.control.seconds_left
        return _MASTER_SHARE * left if left > _LEAST_SHARED_SECONDS else np.inf

    def recourse_at(self, point: Floats, stages: Stages | None = None) -> Recourse:
        """Q(x, .) for the first stage of that point."""
        stages, region = stages or self.stages, self.oracle.region
        form = stages.second_stage_in(stages.uncertain, point, region.low, region.high)
        if not is_searchable(form, region.size):
            raise Halted(Status.NOT_CONVERGED, "the second stage of one plan is not convex")
        return Recourse(form.program, region.size, self.control)

    def _violation(self, solution: Solution, worst: RecourseSolution) -> float:
        assert solution.point is not None
        return worst.cost - float(self.eta.at(solution.point)[0])

    def is_violated(self, solution: Solution, worst: RecourseSolution) -> bool:
        return self._violation(solution, worst) > self.control.tolerance * size_of(solution.cost)

    def solve_subproblem(
        self, solution: Solution, seconds: float = np.inf, goal: float = -np.inf
    ) -> tuple[RecourseSolution, bool]:
        """The worst scenario found, and whether it is proved the worst.

        The oracle has `seconds` for a MILP. A plan that seems to cost no more than `goal` is worth its proof.
        """
        assert solution.point is not None
        recourse, self._runners_up = self.recourse_at(solution.point), []
        self.last_oracle = oracle = self.oracle.suited_to(recourse)
        if oracle.vertices is not None and not self._heuristic_first:
            return recourse.worst_of(oracle.vertices), True
        found = self._search_locally(recourse, solution)
        may_be_last = self._is_large and solution.cost + self._violation(solution, found) <= goal
        can_wait = self.is_violated(solution, found) or (self.is_loose and self._is_oracle_slow)
        if found.cost == np.inf or (self._heuristic_first and can_wait and not may_be_last):
            return found, False
        try:
            found = oracle.worst(recourse, found, seconds)
        except Overdue as overdue:
            return max(overdue.known, self.search_widely(solution), key=lambda end: end.cost), False
        # Once there is an incumbent, an expensive oracle is kept for the proof.
        self._heuristic_first |= found.cost < np.inf and oracle.is_expensive
        return found, True

    def search_widely(self, solution: Solution) -> RecourseSolution:
        """The worst scenario that can be found without a MILP. From now on the local search tries harder."""
        assert solution.point is not None
        self._heuristic_first = self._is_oracle_slow = True
        return self._search_locally(self.recourse_at(solution.point), solution)

    def _search_locally(self, recourse: Recourse, solution: Solution) -> RecourseSolution:
        region, starts = self.oracle.region, self.scenarios[-_RESTARTS:]
        ends = [recourse.alternating_search(start, region) for start in starts]
        found = recourse.worst_of(np.array([end.scenario for end in ends]))
        if found.cost == -np.inf:  # the master is bounded, so the recourse is in some scenario
            found = recourse.worst_of(np.array(self.scenarios))
        if not (self._heuristic_first and region.program.is_linear):
            return found
        is_milp = self.stages.first.integer.any()
        if is_milp or self._is_oracle_slow or not self.is_violated(solution, found):
            ends += recourse.perturb(found, region, self._random)
        if self._is_oracle_slow and not any(self.is_violated(solution, end) for end in ends):
            # The master's own scenarios tie at its optimum, and each is a foothold.
            ends += [recourse.alternating_search(start, region) for start in self.scenarios]
            directions = self._random.normal(size=(_RANDOM_STARTS, region.size))
            ends += [recourse.alternating_search(region.furthest(way), region) for way in directions]
        ranked = sorted([found, *ends], key=lambda end: -end.cost)
        if self._is_oracle_slow and not is_milp:  # further copies cost a warm LP little
            violated = {end.scenario.tobytes(): end.scenario for end in ranked if self.is_violated(solution, end)}
            self._runners_up = list(violated.values())[:_MOST_AT_ONCE]
        return ranked[0]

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
        self._is_solved = False
        return True


def warm_start_scenario(stages: Stages, oracle: Oracle, control: SolveControl) -> tuple[Floats, float] | None:
    """Where each master is a MILP, a bad scenario to begin with: one for the LP relaxation. With that LP's bound."""
    first, second, region = stages.first, stages.second, oracle.region
    if not (oracle.is_expensive and first.integer.any() and first.is_linear and second.is_linear):
        return None
    relaxation = replace(stages, first=first.relaxed(), second=second.relaxed())
    master = CcgMaster(relaxation, oracle, control)
    solution = master.solve()
    if solution.status is not Status.OPTIMAL or solution.point is None:
        return None
    return master.recourse_at(solution.point).alternating_search(region.start, region).scenario, solution.bound
