"""`ccg` and `outer-approximation`: cutting planes over a sampled ambiguity set P.

    master:      the extensive form, with  eta >= sum_s p^k_s loss_s(x, y_s)  for each p^k so far
    subproblem:  p^{k+1} = argmax_{p in P} sum_s p_s loss_s

`outer-approximation` cuts the dual of a divergence by tangents instead (`weight_epigraphs`).
The master is a relaxation, and linear even where P is conic. If the cuts are slow to converge, or the
master is unbounded, the dual over all of P is added: the master then is the counterpart.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK, size_of
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.risk_constraints import RiskConstraint, dro_model_of
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import GrowingSolver
from saddlepoint.solvers.distributional import solving
from saddlepoint.solvers.distributional.answering import answer_for
from saddlepoint.solvers.distributional.formulation import Formulation
from saddlepoint.solvers.distributional.weight_epigraphs import WorstMeanEpigraph
from saddlepoint.solvers.distributional.weights import add_worst_mean, is_polyhedral, worst_weights
from saddlepoint.solvers.framework.master_subproblem import SubproblemResult, master_subproblem_loop
from saddlepoint.solvers.framework.run import Run

_POLYHEDRAL_ROUNDS = 12  # after which the counterpart takes over
_CURVED_ROUNDS = 150
_WEIGHTS = Step(
    "Plan against the weights found so far",
    "Planning against some of the allowed weights gives a bound. That plan's worst weights give its true value, and "
    "either close the gap or join the plan as a cut.",
    formula=r"\gamma \ge \sum_s p^k_s\, Q(x, \xi_s), \quad p^k = \arg\max_{p \in P} \sum_s p_s\, Q(x^k, \xi_s)",
)


class _Expectation:
    """One worst-case term: `excess` plus the expectation of `losses` must be at most zero."""

    def __init__(self, form: Formulation, constraint: RiskConstraint, ambiguity: Weighted, by_tangents: bool) -> None:
        assert form.samples
        self.ambiguity, self.losses = ambiguity, form.samples.losses(constraint, ambiguity)
        self.excess = form.samples.outside(constraint, ambiguity)
        if constraint.row == NONE:
            form.work.cost = form.work.add_variables(1)
            self.excess -= form.work.cost
        self.epigraph = WorstMeanEpigraph(form.work, ambiguity, by_tangents)
        form.work.add_rows(self.excess + self.epigraph.value)
        self._seen: set[bytes] = set()

    def cut(self, weights: Floats) -> Rows:
        """No row if these weights have had theirs."""
        is_new = weights.tobytes() not in self._seen
        self._seen.add(weights.tobytes())
        return self.epigraph.cut((self.losses * weights).total(), weights)[np.array([is_new])]

    def weights_at(self, point: Floats, control: SolveControl) -> list[Floats]:
        losses = self.losses.at(point)
        return [worst_weights(self.ambiguity, losses, control), *self.epigraph.tangent_weights(point, losses)]


class _Master:
    def __init__(self, problem: Problem, run: Run, by_tangents: bool) -> None:
        self.run, self.primal = run, solving.prepare_oracle(problem, run)
        self.dro = dro_model_of(problem)
        self.form = form = Formulation(self.dro, self.primal)
        self.terms: list[_Expectation] = []
        for constraint in self.dro.constraints:
            assert isinstance(constraint.ambiguity, Weighted)
            if constraint.event and constraint.event.risk_level is not None and constraint.row >= 0:
                form.add(constraint, form.value(constraint))
            else:
                self.terms.append(_Expectation(form, constraint, constraint.ambiguity, by_tangents))
        is_linear = all(is_polyhedral(term.ambiguity) for term in self.terms)
        self._most_rounds = _POLYHEDRAL_ROUNDS if is_linear else _CURVED_ROUNDS
        self._is_counterpart = False
        self._solver = GrowingSolver(replace(run.control, tolerance=run.control.tolerance / 2))
        self.add_cuts([[term.ambiguity.weights] for term in self.terms])
        run.explain(*form.work.steps(self.dro.program.size), _WEIGHTS)
        run.explain(*(step for term in self.terms for step in term.epigraph.steps))

    def add_cuts(self, weights: list[list[Floats]]) -> bool:
        cuts = Rows.stacked([term.cut(each) for term, own in zip(self.terms, weights, strict=True) for each in own])
        self.form.work.add_rows(cuts)
        if len(self.run.trace) >= self._most_rounds and not self._is_counterpart:
            self._switch_to_counterpart(f"The bounds had not met after {self._most_rounds} rounds.")
            return True
        return bool(len(cuts))

    def _switch_to_counterpart(self, why: str) -> None:
        work = self.form.work
        for term in self.terms:
            work.add_rows(term.excess + add_worst_mean(work, term.ambiguity, term.losses))
        if not all(term.ambiguity.is_fixed for term in self.terms):
            how = "So all allowed weights are brought in at once, as `counterpart` does from the start."
            self.run.explain(Step("Switch to the counterpart", f"{why} {how}"))
        self.run.explain(*work.steps(self.dro.program.size))
        self._is_counterpart = True

    def solve(self) -> Solution:
        solution = self._solver.solve(self.form.work.program())
        if solution.status is not Status.UNBOUNDED or self._is_counterpart:
            return solution
        self._switch_to_counterpart("The weights found so far leave the plan without a limit.")
        return self.solve()

    def solve_subproblem(self, solution: Solution) -> SubproblemResult:
        """The cuts are for the master's own recourse, and the answer has the optimal recourse."""
        assert solution.point is not None
        control, cost = self.run.control, self.run.problem.program.cost
        point = evaluate_definitions(self.form.work.program(), solution.point)
        weights = [term.weights_at(point, control) for term in self.terms]
        answer = answer_for(self.form, self.dro, point, self.primal, self.run)
        tightest = answer.worst_distributions[0]
        answer = replace(answer, cost=float(cost.at(tightest.cases).max()))
        is_feasible = all(self._holds(found) for found in answer.worst_distributions if found.row >= 0)
        add_cuts = partial(self.add_cuts, weights)
        return SubproblemResult(answer if is_feasible else None, add_cuts, None, tightest)

    def _holds(self, found: WorstCaseDistribution) -> bool:
        row = self.run.problem.program.rows[[found.row]] * found.side
        tolerance = 2 * SOLVER_SLACK * size_of(row.magnitude(found.cases))
        return bool((row.at(found.cases) <= tolerance).all())


def solve(problem: Problem, run: Run, by_tangents: bool = False) -> Answer:
    master = _Master(problem, run, by_tangents)
    answer = master_subproblem_loop(master.solve, master.solve_subproblem, run)
    if not answer.note and any(map(solving.is_asymptotic, problem.families)):
        return replace(answer, note=solving.ASYMPTOTIC)
    return answer
