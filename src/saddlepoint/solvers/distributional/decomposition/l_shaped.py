"""`l-shaped`: Benders' decomposition over scenarios (Van Slyke and Wets), multi-cut and regularized.

    repeat:  the master gives x, and a lower bound                                   `master`
             every scenario's LP is solved at x                                      `recourse`
             if one is infeasible, add feasibility cuts; else optimality cuts        `cuts`
             c(x) + max_{p in P} sum_s p_s Q_s(x) is an upper bound

With integer recourse the scenarios' MILPs are solved only at points that the cuts of their
relaxations do not remove (Angulo, Ahmed and Dey). If the cuts cannot settle the model, as when it is
unbounded, the extensive form takes over.
"""

from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import capitalised
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.tolerances import ROUNDING, exceeds
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.risk_constraints import DroModel, dro_model_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.core.workers import Threads, Workers
from saddlepoint.solvers.distributional import solving
from saddlepoint.solvers.distributional.answering import answer_on_samples
from saddlepoint.solvers.distributional.decomposition.cuts import Cuts
from saddlepoint.solvers.distributional.decomposition.master import Master
from saddlepoint.solvers.distributional.decomposition.recourse import Evaluation, Recourse
from saddlepoint.solvers.distributional.decomposition.risk_rows import RiskRows
from saddlepoint.solvers.distributional.decomposition.stages import Stages, split_stages, stages_of
from saddlepoint.solvers.distributional.decomposition.subproblems import Request
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.distributional.weights import worst_weights
from saddlepoint.solvers.framework.master_subproblem import SubproblemResult, master_subproblem_loop
from saddlepoint.solvers.framework.run import Run

CUTS = Option(
    "cuts",
    "Most cuts in a round, each for one group of scenarios; by default it follows the model's size.",
    None,
    "integer",
    least=1,
)
_USUAL_GROUPS, _MILP_GROUPS = 100, 20  # each cut slows a MILP master down
_FEW_LINKS, _MOST_REWEIGHTED = 8, 3_000  # above so many linking decisions, so many scenarios each get a cut
_TIGHTER = 10  # than the tolerance, since a flat cost leaves the plan less accurate than its value
_MOST_EXTENSIVE_TERMS = 5_000_000
_STEP = Step(
    "One scenario at a time",
    "With the plan fixed, each scenario is a small program of its own. Its prices give a plane below its cost for "
    "every plan. The best plan for the planes so far gives a bound, and the next plan is sought near the best one yet.",
    formula=r"\theta_s \ge Q_s(x^k) + \pi_s^\top T_s\, (x - x^k)",
)
_INTEGER_STEP = Step(
    "Exact cuts for whole-number recourse",
    "Where the planes do not rule a plan out, its scenarios are solved with their whole numbers. The planes are then "
    "raised to the true cost at that plan, and nowhere else.",
    formula=r"\theta_s \ge \ell_s(x) + \big(Q_s(x^k) - \ell_s(x^k)\big) \big(1 - \|x - x^k\|_1\big)",
)


def _count_groups(stages: Stages) -> int:
    count, links = len(stages.ambiguity.weights), len(np.unique(stages.second.linking.column))
    if stages.first.integer.any() and not stages.second.integer.any():
        return _MILP_GROUPS
    needs_each = not stages.ambiguity.is_fixed and links > _FEW_LINKS and count <= _MOST_REWEIGHTED
    return count if needs_each else _USUAL_GROUPS


