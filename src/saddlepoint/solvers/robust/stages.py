"""A robust model split into its first stage (here and now) and its recourse (wait and see).

A row or cost term that depends on an uncertain parameter or a recourse variable is second-stage.
The epigraph column of a kink such as max(0, demand - stock) counts as recourse.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.intervals import with_function_ranges
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import UNIT
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lower_program
from saddlepoint.solvers.rewrites.tightening import unproved_domain_rows

_GENERIC_POINTS = 4
_GENERIC_SHARES = (0.05, 0.45)  # of a range, which keeps clear of its ends and its middle


@dataclass(frozen=True, eq=False)
class Stages:
    """Both programs have all the columns."""

    first: Program
    second: Program
    uncertain: Mask
    recourse: Mask
    steps: tuple[Step, ...] = ()

    @property
    def here_and_now(self) -> Mask:
        return ~(self.uncertain | self.recourse)

    def second_stage_in(self, columns: Mask, point: Floats, low: Floats, high: Floats) -> Lowered:
        """With those columns first and the recourse next. The rest are fixed at the point."""
        builder, shared = ProgramBuilder(), np.full(len(columns), NONE)
        shared[columns] = builder.add_columns(int(columns.sum()), low, high)
        fixed = point[None, : len(shared)]
        _, builder.cost = builder.add_copies(self.second, self.recourse, shared, fixed)
        # A product with a fixed column has become a sum, which would hide what a parameter multiplies.
        return lower_program(builder.program().inlined(), Style(linear_cost=True))

    def add_copy(self, builder: ProgramBuilder, scenario: Floats) -> Rows:
        """Adds a scenario's recourse to a builder that begins with the first stage; gives its cost."""
        point = np.zeros(len(self.uncertain))
        point[self.uncertain] = scenario
        shared = np.where(self.here_and_now, np.arange(len(point)), NONE)
        return builder.add_copies(self.second, self.recourse, shared, point[None])[1]

    def _widened(self, first: Program, cost: Rows, is_uncertain: bool) -> "Stages":
        extra = first.width - len(self.uncertain)
        second = ProgramBuilder(replace(self.second, cost=cost))
        second.add_columns(extra)
        uncertain = np.append(self.uncertain, np.full(extra, is_uncertain))
        recourse = np.append(self.recourse, np.full(extra, False))
        return Stages(first, second.program(), uncertain, recourse, self.steps)

    def for_nominal(self, scenario: Floats) -> "Stages":
        """Only the recourse in that scenario costs anything, and it joins the first stage."""
        builder = ProgramBuilder(self.first)
        builder.cost += self.add_copy(builder, scenario)
        return self._widened(builder.program(), Rows.of_numbers([0.0]), False)

    def for_regret(self) -> "Stages":
        """With the cost in hindsight as a last uncertain parameter, taken off the cost."""
        builder = ProgramBuilder(self.first)
        best = builder.add_variables(1, 0, 0)
        return self._widened(builder.program(), self.second.cost - best, True)


@lru_cache(maxsize=2)
def stages_of(problem: Problem) -> Stages:
    model = problem.plan.inlined()
    varying = model.dependents(problem.unknown | problem.recourse)
    builder = ProgramBuilder(model)
    builder.add_rows(unproved_domain_rows(model, varying))
    form = lower_program(builder.program(), Style("corners", keeps_products=True))
    program, cost = form.program, form.program.cost

    def definitions_of(columns: Mask) -> tuple[Definition, ...]:
        parts = (part.only(columns[part.columns]) for part in program.definitions)
        return tuple(part for part in parts if len(part.columns))

    is_second, early = program.rows.touching(varying), definitions_of(~varying)
    first_cost, second_cost = cost.keeping(~cost.marked(varying)), cost.keeping(cost.marked(varying))
    first = replace(program.keeping(~is_second), cost=first_cost, definitions=early)
    second = replace(program.keeping(is_second), cost=second_cost.varying())
    second = replace(second, definitions=definitions_of(varying))
    # The second stage uses first-stage functions too, so each is held to its exact value.
    exact = tuple(replace(part, sides=None) for part in early)
    first = replace(first.pinned(varying, np.zeros(program.width)), definitions=exact)
    return Stages(first, second, problem.unknown, varying & ~problem.unknown, form.steps)


