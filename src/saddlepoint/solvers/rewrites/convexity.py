"""Convexity detection: which players' problems are convex in their own continuous decisions.

The others' decisions may be anything within their bounds, and integer columns count as fixed.
A quadratic problem is convex if the Hessians of its cost and of its inequalities, in the player's
own columns, are positive semidefinite, and its equations are affine in them. Any other problem is
judged by the composition rules of disciplined convex programming (DCP), and where those fail by
its Hessians over the bounds (`curvature/`). Both are only sufficient.
It adds nothing to the program; it says for whom the KKT conditions are sufficient.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.functions import FUNCTIONS, Range
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level, best_response_problem
from saddlepoint.solvers.rewrites.curvature.algebra import Budget
from saddlepoint.solvers.rewrites.curvature.hessian import USUAL_WORK, proves_convex
from saddlepoint.solvers.rewrites.monotonicity import Polarity
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_EXAMINED = 300  # nonlinear players, each of which takes a pass over the model
_WORK_FOR_ALL, _WORK_AFTER_FAILURE = 3 * USUAL_WORK, USUAL_WORK // 20


@lru_cache(maxsize=4)
def convex_players(level: Level) -> Mask:
    """For quadratics the answer is exact; otherwise False means only that there is no proof."""
    is_proved = convex_by_rules(level).copy()
    if level.is_quadratic or level.count > _MOST_EXAMINED:
        return is_proved
    budget = Budget(_WORK_FOR_ALL)
    for player in np.flatnonzero(~is_proved).tolist():
        is_proved[player] = budget.left > 0 and _has_convex_hessians(level.only(player), budget)
        if not is_proved[player]:  # each reply must now be tested anyway, so more proofs are worth little
            budget.left = min(budget.left, _WORK_AFTER_FAILURE)
    return is_proved


def _has_convex_hessians(level: Level, budget: Budget) -> bool:
    """Over the bounds that the player's linear constraints imply, with everyone's limits on a single decision."""
    program, is_binding = level.program, level.binds != NONE
    rows = Rows.stacked([level.costs, program.rows[is_binding], -program.rows[is_binding & program.equal]])
    is_linear = ~program.rows.quadratic() & ~program.rows.touching(program.defined)
    limits = program.keeping(is_linear & (is_binding | (program.rows.lengths() == 1)))
    bounds = propagate_bounds(replace(limits, definitions=()))
    return proves_convex(program, rows, level.own & ~program.integer, bounds, budget)


@lru_cache(maxsize=4)
def convex_by_rules(level: Level) -> Mask:
    """The players for whom each function is convex where it stands, so that it may be replaced by its epigraph."""
    if level.is_quadratic:
        found = best_response_problem(level, np.zeros(level.program.width))
        rows, products = found.program.rows, found.program.rows.products()
        is_nonconvex = rows.quadratic() & (found.program.equal | ~is_convex(rows))
        culprits = level.player[products.left[is_nonconvex[products.row]]]
        return is_convex(found.costs) & ~np.isin(np.arange(level.count), culprits)
    if level.count > _MOST_EXAMINED:
        return np.zeros(level.count, bool)
    level = level.inlined()
    bounds = propagate_bounds(level.program.without_rows())
    return np.array([_is_dcp(level.only(player), bounds) for player in range(level.count)], bool)


def _is_dcp(level: Level, bounds: Range) -> bool:
    """The others' decisions are coefficients, whose signs the bounds decide."""
    program = level.program
    live = program.dependents(level.own & ~program.integer)
    polarity = Polarity(program.without_rows(), bounds)

    def has_right_curvature(rows: Rows, down: Mask, up: Mask) -> bool:
        pairs = rows.keeping(live[rows.left] & live[rows.right] & (rows.right != NONE)).products()
        is_right = (~down | is_convex(pairs)) & (~up | is_convex(-pairs))
        return bool(is_right.all() and not pairs.touching(program.defined).any())

    is_binding = level.binds != NONE
    rows = Rows.stacked([level.costs, program.rows[is_binding]])
    equal = np.append(False, program.equal[is_binding])
    polarity.propagate(rows, np.ones(len(rows), bool), equal)
    if not has_right_curvature(rows, np.ones(len(rows), bool), equal):
        return False
    for definition in reversed(level.definitions):
        if not live[definition.columns].any():
            continue
        part = definition.only(live[definition.columns])
        down, up = polarity.of(part.columns)
        shape = FUNCTIONS[part.function].shape(*polarity.ranges(part.arguments), part)
        if ((down & ~shape.convex) | (up & ~shape.concave)).any():
            return False
        polarity.propagate_through(part, shape, down, up)
        if not has_right_curvature(part.arguments, down[part.group], up[part.group]):
            return False
    return True
