"""A plan meets outcomes, and does the best that it can in each."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.distributions.measures import MEASURES
from saddlepoint.model.unknowns.what_if import in_hindsight

_BATCH = 40  # small LPs that are solved as one


class Evaluator:
    """The model within one outcome, where a mean or a tail is that outcome's value and a chance is 0 or 1.

    A rule on a mean or a tail says nothing of one outcome, so those are `averaged` and left out.
    """

    def __init__(self, problem: Problem, solve: Solver) -> None:
        self.problem, self._solve = problem, solve
        plan = in_hindsight(problem).plan
        parts = tuple(replace(part, function="sum") if part.function in MEASURES else part for part in plan.definitions)
        self.program = replace(plan, definitions=parts)
        self.averaged = _rows_under(plan, "expect", "cvar")
        self.chanced = _rows_under(plan, "prob") & ~self.averaged
        self.adapting = plan.rows.touching(plan.dependents(problem.recourse))

    def naive_plan(self, outcome: Floats) -> Floats | None:
        point = self._cases(np.zeros(self.program.width), outcome[None])[0]
        solution = self._solve(self.program.pinned(self.problem.unknown, point).inlined().pruned())
        return (
            solution.point[: len(point)] if solution.status is Status.OPTIMAL and solution.point is not None else None
        )

    def faced(self, plan: Floats, outcomes: Floats, tell: Callable[[float], object] = lambda _: None) -> Floats:
        """A whole point for each outcome. Its recourse is NaN where none meets the rules."""
        cases = self._cases(plan, outcomes)
        if self.problem.recourse.any():
            strict = self.adapting & ~self.averaged
            cases = self._answered(cases, self.problem.recourse, strict, tell)
            if (strict & self.chanced).any():  # a chance rule may be broken, where it must be
                stuck = np.isnan(cases[:, self.problem.recourse]).any(axis=1)
                cases[stuck] = self._answered(
                    cases[stuck], self.problem.recourse, strict & ~self.chanced, lambda _: None
                )
        return evaluate_definitions(self.program, cases)

    def ruled(self, plan: Floats, outcomes: Floats, recourse: Floats) -> Floats:
        cases = self._cases(plan, outcomes)
        cases[:, self.problem.recourse] = recourse
        return evaluate_definitions(self.program, cases)

    def hindsight(self, outcomes: Floats, tell: Callable[[float], object]) -> Floats:
        """The least cost that any plan could have had in each outcome."""
        free, cases = self.problem.decision | self.problem.recourse, self._cases(np.zeros(self.program.width), outcomes)
        return self.costs(evaluate_definitions(self.program, self._answered(cases, free, ~self.averaged, tell)))

    def costs(self, cases: Floats) -> Floats:
        return np.where(self.stuck(cases), np.nan, self.program.cost.at(cases)[:, 0])

    def stuck(self, cases: Floats) -> Mask:
        return np.asarray(np.isnan(cases[:, self.problem.recourse | self.problem.decision]).any(axis=1))

    def _cases(self, plan: Floats, outcomes: Floats) -> Floats:
        cases = np.tile(plan, (len(outcomes), 1))
        cases[:, self.problem.unknown] = outcomes
        return cases

    def _answered(self, cases: Floats, free: Mask, rows: Mask, tell: Callable[[float], object]) -> Floats:
        program = self.program.keeping(rows).inlined().pruned()
        _, first, copy_of = np.unique(cases[:, self.problem.unknown], axis=0, return_index=True, return_inverse=True)
        distinct, is_small = cases[first], len(program.rows.value) < 2_000
        size = _BATCH if is_small and not (program.integer[free].any() or program.definitions) else 1
        for start in range(0, len(distinct), size):
            tell(start / len(distinct))
            batch = distinct[start : start + size]
            if not self._fill(program, free, batch) and len(batch) > 1:
                for place in range(len(batch)):
                    self._fill(program, free, batch[place : place + 1])
        return np.asarray(distinct[copy_of.ravel()])

    def _fill(self, program: Program, free: Mask, cases: Floats) -> bool:
        """Writes the best values of the free columns into the cases, if every one of them has some."""
        builder = ProgramBuilder()
        columns, costs = builder.add_copies(program, free | program.defined, np.full(program.width, NONE), cases)
        builder.cost = costs.total().merged()
        solution = self._solve(builder.program())
        point = solution.point if solution.status is Status.OPTIMAL else None
        cases[:, free] = np.nan if point is None else point[columns[:, free]]
        return point is not None


def _rows_under(program: Program, *measures: str) -> Mask:
    columns = np.zeros(program.width, bool)
    for part in program.definitions:
        columns[part.columns] = part.function in measures
    return program.rows.touching(program.dependents(columns))
