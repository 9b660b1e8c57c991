"""The worst case within a Wasserstein ball, as rows for the plan (Mohajerin Esfahani and Kuhn; Xie; Chen et al.)."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import Slopes, slopes_in
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.distributional import margins
from saddlepoint.solvers.rewrites.epigraphs import add_norm_limits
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


@dataclass(frozen=True, eq=False)
class WassersteinDual:
    """The loss at ξ is at most `heights[s]` + `price` |ξ - sample s| + `tilt`·ξ, for each sample."""

    value: Rows
    price: Rows
    tilt: Rows
    heights: Rows


def dual_norm(norm: float) -> float:
    return {1.0: np.inf, 2.0: 2.0}.get(norm, 1.0)


def is_separable(ambiguity: WassersteinBall, shape: Shape) -> bool:
    """Whether the support is everything, or a box under the 1-norm. Then all samples can share their prices."""
    is_box = not shape.others and not shape.budget_set.rate.any()
    return is_box and (ambiguity.norm == 1 or bool(np.isinf(shape.budget_set.reach).all()))


def rooms(ambiguity: WassersteinBall, shape: Shape) -> Floats:
    """How far each sample may go up in a box, and down."""
    low, high = shape.program.lower[: shape.size], shape.program.upper[: shape.size]
    return np.array([high - ambiguity.points, ambiguity.points - low]).clip(0)


def gradient(risk: DroModel, rows: Rows) -> Rows:
    """For each row, a row for its slope in each unknown."""
    slopes, size = slopes_in(rows, risk.unknown), len(risk.unknowns)
    return slopes.formulas.summed(slopes.row * size + np.searchsorted(risk.unknowns, slopes.column), len(rows) * size)


def _at_samples(work: Rewriter, risk: DroModel, ambiguity: WassersteinBall, rows: Rows) -> tuple[Rows, Rows]:
    """The rows and their gradients at each sample. Recourse is copied, and without any the gradients are given once."""
    program, cases = risk.program, np.zeros((len(ambiguity.points), risk.program.width))
    cases[:, risk.unknowns] = ambiguity.points
    columns = np.where(risk.unknown, NONE, np.arange(program.width))
    if not rows.touching(risk.recourse).any():
        return rows.mapped(np.broadcast_to(columns, cases.shape), cases), gradient(risk, rows)
    second = replace(program.keeping(program.rows.touching(risk.recourse)), definitions=())
    copies = work.add_copies(second, risk.recourse, columns, cases)[0]
    return rows.mapped(copies, cases), gradient(risk, rows).mapped(copies)


def add_worst_mean(
    work: Rewriter, risk: DroModel, shape: Shape, ambiguity: WassersteinBall, pieces: Rows
) -> WassersteinDual:
    count, size = ambiguity.points.shape
    with work.step(_MEAN):
        price, heights = work.add_variables(1, 0), work.add_variables(count)
        tilt = Rows.of_numbers(np.zeros(size)) if ambiguity.mean is None else work.add_variables(size)
        tilted = (tilt[np.tile(np.arange(size), count)] * ambiguity.points.ravel()).summed(
            np.arange(count * size) // size, count
        )
        for place in range(len(pieces)):
            values, slopes = _at_samples(work, risk, ambiguity, pieces[[place]])
            net = (slopes - tilt[np.arange(len(slopes)) % size]).merged()
            gains = _add_gains(work, shape, ambiguity, net, price) if len(net.value) or net.constant.any() else 0.0
            work.add_rows(values - tilted + gains - heights)
    value = price * ambiguity.radius + (heights * ambiguity.weights).total()
    return WassersteinDual(
        value if ambiguity.mean is None else value + (tilt * ambiguity.mean).total(), price, tilt, heights
    )


def _add_gains(work: Rewriter, shape: Shape, ambiguity: WassersteinBall, slopes: Rows, price: Rows) -> Rows:
    """The most that each sample gains by moving along the slopes, after its fare."""
    count, size = ambiguity.points.shape
    sample, unknown = np.divmod(np.arange(count * size), size)
    cell = np.arange(count * size) % len(slopes)
    if not is_separable(ambiguity, shape):
        inside = work.add_variables(count * size)
        add_norm_limits(
            work, slopes[cell] - inside, sample, dual_norm(ambiguity.norm), price[np.zeros(count, np.int64)]
        )
        return add_support(work, shape, Slopes(sample, unknown, inside), count) - (
            inside * ambiguity.points.ravel()
        ).summed(sample, count)
    gains = Rows.of_numbers(np.zeros(count))
    if ambiguity.norm != 1:
        add_norm_limits(
            work,
            slopes,
            np.arange(len(slopes)) // size,
            dual_norm(ambiguity.norm),
            price[np.zeros(len(slopes) // size, np.int64)],
        )
        return gains
    for sign, room in zip((1.0, -1.0), rooms(ambiguity, shape), strict=True):
        live = work.ranges(slopes * sign)[1] > 0
        walled = live & np.isfinite(room[0])[np.arange(len(slopes)) % size]
        excess = work.add_variables(int(walled.sum()), 0).summed(np.flatnonzero(walled), len(slopes))
        work.add_rows((slopes * sign - excess - price[np.zeros(len(slopes), np.int64)])[live])
        gains += (excess[cell] * np.nan_to_num(room.ravel(), posinf=0.0)).summed(sample, count)
    return gains


def add_chance(
    work: Rewriter, risk: DroModel, ambiguity: WassersteinBall, rows: Rows, allowed: float
) -> tuple[Rows, bool]:
    """A row that is at most zero only if all the rows hold with that chance, and whether it loses no plan.

    It takes no account of a support or a mean. Rows whose slopes differ and hold decisions share the steepest.
    """
    (count, size), slopes = ambiguity.points.shape, gradient(risk, rows).merged()
    steepness = np.linalg.norm(slopes.constant.reshape(-1, size), dual_norm(ambiguity.norm), axis=1)
    is_fixed = not len(slopes.value)
    if is_fixed:
        work.add_rows(rows[steepness == 0])
        rows = rows[steepness > 0] * (1 / steepness[steepness > 0])
    if not len(rows):
        return Rows.of_numbers([0.0]), True
    if is_fixed and 0 < allowed < 1 and not rows.touching(risk.recourse).any():
        return _by_margins(work, risk, ambiguity, rows, allowed), True
    with work.step(_CHANCE):
        steepest = Rows.of_numbers([1.0]) if is_fixed else work.add_variables(1, 0)
        if not is_fixed:
            add_norm_limits(
                work,
                slopes,
                np.arange(len(slopes)) // size,
                dual_norm(ambiguity.norm),
                steepest[np.zeros(len(rows), np.int64)],
            )
        values, sample = _at_samples(work, risk, ambiguity, rows)[0], np.arange(count * len(rows)) // len(rows)
        furthest = max(float(-work.ranges(values)[0].min()), 0.0)
        reach, short = (
            work.add_variables(1, 0, furthest)[np.zeros(count, np.int64)],
            work.add_variables(count, 0, furthest),
        )
        failed = Rows.of_columns(work.add_binaries(count))
        work.add_rows(short - reach)
        work.add_big_m(-failed[sample] + 1.0, values + (reach - short)[sample])
        work.add_big_m(failed, reach - short)
        work.add_rows(((failed * ambiguity.weights).total() - allowed) * count)  # this also covers slopes that vanish
    value = steepest * ambiguity.radius + (short * ambiguity.weights).total() - reach[[0]] * allowed
    return value, is_fixed or _are_alike(slopes, size)


def _by_margins(work: Rewriter, risk: DroModel, ambiguity: WassersteinBall, rows: Rows, allowed: float) -> Rows:
    bases = rows.fixed(risk.unknown, np.zeros(risk.program.width)).merged()
    shifts = ambiguity.points @ gradient(risk, rows).constant.reshape(len(rows), -1).T
    alone = margins.with_margins(work, bases, shifts, ambiguity, allowed)
    if len(rows) == 1:
        return alone
    with work.step(_CHANCE):
        work.add_rows(alone)
        return margins.add_joint(work, bases, shifts, ambiguity, allowed)


def _are_alike(slopes: Rows, size: int) -> bool:
    """Whether each row has the same slopes as the first, up to order and sign."""

    def key(place: int) -> tuple[float, ...]:
        one = slopes[[place]]
        numbers = np.append(one.value, one.constant)
        return (*one.left.tolist(), *(numbers * (np.sign(numbers[0]) or 1.0) + 0.0).tolist())

    return len({tuple(sorted(map(key, range(start, start + size)))) for start in range(0, len(slopes), size)}) == 1