class _Decomposition:
    def __init__(self, lines: list[Stages], run: Run, workers: Workers, by_tangents: bool) -> None:
        stages, *others = lines
        self._stages, self._run, self._workers = stages, run, workers
        self._recourse = Recourse(stages, workers)
        self._control = replace(run.control, tolerance=run.control.tolerance / _TIGHTER)
        mean = self._recourse.mean_features(stages.ambiguity.weights)
        self._master = Master(stages, mean, RiskRows(others, workers, self._control), self._control)
        groups = run.options.integer("cuts", _count_groups(stages))
        self._cuts = Cuts(self._master.work, stages, groups, by_tangents)
        self._is_integer = bool(stages.second.integer.any())
        self._seen: set[tuple[bytes, bool]] = set()
        self.best: Evaluation | None = None
        self._least_cost = np.inf
        run.explain(_STEP, *[_INTEGER_STEP] * self._is_integer)
        run.explain(*(self._cuts.epigraph.steps if self._cuts.epigraph else ()))

    def iterate(self) -> Answer:
        """The status and the bounds, with the first stage alone."""
        run, control = self._run, self._run.control
        if not self._recourse.has_values:
            return Answer(Status.NOT_CONVERGED, note="a function has no value at some sample")
        run.control = control if self._is_integer else self._control
        try:
            found = master_subproblem_loop(self._master.solve, self._examine, run, sought="each scenario's recourse")
        except Halted as halt:
            found = run.best_known(halt.status, halt.note)
        finally:
            run.control = control
        return replace(found, status=Status.OPTIMAL, note="") if control.closes(found.bound, found.cost) else found

    def _evaluate(self, request: Request) -> Evaluation | None:
        """None if some scenario is infeasible."""
        found = self._recourse.evaluate(request, self._control)
        if found is Status.UNBOUNDED:
            raise Halted(Status.NOT_CONVERGED, "some scenario's recourse has no limit")
        return None if isinstance(found, Status) else found

    def _examine(self, solution: Solution) -> SubproblemResult:
        assert solution.point is not None
        first, ambiguity, is_plan = self._stages.first, self._stages.ambiguity, not self._master.is_relaxed
        whole, point = solution.point, solution.point[: first.width].clip(first.lower, first.upper)
        point = evaluate_definitions(first, np.where(first.integer & is_plan, point.round(), point))
        own_cost = float(first.cost.at(point)[0])
        relaxed = exact = self._evaluate(Request(point))
        if relaxed is None:
            elastic = self._evaluate(Request(point, is_elastic=True))
            if elastic is None:
                raise Halted(Status.NOT_CONVERGED, "the bounds of the recourse clash")
            self._cuts.add_feasibility(elastic)
            return SubproblemResult(None, lambda: self._is_new(solution, False))

        weights = worst_weights(ambiguity, relaxed.values, self._control)
        cost = own_cost + float(weights @ relaxed.values)
        if self._is_integer:
            is_plan &= self.best is None or not exceeds(cost, solution.cost, ROUNDING)
        if self._is_integer and is_plan:
            exact = self._evaluate(Request(point, is_integer=True))
        if exact is None:
            self._cuts.exclude(point)
            return SubproblemResult(None, lambda: True)
        self._master.learn(point, solution.cost, cost)
        if exact is not relaxed:
            weights = worst_weights(ambiguity, exact.values, self._control)
            cost = own_cost + float(weights @ exact.values)
        if is_plan and cost < self._least_cost:
            self.best, self._least_cost = exact, cost

        def add_cuts() -> bool:
            self._cuts.add_optimality(whole, relaxed, exact, weights)
            return self._is_new(solution, is_plan)

        return SubproblemResult(self._plan(exact, cost) if is_plan else None, add_cuts)

    def _is_new(self, solution: Solution, is_plan: bool) -> bool:
        assert solution.point is not None
        known = len(self._seen)
        self._seen.add((solution.point.tobytes(), is_plan))
        return len(self._seen) > known

    def _plan(self, found: Evaluation, cost: float) -> Answer:
        """With the first scenario's recourse. That of all is written out only once, at the end."""
        dro, point, (batch, *_), (reply, *_) = self._stages.dro, found.point.copy(), found.batches, found.replies
        response = reply.responses[reply.choice[0]]
        point[dro.recourse_columns] = (response @ batch.features[0, : response.shape[1]])[: len(dro.recourse_columns)]
        point[dro.uncertain_columns] = self._stages.ambiguity.points[0]
        return Answer(Status.FEASIBLE, point[: self._run.problem.program.width], cost)

    def complete(self, found: Answer, primal: PrimalOracle) -> Answer:
        """The answer with every scenario's recourse, and the worst weights."""
        if self.best is None:
            return found
        self._run.announce("Writing out the scenarios")
        problem, calm, dro = self._run.problem, self._run.unstoppable(), self._stages.dro
        shown = self.best
        if _has_lone_cvar(dro):
            with suppress(Halted):
                shown = _best_responses(dro, shown.point, self._workers, self._run.control) or shown
        answer = answer_on_samples(dro, _cases(dro, shown), primal.within(calm), calm)
        assert answer.point is not None
        # The best threshold of a CVaR can lower the cost, but a cost below the bound is for the check to find.
        cost = max(float(problem.program.cost.at(answer.point)[0]), min(found.bound, found.cost))
        note = found.note or solving.ASYMPTOTIC * any(map(solving.is_asymptotic, problem.families))
        return replace(answer, status=found.status, cost=cost, bound=min(found.bound, cost), note=note)


