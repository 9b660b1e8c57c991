"""The robust counterpart of a one-stage model: one deterministic program with the same solutions.

    a(x) + c(x)'w <= 0  for all w in W     <=>     a(x) + support_W(c(x)) <= 0

`rewrites/support.py` writes the support function by duality, in rows or cones that follow W's shape.
A constraint that is convex and piecewise linear in w is first split into its affine pieces. An
equality must hold at one point of W, and have zero slope along W's affine hull.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Ints, matches, tally, totals
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.pieces import MOST_PIECES, Pieces, pieces_of
from saddlepoint.model.unknowns.shape import shape_of
from saddlepoint.model.unknowns.shorthands import repeat_rows, without_rows
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.worst_case import MOST_PIECES_AT_PLAN
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import search
from saddlepoint.solvers.rewrites.rewriter import Rewriter, Rewritten
from saddlepoint.solvers.rewrites.support import add_robust_counterpart, has_dual
from saddlepoint.solvers.rewrites.tightening import propagate_bounds
from saddlepoint.solvers.robust import concave_corners
from saddlepoint.solvers.robust.curved_counterparts import straighten
from saddlepoint.solvers.robust.incumbents import report_incumbents
from saddlepoint.solvers.robust.one_stage import OneStage, evaluate_worst_case

_PIECES = Step(
    "Corners of the unknowns, piece by piece",
    "A sum of maxima is the largest of all the sums that pick one piece from each. Each of those gets its own worst "
    "case. Fixing the maxima beforehand would be safe, but too cautious.",
    formula=r"\sum_i \max_k a_{ik}(x, w) = \max_{k_1, k_2, \ldots} \sum_i a_{i k_i}(x, w)",
)
_EQUALITY = Step(
    "Equalities for every outcome",
    "An equality holds throughout the set exactly when it holds at one point, and does not change along any "
    "direction in which the set has width.",
    formula=r"a(x) + c(x)^\top w^0 = 0, \quad c(x)^\top d = 0 \;\; \forall d \in \mathrm{span}(W - w^0)",
)


@lru_cache(maxsize=4)
def pieces(stage: OneStage) -> Pieces:
    """Of the rows, then the cost, then any second cost. An equality may have only one."""
    program, count = stage.program, len(stage.program.rows)
    costs = [program.cost, stage.second_cost] if stage.second_cost else [program.cost]
    rows = Rows.stacked([program.rows, *costs])
    found = pieces_of(program, rows, stage.uncertain, MOST_PIECES)
    has_kinks = (tally(found.owner, len(rows)) > 1) | found.too_many
    found.curved[:count] |= program.equal & has_kinks[:count]
    return found


def obstacle(problem: Problem, stage: OneStage) -> str | None:
    """What keeps the model from having a counterpart, even a conservative one."""
    curved = pieces(stage).curved
    if curved.any():
        rows = curved[: len(stage.program.rows)]
        where = needs.row_line(problem, rows) if rows.any() else needs.cost_line(problem)
        return f"unknowns may enter only linearly, by convex corners, or by squares over a ball, unlike in {where}"
    hard = next((part for part in shape_of(problem).others.values() if not has_dual(part)), None)
    if hard is None:
        return None
    columns = np.flatnonzero(problem.unknown)[hard.parameters]
    where = needs.column_line(problem, np.isin(np.arange(len(problem.unknown)), columns))
    return f"it needs a set that is convex or has few points, unlike that of {where}"


def straightened_obstacle(problem: Problem, stage: OneStage) -> str | None:
    """The same, once norms and quadratics have been given their own counterparts."""
    return obstacle(problem, straighten(stage, shape_of(problem)).stage)


def straightened_counterpart(stage: OneStage, uncertainty_set: UncertaintySet) -> Rewritten:
    straight = straighten(stage, uncertainty_set.shape)
    first = Rewritten(straight.stage.program, lambda solution: solution.cut_to(stage.program), straight.steps)
    return first.then(counterpart(straight.stage, uncertainty_set))


def counterpart(stage: OneStage, uncertainty_set: UncertaintySet) -> Rewritten:
    program, found, count = stage.program, pieces(stage), len(stage.program.rows)
    is_equality = np.append(program.equal, [False, False])[found.owner]
    is_maximized = (found.owner <= count) & ~is_equality
    work = Rewriter(without_rows(stage.certain), propagate_bounds(stage.certain))
    maxima = add_robust_counterpart(work, uncertainty_set.shape, found.rows[is_maximized], stage.uncertain)
    levels = _add_equalities(work, stage, found.rows[is_equality], uncertainty_set)
    rows = found.rows.replaced(np.flatnonzero(is_maximized), maxima)
    rows = rows.replaced(np.flatnonzero(is_equality), levels)

    costs = rows[found.owner == count]
    work.cost = costs if len(costs) == 1 else work.add_variables(1)
    if len(costs) > 1:
        work.add_rows(costs - repeat_rows(work.cost, len(costs)))

    # Each row's first piece keeps the row's number.
    made, owner = work.program(), found.owner[found.owner < count]
    order: Ints = np.argsort(np.diff(owner, prepend=-1) == 0, kind="stable")
    equal = np.concatenate([is_equality[order], made.equal])
    made = replace(made, rows=Rows.stacked([rows[order], made.rows]).merged(), equal=equal)

    def back(solution: Solution) -> Solution:
        if solution.multipliers is not None:
            multipliers = totals(owner[order], solution.multipliers[: len(order)], count)
            solution = replace(solution, multipliers=multipliers)
        return solution.cut_to(program)

    split = (_PIECES,) if (np.diff(found.owner) == 0).any() else ()
    return Rewritten(made, back, (*split, *work.steps(program.size)))


def _add_equalities(work: Rewriter, stage: OneStage, rows: Rows, uncertainty_set: UncertaintySet) -> Rows:
    """Makes the rows constant across the set, and gives their value at one point of it."""
    slopes = partial_derivatives(rows, stage.uncertain)
    if not len(slopes.row):
        return rows
    span, point = uncertainty_set.span, np.zeros(stage.program.width)
    cell, term = matches(span.left, np.searchsorted(stage.uncertain_columns, slopes.column))
    keys, which = np.unique(slopes.row[cell] * len(span) + span.row[term], return_inverse=True)
    with work.step(_EQUALITY):
        work.add_rows((slopes.formulas[cell] * span.value[term]).summed(which, len(keys)), True)
    point[stage.uncertain_columns] = uncertainty_set.base
    return rows.fixed(stage.uncertain, point)


def _has_few_pieces(stage: OneStage) -> bool:
    return bool(np.bincount(pieces(stage).owner).max(initial=0) <= MOST_PIECES_AT_PLAN)


def solve(stage: OneStage, uncertainty_set: UncertaintySet, run: Run, is_bound: bool = True) -> Answer:
    run.phase("Rewriting")
    form = straightened_counterpart(stage, uncertainty_set)
    lowered = lower_for_backend(form.program, run.control)
    form, is_convex = form.then(lowered), lowered.obstacles is None

    def offer(found: Solution) -> None:
        incumbent = Answer(Status.FEASIBLE, found.point, bound=found.bound)
        run.offer_incumbent(evaluate_worst_case(incumbent, stage, uncertainty_set, run))

    # No solver may be called from within another, so the worst case must have a closed form.
    has_closed_form = all(part.bare_ball for part in uncertainty_set.shape.others.values())
    has_closed_form &= concave_corners.STEP not in form.steps
    offers = is_bound and has_closed_form and _has_few_pieces(stage)
    watched = report_incumbents(form, offer) if offers else form
    inner = search(run, watched, is_convex, is_bound, offers=False)
    found = form.back(inner)
    point = None if found.status is Status.UNBOUNDED else found.point
    answer = Answer(found.status, point, found.cost, found.bound, note=found.note)
    if not is_convex or form.program.integer.any() or inner.multipliers is None:
        return answer
    count = len(uncertainty_set.problem.program.rows)
    multipliers = None if found.multipliers is None else found.multipliers[:count]
    return replace(answer, multipliers=multipliers, certificate=(form.program, inner))
