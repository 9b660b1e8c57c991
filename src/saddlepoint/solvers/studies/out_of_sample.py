"""Out-of-sample evaluation: the first stage x is fixed, and the recourse problem is solved in each scenario u.

    Q(x, u) = min over y of  f(x, y, u)   subject to  g(x, y, u) <= 0

Within one scenario `expect` and `cvar` are that scenario's value, and `prob` is 0 or 1. Expectation and CVaR
constraints say nothing of one scenario, so they are left out here and judged over the whole sample in `scoring.py`.
Chance constraints are imposed where that is feasible, and dropped where it is not. Constraints without recourse are
only evaluated. The recourse sees all of u, so for a multistage model this is optimistic unless a decision rule is
given. Where the recourse problem has no proved optimum, the recourse is NaN.

Equal scenarios are solved once, and small LPs in batches, as one block-diagonal program.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Definition, Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.distributions.measures import MEASURES
from saddlepoint.model.unknowns.what_if import in_hindsight

_BATCH = 40  # small LPs that are solved as one
_SMALL = 2_000  # terms

OnProgress = Callable[[float], object]  # is told the share that is done


def _ignore(_: float) -> None:
    pass


class Evaluator:
    """A case is a point of all the program's columns, for one scenario. Arrays of cases have a row for each."""

    def __init__(self, problem: Problem, solve: Solver) -> None:
        self.problem, self._solve = problem, solve
        program = in_hindsight(problem).plan
        definitions = (_at_one_outcome(part) for part in program.definitions)
        self.program = replace(program, definitions=tuple(definitions))
        self.expectation_rows = _rows_under(program, "expect", "cvar")
        self.chance_rows = _rows_under(program, "prob") & ~self.expectation_rows
        self.recourse_rows = program.rows.touching(program.dependents(problem.recourse))

    def solve_nominal(self, scenario: Floats) -> Floats | None:
        """The optimum of the deterministic problem in which this scenario is certain."""
        [point] = self._cases(np.zeros(self.program.width), scenario[None])
        deterministic = self.program.pinned(self.problem.unknown, point).inlined().pruned()
        solution = self._solve(deterministic)
        if solution.status is not Status.OPTIMAL or solution.point is None:
            return None
        return solution.point[: len(point)]

    def solve_recourse(self, first_stage: Floats, scenarios: Floats, on_progress: OnProgress = _ignore) -> Floats:
        cases, recourse = self._cases(first_stage, scenarios), self.problem.recourse
        if recourse.any():
            rows = self.recourse_rows & ~self.expectation_rows
            cases = self._optimize(cases, recourse, rows, on_progress)
            if (rows & self.chance_rows).any():
                infeasible = np.isnan(cases[:, recourse]).any(axis=1)
                hard_rows = rows & ~self.chance_rows
                cases[infeasible] = self._optimize(cases[infeasible], recourse, hard_rows, _ignore)
        return evaluate_definitions(self.program, cases)

    def apply_recourse(self, first_stage: Floats, scenarios: Floats, recourse: Floats) -> Floats:
        """For recourse that a decision rule has given."""
        cases = self._cases(first_stage, scenarios)
        cases[:, self.problem.recourse] = recourse
        return evaluate_definitions(self.program, cases)

    def solve_wait_and_see(self, scenarios: Floats, on_progress: OnProgress) -> Floats:
        """The least cost in each scenario, had it been known before the first stage."""
        free = self.problem.decision | self.problem.recourse
        cases = self._cases(np.zeros(self.program.width), scenarios)
        cases = self._optimize(cases, free, ~self.expectation_rows, on_progress)
        return self.costs(evaluate_definitions(self.program, cases))

    def costs(self, cases: Floats) -> Floats:
        return np.where(self.is_unsolved(cases), np.nan, self.program.cost.at(cases)[:, 0])

    def is_unsolved(self, cases: Floats) -> Mask:
        decisions = self.problem.recourse | self.problem.decision
        return np.asarray(np.isnan(cases[:, decisions]).any(axis=1))

    def _cases(self, first_stage: Floats, scenarios: Floats) -> Floats:
        cases = np.tile(first_stage, (len(scenarios), 1))
        cases[:, self.problem.unknown] = scenarios
        return cases

    def _optimize(self, cases: Floats, free: Mask, rows: Mask, on_progress: OnProgress) -> Floats:
        """The cases with their `free` columns at an optimum subject to `rows`."""
        program = self.program.keeping(rows).inlined().pruned()
        scenarios = cases[:, self.problem.unknown]
        _, first, copy_of = np.unique(scenarios, axis=0, return_index=True, return_inverse=True)
        distinct = cases[first]
        is_continuous = not (program.integer[free].any() or program.definitions)
        size = _BATCH if is_continuous and len(program.rows.value) < _SMALL else 1
        for start in range(0, len(distinct), size):
            on_progress(start / len(distinct))
            batch = distinct[start : start + size]
            if not self._solve_batch(program, free, batch) and len(batch) > 1:
                for place in range(len(batch)):  # one infeasible block spoils them all
                    self._solve_batch(program, free, batch[place : place + 1])
        return np.asarray(distinct[copy_of.ravel()])

    def _solve_batch(self, program: Program, free: Mask, cases: Floats) -> bool:
        """Writes the optimum into the cases' free columns, or NaN unless every case has one."""
        builder = ProgramBuilder()
        shared = np.full(program.width, NONE)
        columns, costs = builder.add_copies(program, free | program.defined, shared, cases)
        builder.cost = costs.total().merged()
        solution = self._solve(builder.program())
        point = solution.point if solution.status is Status.OPTIMAL else None
        cases[:, free] = np.nan if point is None else point[columns[:, free]]
        return point is not None


def _at_one_outcome(part: Definition) -> Definition:
    """A measure is its argument. With no `distance`, a line is judged against its target itself."""
    if part.function == "distance":
        return replace(part, function="sum", arguments=part.arguments * 0.0)
    return replace(part, function="sum") if part.function in MEASURES else part


def _rows_under(program: Program, *measures: str) -> Mask:
    columns = np.zeros(program.width, bool)
    for part in program.definitions:
        columns[part.columns] = part.function in measures
    return program.rows.touching(program.dependents(columns))
