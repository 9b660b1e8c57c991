"""`ccg` and `outer-approximation` over samples: each plan's worst weights become a cut."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK, size_of
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.risk_constraints import RiskConstraint, dro_model_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import GrowingSolver
from saddlepoint.solvers.distributional import solving
from saddlepoint.solvers.distributional.answering import answer_for
from saddlepoint.solvers.distributional.formulation import Formulation
from saddlepoint.solvers.distributional.weights import add_worst_mean, is_polyhedral, worst_weights
from saddlepoint.solvers.framework.master_subproblem import Verdict, master_subproblem_loop
from saddlepoint.solvers.framework.run import Run

_POLYHEDRAL_ROUNDS, _CURVED_ROUNDS = 12, 150  # after which all allowed weights are brought in at once
_WEIGHTS = Step(
    "Plan against the weights found so far",
    "Planning against some of the allowed weights gives a bound. That plan's worst weights give its true value, and "
    "either close the gap or join the plan as a cut.",
    formula=r"\gamma \ge \sum_s p^k_s\, Q(x, \xi_s), \quad p^k = \arg\max_{p \in P} \sum_s p_s\, Q(x^k, \xi_s)",
)


class _Cut:
    """One line: `excess` plus the mean of `losses` must be at most zero."""

    def __init__(self, form: Formulation, line: RiskConstraint, ambiguity: Weighted) -> None:
        assert form.samples
        self.ambiguity, self.losses = ambiguity, form.samples.losses(line, ambiguity)
        self.outside = self.excess = form.samples.outside(line, ambiguity)
        if line.row < 0:
            form.work.cost = form.work.add_variables(1)
            self.excess -= form.work.cost
        self.seen: set[bytes] = set()

    def row(self, weights: Floats) -> Rows:
        is_new = weights.tobytes() not in self.seen
        self.seen.add(weights.tobytes())
        return (self.excess + (self.losses * weights).total())[np.array([is_new])]


class _Generation:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.run, self.witnesses, self.risk = run, solving.begun(problem, run), dro_model_of(problem)
        self.form = form = Formulation(self.risk, self.witnesses)
        self.cuts: list[_Cut] = []
        for line in self.risk.lines:
            assert isinstance(line.ambiguity, Weighted)
            if line.event and line.event.risk is not None and line.row >= 0:
                form.add(line, form.value(line))
            else:
                self.cuts.append(_Cut(form, line, line.ambiguity))
        self._is_complete = False
        self._solver = GrowingSolver(replace(run.control, tolerance=run.control.tolerance / 2))
        self.cut([cut.ambiguity.weights for cut in self.cuts])
        run.explain(*form.work.steps(self.risk.program.size), _WEIGHTS)

    def cut(self, weights: list[Floats]) -> bool:
        most = _POLYHEDRAL_ROUNDS if all(is_polyhedral(cut.ambiguity) for cut in self.cuts) else _CURVED_ROUNDS
        rows = Rows.stacked([cut.row(found) for cut, found in zip(self.cuts, weights, strict=True)])
        self.form.work.add_rows(rows)
        return self._complete() if len(self.run.trace) >= most and not self._is_complete else bool(len(rows))

    def _complete(self) -> bool:
        for cut in self.cuts:
            self.form.work.add_rows(cut.excess + add_worst_mean(self.form.work, cut.ambiguity, cut.losses))
        self.run.explain(*self.form.work.steps(self.risk.program.size))
        self._is_complete = True
        return True

    def plan(self) -> Solution:
        plan = self._solver.solve(self.form.work.program())
        return self.plan() if plan.status is Status.UNBOUNDED and not self._is_complete and self._complete() else plan

    def judge(self, plan: Solution) -> Verdict:
        """The cuts are for the master's own recourse, and the answer has the best recourse for its plan."""
        assert plan.point is not None
        problem, point = self.run.problem, evaluate_definitions(self.form.work.program(), plan.point)
        weights = [worst_weights(cut.ambiguity, cut.losses.at(point), self.run.control) for cut in self.cuts]
        answer = answer_for(self.form, self.risk, point, self.witnesses, self.run)
        rows = [
            (found, problem.program.rows[[found.row]] * found.side)
            for found in answer.worst_distributions
            if found.row >= 0
        ]
        holds = all(
            (row.at(found.cases) <= 2 * SOLVER_SLACK * size_of(row.magnitude(found.cases))).all() for found, row in rows
        )
        answer = replace(answer, cost=float(problem.program.cost.at(answer.worst_distributions[0].cases).max()))
        return Verdict(answer if holds else None, lambda: self.cut(weights), None, answer.worst_distributions[0])


def solve(problem: Problem, run: Run) -> Answer:
    generation = _Generation(problem, run)
    answer = master_subproblem_loop(generation.plan, generation.judge, run)
    is_asymptotic = any(map(solving.is_asymptotic, problem.families))
    return replace(answer, note="the confidence is only asymptotic") if is_asymptotic and not answer.note else answer
