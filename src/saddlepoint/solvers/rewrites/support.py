"""The largest value of a row over a convex set, as the least value of its dual: rows that hold no unknown.

Each row is dualized over only those parts of the set that it touches.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.derivatives import Slopes, slopes_in
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.unknowns.shape import Ball, Part, Shape
from saddlepoint.solvers.rewrites.duality import dual_of
from saddlepoint.solvers.rewrites.lowering import Style, lowered
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_BOX = Step(
    "The worst case over a box",
    "Each unknown goes to the end of its range that hurts. Where the sign of its effect is known, that end is too.",
    formula=r"\max_{l \le w \le u} c^\top w = \sum_j \max(c_j l_j,\; c_j u_j)",
)
_BUDGET = Step(
    "The worst case under a budget",
    "The budget gets a price, and each unknown then moves only if it does more harm than it costs. At the best "
    "price this equals the worst case, by LP duality.",
    formula=r"\min_{\lambda \ge 0} \; \Gamma \lambda + \sum_j \max(0,\; |c_j| - \lambda)",
)
_BALL = Step(
    "The worst case over a ball",
    "By Hölder's inequality, the most that a ball can add to a row is its radius times the dual norm of the slopes.",
    formula=r"\max_{\|w\|_p \le r} c^\top w = r \|c\|_q, \quad 1/p + 1/q = 1",
)
_DUAL = Step(
    "The worst case by duality",
    "Any prices on the set's rules that add up to the row's slopes bound its worst case, and the best prices meet "
    "it. So the prices become decisions, and the unknowns drop out.",
    formula=r"\max\{c^\top w : b - A w \in K\} = \min\{b^\top y : A^\top y = c,\; y \in K^*\}",
)
_LISTED = Step(
    "The worst case over a list",
    "These unknowns are whole and have few combinations, so each row is written once for each.",
    formula=r"t \ge c^\top w^k \quad \forall k",
)
_MOST_POINTS = 2_000


@lru_cache(maxsize=256)
def _conic(part: Part) -> Program | None:
    form = lowered(part.program, Style(linear_cost=True))
    return None if form.obstacles or form.program.integer.any() or form.program.indicators else form.program


def has_dual(part: Part) -> bool:
    return (part.points is not None and len(part.points) <= _MOST_POINTS) or _conic(part) is not None


def add_worst(work: Rewriter, shape: Shape, rows: Rows, unknown: Mask) -> Rows:
    """Rows that are at least these at their worst, and can be pushed down to that. Unknowns must enter linearly."""
    slopes = slopes_in(rows, unknown)
    slopes = replace(slopes, column=(np.cumsum(unknown) - 1)[slopes.column])
    return rows.keeping(~rows.marked(unknown)) + add_support(work, shape, slopes, len(rows))


def add_support(work: Rewriter, shape: Shape, slopes: Slopes, count: int) -> Rows:
    """The most that each of `count` rows of slopes can gain. Their columns are the unknowns' own numbers."""
    owner = shape.part[slopes.column]
    total = [_over_budget_set(work, shape, slopes, count)]
    for number in np.intersect1d(owner, list(shape.others)).tolist():
        part, inside = shape.others[number], slopes.only(owner == number)
        rows, row = np.unique(inside.row, return_inverse=True)
        local = Slopes(row, np.searchsorted(part.unknowns, inside.column), inside.formulas)
        total.append(_over_part(work, part, local, len(rows)).summed(rows, count))
    return Rows.added(total)


def _over_budget_set(work: Rewriter, shape: Shape, slopes: Slopes, count: int) -> Rows:
    budget_set, formulas = shape.budget_set, slopes.formulas
    low, high = work.ranges(formulas)
    reach, rate = budget_set.reach[:, slopes.column], budget_set.rate[:, slopes.column]
    live = np.array([high > 0, low < 0]) & (reach > 0)
    sure = np.array([low >= 0, high <= 0]) & (rate == 0) & np.isfinite(reach) & live
    live &= ~sure
    priced, spilling = (live & (rate > 0)).any(axis=0), (live & np.isfinite(reach)).any(axis=0)
    ends = budget_set.base[slopes.column] + np.where(sure[0], reach[0], 0) - np.where(sure[1], reach[1], 0)
    if not (live.any() or sure.any()):
        return (formulas * ends).summed(slopes.row, count)
    with work.step(_BUDGET if priced.any() else _BOX):
        keys, which = np.unique(
            (slopes.row * len(budget_set.room) + shape.part[slopes.column])[priced], return_inverse=True
        )
        prices = work.add_variables(len(keys), 0)
        price = prices[which].summed(np.flatnonzero(priced), len(formulas))
        spill = work.add_variables(int(spilling.sum()), 0).summed(np.flatnonzero(spilling), len(formulas))
        for way, sign in enumerate((1.0, -1.0)):
            is_finite = np.isfinite(reach[way])
            net = (formulas * sign - price * rate[way]) * np.where(is_finite, reach[way], 1.0)
            work.add_rows((net - spill * (1.0 * is_finite))[live[way]])
    row, part = np.divmod(keys, len(budget_set.room))
    return (formulas * ends + spill).summed(slopes.row, count) + (prices * budget_set.room[part]).summed(row, count)


def _over_part(work: Rewriter, part: Part, slopes: Slopes, count: int) -> Rows:
    if part.bare_ball:
        with work.step(_BALL):
            return _over_ball(work, part.bare_ball, slopes, count)
    if part.points is not None:
        with work.step(_LISTED):
            return _over_points(work, part.points, slopes, count)
    conic = _conic(part)
    assert conic is not None
    with work.step(_DUAL):
        return add_dual(work, conic, slopes, count)


def add_dual(work: ProgramBuilder, conic: Program, slopes: Slopes, count: int) -> Rows:
    """For each of `count` rows of slopes, a row that can be as low as the most that they gain in a conic program."""
    dual = dual_of(conic).program
    own, nothing = np.ones(dual.width, bool), np.zeros((count, dual.width))
    bare = dual.keeping(np.zeros(len(dual.rows), bool))
    columns, values = work.add_copies(bare, own, np.full(dual.width, NONE), nothing)
    cells: Ints = slopes.row * len(dual.rows) + slopes.column
    balance = (dual.rows.mapped(columns) - slopes.formulas.summed(cells, count * len(dual.rows))).merged()
    work.add_rows(balance[(balance.lengths() > 0) | (balance.constant != 0)], True)
    return values


def _over_ball(work: Rewriter, ball: Ball, slopes: Slopes, count: int) -> Rows:
    centred = (slopes.formulas * ball.centre[slopes.column]).summed(slopes.row, count)
    if not ball.radius:
        return centred
    return centred + work.define("norm", slopes.formulas * ball.scale[slopes.column], slopes.row, ball.q) * ball.radius


def _over_points(work: Rewriter, points: np.ndarray, slopes: Slopes, count: int) -> Rows:
    tops = work.add_variables(count)
    point, cell = np.nonzero(points[:, slopes.column])
    gains = (slopes.formulas[cell] * points[point, slopes.column[cell]]).summed(
        point * count + slopes.row[cell], len(points) * count
    )
    work.add_rows(gains - tops[np.tile(np.arange(count), len(points))])
    return tops