def _generic_points(problem: Problem, columns: Mask) -> Floats:
    """Opposite pairs of points within the bounds, at which no factor vanishes by chance.

    Columns that multiply nothing in the second stage cannot change its shape: one point will do.
    """
    second = stages_of(problem).second
    lower, upper = with_function_ranges(problem.plan, problem.plan.lower, problem.plan.upper)
    lower = np.where(np.isfinite(lower), lower, np.minimum(upper, UNIT) - 2 * UNIT)
    upper = np.where(np.isfinite(upper), upper, np.maximum(lower, -UNIT) + 2 * UNIT)
    shares = np.random.default_rng(0).uniform(*_GENERIC_SHARES, (_GENERIC_POINTS // 2, len(lower)))
    shares[1:] = np.where(np.arange(len(lower)) % 2, shares[1:], 1 - shares[1:])
    points = lower + (upper - lower) * np.vstack([shares, 1 - shares])
    return np.asarray(points if columns[second.nonlinear_columns()].any() else points[:1])


def _difficulty(form: Lowered) -> tuple[bool, bool, bool]:
    return bool(form.program.definitions), form.obstacles is not None, bool(form.program.integer.any())


@lru_cache(maxsize=2)
def _generic_recourse(problem: Problem) -> list[Lowered]:
    stages, program = stages_of(problem), problem.program
    low, high = (end[problem.unknown] for end in (program.lower, program.upper))
    points = _generic_points(problem, stages.here_and_now)
    return [stages.second_stage_in(stages.uncertain, point, low, high) for point in points]


def typical_recourse(problem: Problem) -> Lowered:
    """The hardest recourse of a few generic first stages. That of another may be harder still."""
    return max(_generic_recourse(problem), key=_difficulty)


def is_searchable(form: Lowered, size: int) -> bool:
    """Convex once its integers are fixed, or else linear with uncertain coefficients."""
    program = form.program
    pairs = Rows.stacked([program.cost, program.rows]).products()
    is_coefficient = (pairs.left >= size) & (pairs.right < size)
    is_bilinear = not (program.definitions or program.cones) and is_coefficient.all()
    return form.obstacles is None or bool(is_bilinear)


def convex_recourse(problem: Problem) -> str | None:
    size = int(problem.unknown.sum())
    form = next((form for form in _generic_recourse(problem) if not is_searchable(form, size)), None)
    if form is None or form.obstacles is None:
        return None
    if form.obstacles.definitions:
        return f"it needs a convex second stage, unlike {needs.function_line(form.obstacles.definitions[0])}"
    varying = problem.plan.dependents(problem.unknown | problem.recourse)
    pairs = problem.plan.rows.products()
    curved = pairs.keeping(varying[pairs.left] & varying[pairs.right]).lengths() > 0
    where = needs.row_line(problem, curved) if curved.any() else needs.cost_line(problem)
    return f"it needs a convex second stage, unlike the product in {where}"


def continuous_recourse(problem: Problem) -> str | None:
    integer = problem.program.integer & problem.recourse
    if integer.any():
        return f"its recourse is continuous, and {needs.column_line(problem, integer)} is whole"
    if not any(form.program.integer.any() for form in _generic_recourse(problem)):
        return None
    definitions = stages_of(problem).second.definitions
    function = next((part for part in definitions if part.function != "sum"), None)
    where = needs.function_line(function) if function else "that of this model"
    return f"it needs convex recourse, unlike {where}"


def fixed_recourse(problem: Problem) -> str | None:
    """Benders cuts need a recourse function that is convex in the first stage."""
    stages = stages_of(problem)
    columns = stages.here_and_now
    low, high = stages.second.lower[columns], stages.second.upper[columns]
    for point in _generic_points(problem, stages.uncertain):
        form = stages.second_stage_in(columns, point, low, high)
        if form.obstacles is not None or form.program.integer.any():
            return "it needs a second stage that is convex in the first-stage decisions too"
    return None
