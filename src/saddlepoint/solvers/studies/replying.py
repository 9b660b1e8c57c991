"""Out-of-sample evaluation with several decision makers: early decisions stand, and the rest is played in each outcome.

What is scored is the leader's objective or, without one, the sum of the payoffs. As for one decision maker, rules on
averages say nothing of one outcome, and a rule that its owner can no longer affect is only evaluated.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.problem import TOP, Objective, Problem
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.result import Result
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.measures import measure_columns
from saddlepoint.model.distributions.outcomes import Outcomes
from saddlepoint.model.unknowns.shorthands import blank_rows
from saddlepoint.model.unknowns.what_if import at_scenario
from saddlepoint.solvers.core.naming import flatten_tables
from saddlepoint.solvers.stochastic.copies import measured_terms
from saddlepoint.solvers.stochastic.extensive import build_extensive_form
from saddlepoint.solvers.studies.out_of_sample import Evaluator, OnProgress

_BATCH = 25  # outcomes that are played as one model
_MOST_NAMED = 8  # decision makers

SolveModel = Callable[[Problem], Result]


def scored(problem: Problem) -> Problem:
    """With the sum of the payoffs as its objective, if it has none."""
    if problem.objective or not problem.objectives:
        return problem
    cost = Rows.stacked([goal.cost for goal in problem.objectives]).total().merged()
    sign = max(goal.sign for goal in problem.objectives)
    total = Objective(
        "total", "Everyone's total", problem.objectives[0].span, Index(), cost * sign, np.array([TOP]), sign
    )
    return replace(problem, program=replace(problem.program, cost=cost), objectives=(total, *problem.objectives))


def _without_measures(program: Program, rows: Rows) -> Rows:
    """In one outcome a measure is its argument. Written out, its terms show the check what is only rounding."""
    if not (measures := measure_columns(program)).any():
        return rows
    rest, terms, arguments, _ = measured_terms(program, rows, measures)
    return (rest + (arguments * terms.value).summed(terms.row, len(rows))).merged()


class ReplyingEvaluator(Evaluator):
    def __init__(self, problem: Problem, solve: Solver, solve_model: SolveModel) -> None:
        super().__init__(scored(problem), solve)
        self._solve_model = solve_model
        goals = tuple(replace(goal, rows=_without_measures(problem.program, goal.rows)) for goal in problem.objectives)
        program = replace(self.program, cost=problem.program.cost)
        self._certain = replace(problem, program=program, objectives=goals, tie_break=None)

    def solve_nominal(self, scenario: Floats) -> Floats | None:
        if not self.problem.is_random:
            result, point = self._solve_model(at_scenario(self._certain, scenario)), np.zeros(self.program.width)
            values = flatten_tables(result.values)
            point[self.problem.decision] = [values.get(name, np.nan) for name in self.problem.names("decision")]
            return point if result.has_answer else None
        cases = self._play(self._certain, scenario[None])
        return None if cases is None else cases[0]

    def solve_recourse(
        self, first_stage: Floats, scenarios: Floats, on_progress: OnProgress = lambda _: None
    ) -> Floats:
        distinct, copy_of = np.unique(scenarios, axis=0, return_inverse=True)
        cases, later = self._cases(first_stage, distinct), self._later()
        is_known = later.unknown
        for start in range(0, len(cases) if later.recourse.any() else 0, _BATCH):
            on_progress(start / len(cases))
            batch = cases[start : start + _BATCH]
            if (played := self._play(later, batch[:, is_known])) is not None:
                batch[:] = played
                continue
            for case in batch:  # one outcome without a reply spoils them all
                played = self._play(later, case[None, is_known]) if len(batch) > 1 else None
                case[:] = np.where(later.recourse, np.nan, case) if played is None else played[0]
        return evaluate_definitions(self.program, cases[copy_of.ravel()])

    def describe_payoffs(self, cases: Floats) -> Iterator[str]:
        cases = cases[~self.is_unsolved(cases)]
        goals = (goal for goal in self._certain.objectives if TOP not in goal.owners and len(cases))
        members = [(goal, place) for goal in goals for place in range(len(goal.owners))]
        for goal, place in members[:_MOST_NAMED]:
            values, name = goal.rows[[place]].at(cases), self.problem.owner_at(int(goal.owners[place]))[1]
            mean, worst = float(values.mean()), float((values * goal.sign).max() * goal.sign)
            yield f"For `{name}`, “{goal.caption}” averages {number(mean, 4)} ({number(worst, 4)} at worst)."

    def _later(self) -> Problem:
        """The model once the early decisions are as given as the outcome is."""
        problem, program = self._certain, self._certain.program
        variables = (
            replace(v, role="unknown" if v.role == "decision" else v.role, sees=None) for v in problem.variables
        )
        acting = np.unique(problem.owner[problem.recourse])
        blocks = tuple(block for block in problem.blocks if np.isin(block.owners, acting).any())
        goals = tuple(goal for goal in problem.objectives if TOP in goal.owners or np.isin(goal.owners, acting).any())
        is_kept = self._can_be_met() & ~self.expectation_rows & ~self.chance_rows
        return replace(
            problem,
            program=replace(program, rows=blank_rows(program.rows, np.flatnonzero(~is_kept))),
            variables=tuple(variables),
            blocks=blocks,
            objectives=goals,
        )

    def _can_be_met(self) -> Mask:
        problem, program = self._certain, self._certain.program
        is_shared = problem.rows_of("shared") | ((problem.row_owner == TOP) & (problem.objective is None))
        found = self.recourse_rows & is_shared
        for owner in np.unique(problem.owner[problem.recourse]).tolist():
            found |= self.recourse_rows & (problem.row_owner == owner)
        return np.asarray(found & (program.rows.lengths() > 0))

    def _play(self, problem: Problem, points: Floats) -> Floats | None:
        form = build_extensive_form(problem, Outcomes.equally_likely(points), is_averaged=True)
        result = self._solve_model(form.problem)
        return form.cases(result) if result.has_answer else None
