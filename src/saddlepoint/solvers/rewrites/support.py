"""The robust counterpart of a row: the support function max {c(x)' w : w in W}, by duality.

The uncertain parameters w must enter linearly. W is a product of parts, and each row is dualized
over only those that it touches:

    box              Σ_j max(c_j l_j, c_j u_j)
    budget           min over λ >= 0 of  Γ λ + Σ_j r_j max(0, |c_j| - ρ_j λ)      (Bertsimas and Sim)
    p-norm ball      c' centre + radius |scale ∘ c|_q,   1/p + 1/q = 1
    few integers     t >= c' w_k for each point w_k
    other conic set  min {b' y : A' y = c, y in K*}   for W = {w : b - A w in K}

A parameter in a budget can deviate by r_j, and each unit of that uses ρ_j of Γ. The result is an
upper bound whose least value over the added columns (λ, t, y) is the support function, for a
nonempty set that, if it has cones, meets Slater's condition. So it is exact in a `<=` constraint.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.derivatives import SparseJacobian, partial_derivatives
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.unknowns.shape import Ball, Part, Shape
from saddlepoint.solvers.rewrites.duality import dual_of
from saddlepoint.solvers.rewrites.lowering import lower_to_cones
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_BOX = Step(
    "The worst case over a box",
    "Each unknown goes to the end of its range that hurts. Where the sign of its effect is known, that end is too.",
    formula=r"\max_{l \le w \le u} c^\top w = \sum_j \max(c_j l_j,\; c_j u_j)",
)
_BUDGET = Step(
    "The worst case under a budget",
    "The budget gets a price, and each unknown then moves only if it does more harm than it "
    "costs. At the best price this equals the worst case, by LP duality.",
    formula=r"\min_{\lambda \ge 0} \; \Gamma \lambda + \sum_j \max(0,\; |c_j| - \lambda)",
)
_BALL = Step(
    "The worst case over a ball",
    "By Hölder's inequality, the most that a ball can add to a row is its radius times the dual norm of the slopes.",
    formula=r"\max_{\|w\|_p \le r} c^\top w = r \|c\|_q, \quad 1/p + 1/q = 1",
)
_DUAL = Step(
    "The worst case by duality",
    "Any prices on the set's rules that add up to the row's slopes bound its worst case, and the "
    "best prices meet it. So the prices become decisions, and the unknowns drop out.",
    formula=r"\max\{c^\top w : b - A w \in K\} = \min\{b^\top y : A^\top y = c,\; y \in K^*\}",
)
_ENUMERATED = Step(
    "The worst case over a list",
    "These unknowns are whole and have few combinations, so each row is written once for each.",
    formula=r"t \ge c^\top w^k \quad \forall k",
)
_MOST_POINTS = 2_000


@lru_cache(maxsize=256)
def _conic_form(part: Part) -> Program | None:
    return lower_to_cones(part.program)


def has_dual(part: Part) -> bool:
    has_few_points = part.points is not None and len(part.points) <= _MOST_POINTS
    return has_few_points or _conic_form(part) is not None


def add_robust_counterpart(work: Rewriter, shape: Shape, rows: Rows, is_uncertain: Mask) -> Rows:
    """Rows that are at least these in their worst scenario, and can be as low as that."""
    gradient = partial_derivatives(rows, is_uncertain)
    gradient = replace(gradient, column=(np.cumsum(is_uncertain) - 1)[gradient.column])
    return rows.keeping(~rows.marked(is_uncertain)) + add_support(work, shape, gradient, len(rows))


def add_support(work: Rewriter, shape: Shape, gradient: SparseJacobian, count: int) -> Rows:
    """The support function at `count` vectors c, whose columns number the uncertain parameters."""
    owner = shape.part[gradient.column]
    total = [_over_budget_set(work, shape, gradient, count)]
    for number in np.intersect1d(owner, list(shape.others)).tolist():
        part, inside = shape.others[number], gradient.only(owner == number)
        rows, row = np.unique(inside.row, return_inverse=True)
        local = SparseJacobian(row, np.searchsorted(part.parameters, inside.column), inside.formulas)
        total.append(_over_part(work, part, local, len(rows)).summed(rows, count))
    return Rows.added(total)


def _over_budget_set(work: Rewriter, shape: Shape, gradient: SparseJacobian, count: int) -> Rows:
    """Boxes and budgets. Arrays of two rows are for deviations up, and down."""
    budget_set, coefficients = shape.budget_set, gradient.formulas
    low, high = work.ranges(coefficients)
    reach, rate = budget_set.reach[:, gradient.column], budget_set.rate[:, gradient.column]
    can_hurt = np.array([high > 0, low < 0]) & (reach > 0)
    # A deviation that always hurts, and uses no budget, is simply made.
    is_made = can_hurt & np.array([low >= 0, high <= 0]) & (rate == 0) & np.isfinite(reach)
    is_open = can_hurt & ~is_made
    made = np.where(is_made, reach, 0)
    at_base: Rows = coefficients * (budget_set.base[gradient.column] + made[0] - made[1])
    if not can_hurt.any():
        return at_base.summed(gradient.row, count)
    budgeted = np.flatnonzero((is_open & (rate > 0)).any(axis=0))
    bounded = np.flatnonzero((is_open & np.isfinite(reach)).any(axis=0))
    parts = len(budget_set.room)
    keys = gradient.row * parts + shape.part[gradient.column]
    budgets, which = np.unique(keys[budgeted], return_inverse=True)
    with work.step(_BUDGET if len(budgeted) else _BOX):
        multipliers = work.add_variables(len(budgets), 0)
        multiplier = multipliers[which].summed(budgeted, len(coefficients))
        excess = work.add_variables(len(bounded), 0).summed(bounded, len(coefficients))
        for way, sign in enumerate((1.0, -1.0)):
            is_finite = np.isfinite(reach[way])
            unit_gain = coefficients * sign - multiplier * rate[way]
            gain = unit_gain * np.where(is_finite, reach[way], 1.0)
            work.add_rows((gain - excess * (1.0 * is_finite))[is_open[way]])
    row, part = np.divmod(budgets, parts)
    budget_costs = (multipliers * budget_set.room[part]).summed(row, count)
    return (at_base + excess).summed(gradient.row, count) + budget_costs


def _over_part(work: Rewriter, part: Part, gradient: SparseJacobian, count: int) -> Rows:
    if part.bare_ball:
        with work.step(_BALL):
            return _over_ball(work, part.bare_ball, gradient, count)
    if part.points is not None:
        with work.step(_ENUMERATED):
            return _over_points(work, part.points, gradient, count)
    conic = _conic_form(part)
    assert conic is not None
    with work.step(_DUAL):
        return add_dual(work, conic, gradient, count)


def add_dual(work: ProgramBuilder, conic: Program, gradient: SparseJacobian, count: int) -> Rows:
    """The support function of a conic program's feasible set, at each of `count` vectors c."""
    dual = dual_of(conic).program
    own, nothing = np.ones(dual.width, bool), np.zeros((count, dual.width))
    bare = dual.keeping(np.zeros(len(dual.rows), bool))
    columns, values = work.add_copies(bare, own, np.full(dual.width, NONE), nothing)
    cells: Ints = gradient.row * len(dual.rows) + gradient.column
    coefficients = gradient.formulas.summed(cells, count * len(dual.rows))
    equalities = (dual.rows.mapped(columns) - coefficients).merged()
    work.add_rows(equalities[(equalities.lengths() > 0) | (equalities.constant != 0)], True)
    return values


def _over_ball(work: Rewriter, ball: Ball, gradient: SparseJacobian, count: int) -> Rows:
    centred = (gradient.formulas * ball.centre[gradient.column]).summed(gradient.row, count)
    if not ball.radius:
        return centred
    scaled = gradient.formulas * ball.scale[gradient.column]
    return centred + work.define("norm", scaled, gradient.row, ball.q) * ball.radius


def _over_points(work: Rewriter, points: np.ndarray, gradient: SparseJacobian, count: int) -> Rows:
    maxima = work.add_variables(count)
    point, cell = np.nonzero(points[:, gradient.column])
    terms = gradient.formulas[cell] * points[point, gradient.column[cell]]
    values = terms.summed(point * count + gradient.row[cell], len(points) * count)
    work.add_rows(values - maxima[np.tile(np.arange(count), len(points))])
    return maxima