def _has_lone_cvar(dro: DroModel) -> bool:
    """Then any recourse will do below the threshold, and the best is the one to show."""
    objective = dro.constraints[0]
    return len(objective.tails) == 1 and dro.adapts(objective) and not dro.adapts(replace(objective, tails=()))


def _best_responses(dro: DroModel, point: Floats, workers: Workers, control: SolveControl) -> Evaluation | None:
    objective = dro.constraints[0]
    line = replace(objective, mean=objective.tails[0].rows, tails=()) if _has_lone_cvar(dro) else objective
    stages = split_stages(dro, line)
    if stages is None or not (recourse := Recourse(stages, workers)).has_values:
        return None
    found = recourse.evaluate(Request(point, is_integer=bool(stages.second.integer.any())), control)
    return None if isinstance(found, Status) else found


def _cases(dro: DroModel, found: Evaluation) -> Floats:
    assert isinstance(dro.ambiguity, Weighted)
    cases = np.tile(found.point, (len(dro.ambiguity.points), 1))
    cases[:, dro.uncertain_columns] = dro.ambiguity.points
    found.write_recourse(cases, dro.recourse_columns)
    return evaluate_definitions(dro.program, cases)


def cases_with_recourse(dro: DroModel, point: Floats, control: SolveControl) -> Floats | None:
    """A full point for each sample, with its best recourse to that first stage. None if one has none."""
    with closing(Threads()) as workers:
        found = _best_responses(dro, point, workers, control)
    return _cases(dro, found) if found else None


def solve_by_cuts(
    dro: DroModel, primal: PrimalOracle, run: Run, by_tangents: bool = False
) -> tuple[Answer, Floats | None]:
    """The answer, and its first stage in the DRO model's columns."""
    lines = stages_of(dro)
    assert lines
    with closing(run.start_workers()) as workers:
        decomposition = _Decomposition(lines, run, workers, by_tangents)
        answer = decomposition.complete(decomposition.iterate(), primal)
    return answer, decomposition.best.point if decomposition.best else None


def solve(problem: Problem, run: Run, by_tangents: bool = False) -> Answer:
    primal, dro = solving.prepare_oracle(problem, run), dro_model_of(problem)
    found = solve_by_cuts(dro, primal, run, by_tangents)[0]
    assert isinstance(dro.ambiguity, Weighted)
    terms = len(dro.ambiguity.points) * (dro.program.width + len(dro.program.rows.value))
    if found.status is not Status.NOT_CONVERGED or terms > _MOST_EXTENSIVE_TERMS:
        return found
    if found.point is not None:
        run.offer_incumbent(found)
    how = "So all scenarios are solved together, as `counterpart` does from the start."
    run.explain(Step("Switch to the counterpart", f"{capitalised(found.note)}. {how}"))
    return solving.finish_answer(*solving.solve_counterpart(dro, primal, run), dro, primal, run)
