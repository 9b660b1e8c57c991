"""One stage with a set that depends on the decisions, by conic duality.

    W(x) = {w : b(x) - A(x) w in K}         max {c(x)'w : w in W(x)} = min {b(x)'y : A(x)'y = c(x), y in K*}

The prices y become decisions, and stand in products with x. No bound on y is assumed: a product with a binary is
written by proved bounds or by indicators, and any other is left to spatial branching. The minimum over an empty set is
minus infinity, so the program also holds one point of W(x), which rules out the plans that empty the set.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.unknowns.moving_sets import with_set_of
from saddlepoint.model.unknowns.shorthands import positions_in, repeat_rows, without_cost
from saddlepoint.model.unknowns.worst_case import cost_and_constraints
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import search
from saddlepoint.solvers.rewrites.complementarity import as_affine
from saddlepoint.solvers.rewrites.duality import dual_of
from saddlepoint.solvers.rewrites.lowering import lower_to_cones
from saddlepoint.solvers.robust.one_stage import evaluate_worst_case, one_stage_of
from saddlepoint.solvers.robust.one_stage_methods import bounded_set
from saddlepoint.solvers.wary.linear_pieces import LinearPieces, linear_pieces, widened

NOT_EMPTY = Step(
    "The set must keep an outcome",
    "The set depends on the plan. A plan that left no outcome possible would withstand all of them for nothing, so "
    "such plans are ruled out.",
    formula=r"W(x) \ne \emptyset",
)
_DUALITY = Step(
    "The worst case of a set that the plan shapes",
    "Prices on the set's rules bound each worst case, and the best prices meet it. They become decisions, and are "
    "multiplied by the decisions that shape the set. No limit on the prices is assumed.",
    formula=r"\max\{c^\top w : b(x) - A(x) w \in K\} = \min\{b(x)^\top y : A(x)^\top y = c,\; y \in K^*\}",
)
NO_PLAN = "no plan withstands the set that it brings about, and one that leaves the set empty does not count"


@dataclass(frozen=True, eq=False)
class ConicSet:
    """W(x) as a conic program that begins with the model's columns. Its `given` columns are data to it.

    Each of the given columns `products` stands for a certain column `factors` times the column `others`.
    """

    program: Program
    given: Mask
    products: Ints
    factors: Ints
    others: Ints


def set_program(problem: Problem) -> Program:
    """The `uncertainty` lines in the model's columns, with only the functions that the unknowns move."""
    program = without_cost(problem.program.keeping(problem.rows_of("uncertainty"))).inlined().pruned()
    return program.without_definitions(~program.dependents(problem.unknown))


@lru_cache(maxsize=2)
def conic_set(problem: Problem) -> ConicSet | None:
    program = set_program(problem)
    varying, width = program.dependents(problem.unknown), program.width
    pairs = Rows.stacked([program.rows, *(part.arguments for part in program.definitions)]).products()
    pairs = pairs.keeping(~(varying[pairs.left] & varying[pairs.right]))
    keys = np.unique(pairs.left * width + pairs.right)
    left, right = np.divmod(keys, width)
    factors, others = np.where(varying[left], right, left), np.where(varying[left], left, right)
    if program.integer[problem.unknown].any() or program.defined[others].any():
        return None

    def flatten(rows: Rows) -> Rows:
        key = rows.left * width + rows.right
        is_named = (rows.right != NONE) & np.isin(key, keys)
        column = np.where(is_named, width + np.searchsorted(keys, key), rows.left)
        return replace(rows, left=column, right=np.where(is_named, NONE, rows.right))

    builder = ProgramBuilder(program.relaxed().with_rows(flatten))
    products = builder.add_columns(len(keys))
    if (conic := lower_to_cones(builder.program())) is None:
        return None
    given = widened(np.append(~varying, np.ones(len(keys), bool)), conic.width)
    return ConicSet(conic, given, products, factors, others)


def add_outcome(builder: ProgramBuilder, problem: Problem) -> Ints:
    """New columns for one point of W(x). Returns the builder's column for each of the model's."""
    program = set_program(problem)
    own, nothing = program.dependents(problem.unknown), np.zeros((1, program.width))
    return np.asarray(builder.add_copies(program, own, np.arange(program.width), nothing)[0][0])


@lru_cache(maxsize=2)
def _pieces(problem: Problem) -> LinearPieces:
    return linear_pieces(problem.program, cost_and_constraints(problem.plan), problem.unknown)


def obstacle(problem: Problem) -> str | None:
    if conic_set(problem) is None:
        return "it needs continuous unknowns in a convex set"
    if _pieces(problem).pieces.failed.any():
        return "unknowns may enter only linearly or by a few convex corners"
    return None


