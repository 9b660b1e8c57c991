"""A robust model split into what is decided now and what is decided once the unknowns are seen."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.intervals import with_function_ranges
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import UNIT
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lowered
from saddlepoint.solvers.rewrites.tightening import nonlinear_columns, unproved_domain_rows

_GENERIC_POINTS = 4


@dataclass(frozen=True, eq=False)
class Stages:
    """Both programs have all the columns. A corner such as max(0, demand - stock) counts as recourse."""

    first: Program
    second: Program
    unknown: Mask
    later: Mask
    steps: tuple[Step, ...] = ()

    @property
    def now(self) -> Mask:
        return ~(self.unknown | self.later)

    def depending_on(self, columns: Mask, point: Floats, low: Floats, high: Floats) -> Lowered:
        """The second stage with those columns first and the recourse after them; the rest are held at the point."""
        builder, shared = ProgramBuilder(), np.full(len(columns), NONE)
        shared[columns] = builder.add_columns(int(columns.sum()), low, high)
        builder.cost = builder.add_copies(self.second, self.later, shared, point[None, : len(shared)])[1]
        # A product with a held column has become a sum, which would hide what the unknowns multiply.
        return lowered(builder.program().inlined(), Style(linear_cost=True))

    def add_copy(self, builder: ProgramBuilder, outcome: Floats) -> Rows:
        """Adds the second stage at one outcome to a builder that begins with the first, and returns its cost."""
        point = np.zeros(len(self.unknown))
        point[self.unknown] = outcome
        return builder.add_copies(
            self.second, self.later, np.where(self.now, np.arange(len(point)), NONE), point[None]
        )[1]

    def _widened(self, first: Program, cost: Rows, is_unknown: bool) -> "Stages":
        extra = first.width - len(self.unknown)
        second = ProgramBuilder(replace(self.second, cost=cost))
        second.add_columns(extra)
        masks = np.append(self.unknown, [is_unknown] * extra), np.append(self.later, [False] * extra)
        return Stages(first, second.program(), masks[0].astype(bool), masks[1].astype(bool), self.steps)

    def for_nominal(self, outcome: Floats) -> "Stages":
        """Only the recourse at that outcome costs anything, and it joins the first stage."""
        builder = ProgramBuilder(self.first)
        builder.cost += self.add_copy(builder, outcome)
        return self._widened(builder.program(), Rows.of_numbers([0.0]), False)

    def for_regret(self) -> "Stages":
        """With the best cost in hindsight as a last unknown, taken off the cost."""
        builder = ProgramBuilder(self.first)
        best = builder.add_variables(1, 0, 0)
        return self._widened(builder.program(), self.second.cost - best, True)


@lru_cache(maxsize=2)
def stages_of(problem: Problem) -> Stages:
    plan = problem.plan.inlined()
    varying = plan.dependents(problem.unknown | problem.recourse)
    builder = ProgramBuilder(plan)
    builder.add_rows(unproved_domain_rows(plan, varying))
    form = lowered(builder.program(), Style("corners", keeps_products=True))
    program, later = form.program, varying & ~problem.unknown
    in_second, cost = program.rows.touching(varying), program.cost
    definitions = [
        tuple(part.only(chosen[part.columns]) for part in program.definitions) for chosen in (~varying, varying)
    ]
    early, late = (tuple(part for part in parts if len(part.columns)) for parts in definitions)
    first = replace(program.keeping(~in_second), cost=cost.keeping(~cost.marked(varying)), definitions=early)
    second = replace(program.keeping(in_second), cost=cost.keeping(cost.marked(varying)).varying(), definitions=late)
    # The second stage leans on first-stage functions too, so each is held to its exact value.
    first = replace(
        first.pinned(varying, np.zeros(program.width)), definitions=tuple(replace(p, sides=None) for p in early)
    )
    return Stages(first, second, problem.unknown, later, form.steps)


def _generic_points(problem: Problem, columns: Mask) -> Floats:
    """Points within the bounds at which no factor in those columns vanishes by chance, in opposite pairs.

    Where the columns multiply nothing in the second stage, they cannot change its shape, and one point will do.
    """
    second = stages_of(problem).second
    lower, upper = with_function_ranges(problem.plan, problem.plan.lower, problem.plan.upper)
    lower = np.where(np.isfinite(lower), lower, np.minimum(upper, UNIT) - 2 * UNIT)
    upper = np.where(np.isfinite(upper), upper, np.maximum(lower, -UNIT) + 2 * UNIT)
    shares = np.random.default_rng(0).uniform(0.05, 0.45, (_GENERIC_POINTS // 2, len(lower)))
    shares[1:] = np.where(np.arange(len(lower)) % 2, shares[1:], 1 - shares[1:])
    points = lower + (upper - lower) * np.vstack([shares, 1 - shares])
    return np.asarray(points if columns[nonlinear_columns(second)].any() else points[:1])


def _difficulty(form: Lowered) -> tuple[bool, bool, bool]:
    return bool(form.program.definitions), form.obstacles is not None, bool(form.program.integer.any())


@lru_cache(maxsize=2)
def _generic_recourse(problem: Problem) -> list[Lowered]:
    stages, program = stages_of(problem), problem.program
    low, high = (end[problem.unknown] for end in (program.lower, program.upper))
    return [stages.depending_on(stages.unknown, plan, low, high) for plan in _generic_points(problem, stages.now)]


def typical_recourse(problem: Problem) -> Lowered:
    """The hardest second stage of a few generic plans. Signs vary by plan, so another plan's may be harder still."""
    return max(_generic_recourse(problem), key=_difficulty)


def is_searchable(form: Lowered, size: int) -> bool:
    """Convex once any whole numbers are fixed, or else linear but for unknowns that multiply the recourse."""
    program = form.program
    pairs = Rows.stacked([program.cost, program.rows]).products()
    is_bilinear = not (program.definitions or program.cones) and ((pairs.left >= size) & (pairs.right < size)).all()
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
    whole = problem.program.integer & problem.recourse
    if whole.any():
        return f"its recourse is continuous, and {needs.column_line(problem, whole)} is whole"
    if not any(form.program.integer.any() for form in _generic_recourse(problem)):
        return None
    function = next((part for part in stages_of(problem).second.definitions if part.function != "sum"), None)
    return f"it needs convex recourse, unlike {needs.function_line(function) if function else 'that of this model'}"


def fixed_recourse(problem: Problem) -> str | None:
    """Benders' cuts need a second stage that is convex in the plan."""
    stages = stages_of(problem)
    low, high = (end[stages.now] for end in (stages.second.lower, stages.second.upper))
    forms = (stages.depending_on(stages.now, point, low, high) for point in _generic_points(problem, stages.unknown))
    is_convex = all(form.obstacles is None and not form.program.integer.any() for form in forms)
    return None if is_convex else "it needs a second stage that is convex in the first-stage decisions too"
