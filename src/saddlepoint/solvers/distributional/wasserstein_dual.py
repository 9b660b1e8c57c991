"""Dual reformulations over a Wasserstein ball of radius r around the samples xi_s.

An expectation of a maximum of affine pieces, on a convex support (Mohajerin Esfahani and Kuhn):

    min_{lambda >= 0} lambda r + sum_s p_s t_s,   t_s >= max_xi (piece_k(xi) - lambda |xi - xi_s|)

It adds lambda, the t_s, and rows with the dual norm for each piece. A fixed mean adds a multiplier.
Of order 2 the distance is squared, which gives a rotated cone, and of order infinity each sample has a lambda of its
own. A line that allows k for each unit of `distance` has the fare k + lambda.
A chance constraint with no support (Xie; Chen, Kuhn and Wiesemann) takes a binary for each sample:

    alpha t - sum_s p_s max(t - dist(xi_s, failure), 0) >= r
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.derivatives import SparseJacobian, partial_derivatives
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.solvers.distributional import margins
from saddlepoint.solvers.rewrites.epigraphs import add_norm_limits, add_norms
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.support import add_support

_MEAN = Step(
    "The worst transport by duality",
    "Moving weight gets a price for each unit of distance. Each sample then moves to wherever its loss, less the "
    "fare, is largest. At the best price this equals the worst mean.",
    formula=r"\min_{\lambda \ge 0} \; \lambda \epsilon + "
    r"\sum_s p_s \max_{\xi} \big( \ell(\xi) - \lambda \|\xi - \xi_s\| \big)",
)
_CHANCE = Step(
    "The nearest samples must be dear to move",
    "The worst distribution pushes the samples that are nearest to failing over the edge. The rule holds if moving "
    "the allowed share of them costs at least the radius. A binary marks each sample that fails already.",
    formula=r"\alpha t - \sum_s p_s \max(t - \mathrm{dist}(\xi_s, \mathrm{fail}),\, 0) \ge \epsilon",
)
_GIVEN_UP = Step(
    "Each sample is safe within the radius, or given up",
    "No sample moves further than the radius, so it can be made to fail only if failure is that near. A binary marks "
    "each such sample, and their weight is limited.",
    formula=r"z_s = 0 \Rightarrow g(x, \xi_s) + \epsilon \|a(x)\|_* \le 0, \quad \sum_s p_s z_s \le \alpha",
)


@dataclass(frozen=True, eq=False)
class WassersteinDual:
    """For each sample s, loss(ξ) <= `heights[s]` + `multiplier` |ξ - ξ_s| + `tilt`·ξ."""

    value: Rows
    multiplier: Rows
    tilt: Rows
    heights: Rows


def dual_norm(norm: float) -> float:
    return {1.0: np.inf, 2.0: 2.0}.get(norm, 1.0)


def is_separable(ambiguity: WassersteinBall, shape: Shape) -> bool:
    """Whether the support is everything, or a box under the 1-norm: samples then share duals."""
    is_box = not shape.others and not shape.budget_set.rate.any()
    return is_box and (ambiguity.norm == 1 or bool(np.isinf(shape.budget_set.reach).all()))


def rooms(ambiguity: WassersteinBall, shape: Shape) -> Floats:
    """How far each sample may go up in a box, and down."""
    low, high = shape.program.lower[: shape.size], shape.program.upper[: shape.size]
    return np.array([high - ambiguity.points, ambiguity.points - low]).clip(0)


def gradient(dro: DroModel, rows: Rows) -> Rows:
    """For each row, a row for its derivative in each random parameter."""
    slopes, size = partial_derivatives(rows, dro.uncertain), len(dro.uncertain_columns)
    parameter = np.searchsorted(dro.uncertain_columns, slopes.column)
    return slopes.formulas.summed(slopes.row * size + parameter, len(rows) * size)


def _at_samples(work: Rewriter, dro: DroModel, ambiguity: WassersteinBall, rows: Rows) -> tuple[Rows, Rows]:
    """The rows and gradients at each sample. Without recourse, the gradients are given once."""
    program, cases = dro.program, np.zeros((len(ambiguity.points), dro.program.width))
    cases[:, dro.uncertain_columns] = ambiguity.points
    columns = np.where(dro.uncertain, NONE, np.arange(program.width))
    if not rows.touching(dro.recourse).any():
        return rows.mapped(np.broadcast_to(columns, cases.shape), cases), gradient(dro, rows)
    second = replace(program.keeping(program.rows.touching(dro.recourse)), definitions=())
    copies = work.add_copies(second, dro.recourse, columns, cases)[0]
    return rows.mapped(copies, cases), gradient(dro, rows).mapped(copies)


def add_worst_mean(
    work: Rewriter,
    dro: DroModel,
    shape: Shape,
    ambiguity: WassersteinBall,
    pieces: Rows,
    pairs: Mask | None = None,
    fare: Rows | None = None,
) -> WassersteinDual:
    """`pairs` says which samples each piece is held at, if not at all."""
    count, size = ambiguity.points.shape
    sample, parameter = np.divmod(np.arange(count * size), size)
    with work.step(_MEAN):
        is_priced = np.isfinite([ambiguity.radius, ambiguity.order]).all()
        price, heights = work.add_variables(1, 0, np.inf if is_priced else 0.0), work.add_variables(count)
        multiplier = price if fare is None else work.add_variables(1, 0)
        if fare is not None:
            work.add_rows(multiplier - price - fare)
        tilt = Rows.of_numbers(np.zeros(size)) if ambiguity.mean is None else work.add_variables(size)
        tilted = (tilt[parameter] * ambiguity.points.ravel()).summed(sample, count)
        # With a support each pair has a cone of its own, and then all are quicker written at once.
        is_batched = ambiguity.order != 1 and pairs is not None and not pieces.touching(dro.recourse).any()
        if is_batched and pairs is not None:
            piece, origin = np.nonzero(pairs)
            entries = (piece[:, None] * size + np.arange(size)).ravel()
            net = (gradient(dro, pieces)[entries] - tilt[entries % size]).merged()
            some = replace(ambiguity, points=ambiguity.points[origin])
            values = pieces.fixed(dro.uncertain, np.zeros(dro.program.width))[piece]
            values += (net * some.points.ravel()).summed(np.arange(len(entries)) // size, len(piece))
            work.add_rows(values + add_higher_order_gains(work, shape, some, net, multiplier) - heights[origin])
        for place in range(0 if is_batched else len(pieces)):
            chosen = np.ones(count, bool) if pairs is None else pairs[place]
            if not chosen.any():
                continue
            some = replace(ambiguity, points=ambiguity.points[chosen])
            values, slopes = _at_samples(work, dro, some, pieces[[place]])
            net = (slopes - tilt[np.arange(len(slopes)) % size]).merged()
            is_flat = not (len(net.value) or net.constant.any())
            gains = 0.0 if is_flat else _add_gains(work, shape, some, net, multiplier)
            work.add_rows(values - tilted[chosen] + gains - heights[chosen])
    value = price * (ambiguity.radius if is_priced else 0.0) + (heights * ambiguity.weights).total()
    if ambiguity.mean is not None:
        value += (tilt * ambiguity.mean).total()
    return WassersteinDual(value, multiplier, tilt, heights)


def _limit_dual_norms(work: Rewriter, ambiguity: WassersteinBall, slopes: Rows, limit: Rows) -> None:
    """Holds the dual norm of each of the stacked gradients to the one limit."""
    size = ambiguity.points.shape[1]
    group, limits = np.arange(len(slopes)) // size, repeat_rows(limit, len(slopes) // size)
    add_norm_limits(work, slopes, group, dual_norm(ambiguity.norm), limits)


def add_higher_order_gains(work: Rewriter, shape: Shape, ambiguity: WassersteinBall, slopes: Rows, price: Rows) -> Rows:
    """For each sample, the most of slopes'd over its moves d: less price |d|^2 / r, or with |d| <= r."""
    (count, size), gains = ambiguity.points.shape, Rows.of_numbers(np.zeros(len(ambiguity.points)))
    if shape.others or np.isfinite(shape.budget_set.reach).any():
        sample, parameter = np.divmod(np.arange(count * size), size)
        normals = work.add_variables(count * size)
        slopes = slopes[np.arange(count * size) % len(slopes)] - normals
        gains = add_support(work, shape, SparseJacobian(sample, parameter, normals), count)
        gains -= (normals * ambiguity.points.ravel()).summed(sample, count)
    groups = len(slopes) // size
    rates = lengths = work.add_variables(groups, 0)
    add_norm_limits(work, slopes, np.arange(len(slopes)) // size, dual_norm(ambiguity.norm), lengths)
    if ambiguity.order == 2:  # length^2 <= 4 price rate
        rates, prices = work.add_variables(groups, 0), repeat_rows(price, groups)
        add_norms(work, prices + rates, Rows.stacked([lengths, prices - rates]), np.tile(np.arange(groups), 2))
    return gains + rates[np.arange(count) % groups] * ambiguity.radius


def _add_gains(work: Rewriter, shape: Shape, ambiguity: WassersteinBall, slopes: Rows, multiplier: Rows) -> Rows:
    """For each sample, max over the support of slopes'(xi - xi_s) - multiplier |xi - xi_s|."""
    count, size = ambiguity.points.shape
    sample, parameter = np.divmod(np.arange(count * size), size)
    cell = np.arange(count * size) % len(slopes)
    if ambiguity.order != 1:
        return add_higher_order_gains(work, shape, ambiguity, slopes, multiplier)
    if not is_separable(ambiguity, shape):
        normals = work.add_variables(count * size)  # the support's part of each gradient
        _limit_dual_norms(work, ambiguity, slopes[cell] - normals, multiplier)
        support = add_support(work, shape, SparseJacobian(sample, parameter, normals), count)
        return support - (normals * ambiguity.points.ravel()).summed(sample, count)
    gains = Rows.of_numbers(np.zeros(count))
    if ambiguity.norm != 1:
        _limit_dual_norms(work, ambiguity, slopes, multiplier)
        return gains
    for sign, room in zip((1.0, -1.0), rooms(ambiguity, shape), strict=True):
        can_gain = work.ranges(slopes * sign)[1] > 0
        bounded = np.flatnonzero(can_gain & np.isfinite(room[0])[np.arange(len(slopes)) % size])
        excess = work.add_variables(len(bounded), 0).summed(bounded, len(slopes))
        work.add_rows((slopes * sign - excess - repeat_rows(multiplier, len(slopes)))[can_gain])
        gains += (excess[cell] * np.nan_to_num(room.ravel(), posinf=0.0)).summed(sample, count)
    return gains


def add_chance(
    work: Rewriter, dro: DroModel, ambiguity: WassersteinBall, rows: Rows, alpha: float
) -> tuple[Rows, bool]:
    """A row that is at most zero only if the rows hold with 1 - alpha, and whether it is exact.

    It ignores a support and a mean. A ball of order 2 lies within that of order 1.
    Gradients that hold decisions share the largest dual norm.
    """
    (count, size), slopes = ambiguity.points.shape, gradient(dro, rows).merged()
    norms = np.linalg.norm(slopes.constant.reshape(-1, size), dual_norm(ambiguity.norm), axis=1)
    is_fixed = not len(slopes.value)
    if is_fixed:
        work.add_rows(rows[norms == 0])
        rows = rows[norms > 0] * (1 / norms[norms > 0])
    if not len(rows):
        return Rows.of_numbers([0.0]), True
    if is_fixed and 0 < alpha < 1 and not rows.touching(dro.recourse).any():
        is_exact = ambiguity.order == 1 or len(rows) == 1
        if is_exact or ambiguity.order == 2:
            return _by_margins(work, dro, ambiguity, rows, alpha), is_exact
    if ambiguity.order == np.inf:
        return _by_giving_up(work, dro, ambiguity, rows, alpha), True
    with work.step(_CHANCE):
        norm = Rows.of_numbers([1.0]) if is_fixed else work.add_variables(1, 0)
        if not is_fixed:
            _limit_dual_norms(work, ambiguity, slopes, norm)
        values, _ = _at_samples(work, dro, ambiguity, rows)
        sample = np.arange(count * len(rows)) // len(rows)
        furthest = max(float(-work.ranges(values)[0].min()), 0.0)
        threshold = repeat_rows(work.add_variables(1, 0, furthest), count)
        shortfall = work.add_variables(count, 0, furthest)
        failed = Rows.of_columns(work.add_binaries(count))
        work.add_rows(shortfall - threshold)
        work.add_big_m(-failed[sample] + 1.0, values + (threshold - shortfall)[sample])
        work.add_big_m(failed, threshold - shortfall)
        # The empirical chance constraint is implied, except where the gradients vanish.
        work.add_rows(((failed * ambiguity.weights).total() - alpha) * count)
    mean_shortfall = (shortfall * ambiguity.weights).total()
    value = norm * ambiguity.radius + mean_shortfall - threshold[[0]] * alpha
    return value, ambiguity.order == 1 and (is_fixed or _are_alike(slopes, size))


def _by_giving_up(work: Rewriter, dro: DroModel, ambiguity: WassersteinBall, rows: Rows, alpha: float) -> Rows:
    """Of order infinity, a sample either keeps the rows within the whole radius, or counts as failing."""
    count, size = ambiguity.points.shape
    with work.step(_GIVEN_UP):
        lengths, slopes = work.add_variables(len(rows), 0), gradient(dro, rows).merged()
        add_norm_limits(work, slopes, np.arange(len(slopes)) // size, dual_norm(ambiguity.norm), lengths)
        sample, row = np.divmod(np.arange(count * len(rows)), len(rows))
        failed = Rows.of_columns(work.add_binaries(count))
        values = _at_samples(work, dro, ambiguity, rows)[0]
        work.add_big_m(-failed[sample] + 1.0, values + lengths[row] * ambiguity.radius)
    return ((failed * ambiguity.weights).total() - alpha - EXACT) * float(count)


def _by_margins(work: Rewriter, dro: DroModel, ambiguity: WassersteinBall, rows: Rows, alpha: float) -> Rows:
    bases = rows.fixed(dro.uncertain, np.zeros(dro.program.width)).merged()
    shifts = ambiguity.points @ gradient(dro, rows).constant.reshape(len(rows), -1).T
    alone = margins.with_margins(work, bases, shifts, ambiguity, alpha)
    if len(rows) == 1:
        return alone
    with work.step(_CHANCE):
        work.add_rows(alone)
        return margins.add_joint(work, bases, shifts, ambiguity, alpha)


def _are_alike(slopes: Rows, size: int) -> bool:
    """Whether each row has the same slopes as the first, up to order and sign."""

    def key(place: int) -> tuple[float, ...]:
        one = slopes[[place]]
        numbers = np.append(one.value, one.constant)
        return (*one.left.tolist(), *(numbers * (np.sign(numbers[0]) or 1.0) + 0.0).tolist())

    return len({tuple(sorted(map(key, range(start, start + size)))) for start in range(0, len(slopes), size)}) == 1