def _add_support(builder: ProgramBuilder, conic: ConicSet, rows: Rows, unknown: Mask, width: int) -> Rows:
    """Rows that are at least these at their worst in W(x), and can be as low. The model has `width` columns."""
    dual, count = dual_of(conic.program, conic.given), len(rows)
    prices, height = dual.program, len(dual.program.rows)
    bare, everything = prices.without_rows(), np.ones(prices.width, bool)
    columns, values = builder.add_copies(bare, everything, np.full(prices.width, NONE), np.zeros((count, prices.width)))

    # Each given column is a factor times another column, or times 1. Only those that the set holds are kept.
    factors, others = np.arange(conic.program.width), np.full(conic.program.width, NONE)
    factors[conic.products], others[conic.products] = conic.factors, conic.others
    is_held = dual.slopes.lengths() > 0
    factors, others = (np.tile(part[conic.given][is_held], count) for part in (factors, others))
    slopes, copy = dual.slopes[is_held].mapped(columns), np.repeat(np.arange(count), is_held.sum())
    is_coefficient = np.append(unknown[:width], False)[others]
    amounts = Rows.of_terms(len(copy), np.arange(len(copy)), factors, 1.0, np.where(is_coefficient, NONE, others))
    paid = slopes * as_affine(builder, amounts)

    place, gradient = positions_in(~conic.given), partial_derivatives(rows, unknown)
    cells = copy[is_coefficient] * height + place[others[is_coefficient]]
    balance = prices.rows.mapped(columns) + paid[is_coefficient].summed(cells, count * height)
    balance -= gradient.formulas.summed(gradient.row * height + place[gradient.column], count * height)
    builder.add_rows(balance[balance.lengths() + np.abs(balance.constant) > 0], True)
    return rows.keeping(~rows.marked(unknown)) + values - paid[~is_coefficient].summed(copy[~is_coefficient], count)


def build_counterpart(problem: Problem) -> tuple[Program, Ints]:
    """The one program, and its columns for the point of W(x)."""
    found, conic = _pieces(problem), conic_set(problem)
    assert conic
    builder, (rows, owner) = ProgramBuilder(found.certain), (found.pieces.rows, found.pieces.owner)
    moved = np.flatnonzero(rows.touching(found.unknown))
    if len(moved):
        rows = rows.replaced(moved, _add_support(builder, conic, rows[moved], found.unknown, problem.program.width))
    costs = rows[owner == 0]
    builder.cost = costs if len(costs) == 1 else builder.add_variables(1)
    if len(costs) > 1:
        builder.add_rows(costs - repeat_rows(builder.cost, len(costs)))
    builder.add_rows(rows[owner > 0])
    outcome = add_outcome(builder, problem)[problem.unknown]
    return builder.program().pruned(), outcome


def plan_at(problem: Problem, solved: Floats, outcome: Ints) -> Floats:
    """A solver's point in the model's columns, within its bounds, with the unknowns at a point of its set."""
    program = problem.program
    point = solved[: program.width].copy()
    point[problem.unknown] = solved[outcome]
    return program.rounded(point).clip(program.lower, program.upper)


def require_bounded_set(problem: Problem, run: Run) -> None:
    """At some plan that the certain rules allow."""
    builder = ProgramBuilder(first_stage(problem))
    outcome = add_outcome(builder, problem)[problem.unknown]
    if (point := run.solve(builder.program()).point) is not None:
        bounded_set(with_set_of(problem, plan_at(problem, point, outcome)), run)


def first_stage(problem: Problem) -> Program:
    """Without the cost, or anything that the unknowns or the recourse move."""
    program = without_cost(problem.program)
    later = program.dependents(problem.unknown | problem.recourse)
    certain = program.keeping(~program.rows.touching(later) & ~problem.rows_of("uncertainty"))
    certain = certain.without_definitions(later).pinned(later, np.zeros(program.width))
    return certain.without_definitions(~program.used())


def solve(problem: Problem, run: Run) -> Answer:
    require_bounded_set(problem, run)
    run.phase("Rewriting")
    program, outcome = build_counterpart(problem)
    run.explain(replace(_DUALITY, before=problem.program.size, after=program.size), NOT_EMPTY)
    form = lower_for_backend(program, run.control)
    found = form.back(search(run, form, form.obstacles is None, offers=False))
    if found.point is None or found.status is Status.UNBOUNDED:
        return Answer(found.status, note=NO_PLAN if found.status is Status.INFEASIBLE else found.note)
    point, rest = plan_at(problem, found.point, outcome), run.unstoppable()
    shaped = with_set_of(problem, point)
    answer = Answer(found.status, point, found.cost, found.bound, note=found.note)
    return replace(evaluate_worst_case(answer, one_stage_of(shaped), bounded_set(shaped, rest), rest), assurances=())
