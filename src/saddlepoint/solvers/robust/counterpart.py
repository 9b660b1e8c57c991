"""One program with no unknowns in it that has the same plans as a one-stage robust model."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Ints, matches, tally, totals
from saddlepoint.model.core.derivatives import slopes_in
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.pieces import Pieces, pieces_of
from saddlepoint.model.unknowns.shape import shape_of
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.worst_case import MOST_PIECES_AT_PLAN
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import search
from saddlepoint.solvers.rewrites.rewriter import Rewriter, Rewritten
from saddlepoint.solvers.rewrites.support import add_worst, has_dual
from saddlepoint.solvers.rewrites.tightening import propagate_bounds
from saddlepoint.solvers.robust.incumbents import reporting
from saddlepoint.solvers.robust.one_stage import OneStage, at_its_worst

_MOST_PIECES = 512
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
    program = stage.program
    rows = Rows.stacked([program.rows, program.cost, *([stage.second_cost] if stage.second_cost else [])])
    found = pieces_of(program, rows, stage.unknown, _MOST_PIECES)
    found.curved[: len(program.rows)] |= (
        program.equal & ((tally(found.owner, len(rows)) > 1) | found.too_many)[: len(program.rows)]
    )
    return found


def obstacle(problem: Problem, stage: OneStage) -> str | None:
    """What keeps the stage from having a counterpart, even a cautious one."""
    curved, count = pieces(stage).curved, len(stage.program.rows)
    if curved.any():
        where = needs.row_line(problem, curved[:count]) if curved[:count].any() else needs.cost_line(problem)
        return f"unknowns may enter only linearly or through convex corners, unlike in {where}"
    hard = next((part for part in shape_of(problem).others.values() if not has_dual(part)), None)
    if hard is None:
        return None
    columns = np.isin(np.arange(len(problem.unknown)), np.flatnonzero(problem.unknown)[hard.unknowns])
    return f"it needs a set that is convex or has few points, unlike that of {needs.column_line(problem, columns)}"


def counterpart(stage: OneStage, uncertainty_set: UncertaintySet) -> Rewritten:
    program, found, count = stage.program, pieces(stage), len(stage.program.rows)
    is_row = found.owner < count
    is_equality = np.append(program.equal, [False, False])[found.owner]
    live = (found.owner <= count) & ~is_equality
    work = Rewriter(stage.certain.keeping(np.zeros(count, bool)), propagate_bounds(stage.certain))
    rows = found.rows.replaced(
        np.flatnonzero(live), add_worst(work, uncertainty_set.shape, found.rows[live], stage.unknown)
    )
    rows = rows.replaced(np.flatnonzero(is_equality), _level(work, stage, found.rows[is_equality], uncertainty_set))
    costs = rows[found.owner == count]
    work.cost = costs if len(costs) == 1 else work.add_variables(1)
    if len(costs) > 1:
        work.add_rows(costs - work.cost[np.zeros(len(costs), np.int64)])
    made, owner = work.program(), found.owner[is_row]
    order: Ints = np.argsort(np.diff(owner, prepend=-1) == 0, kind="stable")  # each row's first piece keeps its place
    whole = Rows.stacked([rows[order], made.rows]).merged()
    made = replace(made, rows=whole, equal=np.concatenate([is_equality[order], made.equal]))

    def back(solution: Solution) -> Solution:
        if solution.multipliers is not None:
            solution = replace(solution, multipliers=totals(owner[order], solution.multipliers[: len(order)], count))
        return solution.cut_to(program)

    split = (_PIECES,) if (np.diff(found.owner) == 0).any() else ()
    return Rewritten(made, back, (*split, *work.steps(program.size)))


def _level(work: Rewriter, stage: OneStage, rows: Rows, uncertainty_set: UncertaintySet) -> Rows:
    """Holds the rows level across the set, and gives their value at one point of it."""
    slopes = slopes_in(rows, stage.unknown)
    if not len(slopes.row):
        return rows
    span, point = uncertainty_set.span, np.zeros(stage.program.width)
    cell, term = matches(span.left, np.searchsorted(stage.unknowns, slopes.column))
    keys, which = np.unique(slopes.row[cell] * len(span) + span.row[term], return_inverse=True)
    with work.step(_EQUALITY):
        work.add_rows((slopes.formulas[cell] * span.value[term]).summed(which, len(keys)), True)
    point[stage.unknowns] = uncertainty_set.base
    return rows.fixed(stage.unknown, point)


def _has_few_pieces(stage: OneStage) -> bool:
    return bool(np.bincount(pieces(stage).owner).max(initial=0) <= MOST_PIECES_AT_PLAN)


def solve(stage: OneStage, uncertainty_set: UncertaintySet, run: Run, is_bound: bool = True) -> Answer:
    run.phase("Rewriting")
    form = counterpart(stage, uncertainty_set)
    lowered = lower_for_backend(form.program, run.control)
    form, is_convex = form.then(lowered), lowered.obstacles is None

    def offer(found: Solution) -> None:
        run.offer(at_its_worst(Answer(Status.FEASIBLE, found.point, bound=found.bound), stage, uncertainty_set, run))

    # Only where the worst case has a closed form, as no solver may be called from within another.
    offers = (
        is_bound and all(part.bare_ball for part in uncertainty_set.shape.others.values()) and _has_few_pieces(stage)
    )
    inner = search(run, reporting(form, offer) if offers else form, is_convex, is_bound, offers=False)
    found = form.back(inner)
    is_certified = is_convex and not form.program.integer.any() and inner.multipliers is not None
    return Answer(
        found.status,
        None if found.status is Status.UNBOUNDED else found.point,
        found.cost,
        found.bound,
        found.multipliers[: len(uncertainty_set.problem.program.rows)]
        if is_certified and found.multipliers is not None
        else None,
        (form.program, inner) if is_certified else None,
        note=found.note,
    )
