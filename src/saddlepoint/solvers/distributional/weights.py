"""A sampled ambiguity set P as a conic program, the dual of max_{p in P} p'q, and its maximizer.

    histogram:        |p - p0|_1 <= l1,   |p - p0|_inf <= linf                  an LP
    phi-divergence:   sum_s p0_s phi(p_s / p0_s) <= r      exponential, power or second-order cones

The conic dual is a minimum, which joins the model's own, and is exact. For a histogram the maximizer
is found by sorting, and for KL it is an exponential tilting of p0.
"""

from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import SparseJacobian
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.divergences import Divergence, last_true
from saddlepoint.model.unknowns.shorthands import TINY
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.distributional.smooth_weights import is_smooth, worst_in_smooth_ball
from saddlepoint.solvers.rewrites.epigraphs import add_norms, add_triples
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.support import add_dual

_LOG_TILTS = (-30, 40)  # the range of the bisection, for costs whose spread is 1
_LEAST_BISECTED = 200  # samples, from which the conic program is slower and less accurate
_THRESHOLD_HALVINGS = 32
_DUAL = Step(
    "All allowed weights at once",
    "The search for the worst weights is a convex program. Its dual is a minimum, which joins the plan's own.",
    formula=r"\max_{p \in P} \sum_s p_s q_s = \min_{\mu,\, \lambda \ge 0} \; \mu + \lambda r + "
    r"\lambda \sum_s p^0_s\, \phi^* \Big(\frac{q_s - \mu}{\lambda}\Big)",
)


def _as_histogram(ambiguity: Weighted) -> Weighted:
    """A total-variation ball is a histogram set."""
    divergence = ambiguity.divergence
    if divergence is None or divergence.kind != "variation":
        return ambiguity
    return Weighted(ambiguity.points, ambiguity.weights, min(divergence.radius, 2.0))


def is_polyhedral(ambiguity: Weighted) -> bool:
    return _as_histogram(ambiguity).divergence is None


@lru_cache(maxsize=8)
def weight_program(ambiguity: Weighted) -> tuple[Program, Rows]:
    """The set's constraints, and the weights in their columns."""
    ambiguity, builder = _as_histogram(ambiguity), ProgramBuilder()
    reference, divergence, count = ambiguity.weights, ambiguity.divergence, len(ambiguity.weights)
    if divergence is None:
        raised = builder.add_variables(count, 0, ambiguity.linf)
        lowered = builder.add_variables(count, 0, np.minimum(ambiguity.linf, reference))
        builder.add_rows((raised + lowered).total() - ambiguity.l1)
        weights = raised - lowered + reference
    else:
        seen = reference > 0
        ratios = builder.add_variables(int(seen.sum()), 0)
        unseen = builder.add_variables(int((~seen).sum() * np.isfinite(divergence.slope)), 0)
        distance = _add_divergence(builder, divergence, ratios, reference[seen])
        builder.add_rows(distance + (unseen * divergence.slope).total() - divergence.radius)
        weights = (ratios * reference[seen]).summed(np.flatnonzero(seen), count)
        weights += unseen.summed(np.flatnonzero(~seen)[: len(unseen)], count)
    builder.add_rows(weights.total() - 1.0, True)
    return builder.program(), weights


def _add_divergence(builder: ProgramBuilder, divergence: Divergence, ratios: Rows, reference: Floats) -> Rows:
    """The divergence's epigraph. The weights sum to 1, so linear terms of φ vanish."""
    count, kind = len(ratios), divergence.kind
    ones = Rows.of_numbers(np.ones(count))
    terms = builder.add_variables(count if kind != "chi2" else 1)
    if kind == "chi2":  # by its root, scaled to meet the radius where the divergence does
        add_norms(builder, terms, (ratios - 1.0) * np.sqrt(reference), np.zeros(count, np.int64))
        return terms * float(divergence.radius**0.5)
    if kind in ("kl", "reverse_kl", "j"):
        add_triples(builder, -terms, *((ones, ratios) if kind == "reverse_kl" else (ratios, ones)))
        if kind == "j":
            terms += (reverse := builder.add_variables(count))
            add_triples(builder, -reverse, ones, ratios)
        return (terms * reference).total()
    power = (1 + divergence.order) / 2 if kind == "alpha" else 0.5
    if 0 < power < 1:
        add_triples(builder, ratios, ones, terms, np.full(count, power))
    elif power > 1:
        add_triples(builder, terms, ones, ratios, np.full(count, 1 / power))
    else:
        add_triples(builder, terms, ratios, ones, np.full(count, 1 / (1 - power)))
    if kind == "hellinger":
        return ((ratios - terms * 2.0 + 1.0) * reference).total()
    return (-(terms * reference).total() + 1.0) * (4 / (1 - divergence.order**2))


def add_worst_mean(work: Rewriter, ambiguity: Weighted, costs: Rows) -> Rows:
    """A row that can be as low as the worst mean of the costs, and no lower."""
    if ambiguity.is_fixed:
        return (costs * ambiguity.weights).total()
    program, weights = weight_program(ambiguity)
    with work.step(_DUAL):
        epigraphs = work.add_variables(len(costs))  # the worst case rises with each cost
        work.add_rows(costs - epigraphs)
        linear = weights.varying()
        columns, cell = np.unique(linear.left, return_inverse=True)
        coefficients = (epigraphs[linear.row] * linear.value).summed(cell, len(columns))
        slopes = SparseJacobian(0 * columns, columns, coefficients)
        return add_dual(work, program, slopes, 1) + (epigraphs * weights.constant).total()


def worst_weights(
    ambiguity: Weighted, costs: Floats, control: SolveControl, tails: tuple[tuple[Floats, float], ...] = ()
) -> Floats:
    """Those that maximize the expected cost plus the CVaR of each tail's values at its share."""
    plain = _as_histogram(ambiguity)
    if ambiguity.is_fixed or not (tails or np.ptp(costs)):
        return ambiguity.weights
    if not tails and plain.divergence is None:
        return _worst_in_histogram(plain, costs)
    if not tails and plain.divergence and plain.divergence.kind == "kl":
        return _worst_in_kl_ball(ambiguity.weights, costs, plain.divergence)
    if not tails and plain.divergence and is_smooth(plain) and len(costs) >= _LEAST_BISECTED:
        return worst_in_smooth_ball(ambiguity.weights, costs, plain.divergence)
    if len(tails) == 1 and len(costs) >= _LEAST_BISECTED and (is_polyhedral(plain) or is_smooth(plain)):
        return _worst_with_tail(ambiguity, costs, *tails[0], control)
    program, weights = weight_program(ambiguity)
    builder = ProgramBuilder(program)
    unit = 1 / max(float(np.ptp(costs)), *(float(np.ptp(values)) for values, _ in tails), TINY)
    builder.cost = -(weights * ((costs - costs.mean()) * unit)).total()
    for values, share in tails:
        inside = builder.add_variables(len(costs), 0)
        builder.add_rows(inside - weights)
        builder.add_rows(inside.total() - share, True)
        builder.cost -= (inside * ((values - values.mean()) * unit / share)).total()
    point = solve_program(builder.program(), control).point
    if point is None:
        status = control.halted() or Status.NOT_CONVERGED
        raise Halted(status, "the worst weights could not be found accurately")
    found = weights.at(point).clip(0)
    return np.asarray(found / found.sum())


def _worst_with_tail(ambiguity: Weighted, costs: Floats, values: Floats, share: float, control: SolveControl) -> Floats:
    """The worst mean is convex in the CVaR's threshold, and least where the worst weights put `share` above it.

    The worst weights on the two sides of that threshold are mixed so that exactly the share lies above.
    """

    def worst_at(level: float) -> tuple[Floats, float]:
        weights = worst_weights(ambiguity, costs + (values - level).clip(0) / share, control)
        return weights, float(weights @ (values > level))

    spread = float(np.ptp(values))
    if not spread:
        return worst_weights(ambiguity, costs, control)
    low, high = float(values.min()) - spread, float(values.max())
    below, above = worst_at(low), worst_at(high)
    for _ in range(_THRESHOLD_HALVINGS):
        middle = (low + high) / 2
        if (found := worst_at(middle))[1] > share:
            low, below = middle, found
        else:
            high, above = middle, found
    mix = (share - above[1]) / (below[1] - above[1])
    return mix * below[0] + (1 - mix) * above[0]


def _worst_in_histogram(ambiguity: Weighted, costs: Floats) -> Floats:
    """Moves mass from the cheapest samples to the costliest, while that raises the mean."""
    order = np.argsort(-costs, kind="stable")
    room = np.full(len(costs), ambiguity.linf)
    held = np.minimum(ambiguity.linf, ambiguity.weights)[order]
    gained, lost = np.cumsum(room), np.cumsum(held[::-1])[::-1]
    falls = np.flatnonzero(np.diff(costs[order]) < 0)
    moved = min(ambiguity.l1 / 2, np.minimum(gained[falls], lost[falls + 1]).max(initial=0))
    weights = ambiguity.weights.copy()
    weights[order] += np.clip(moved - (gained - room), 0, room) - np.clip(moved - (lost - held), 0, held)
    return weights.clip(0)


def _worst_in_kl_ball(reference: Floats, costs: Floats, divergence: Divergence) -> Floats:
    """The reference times an exponential of the costs, as steep as the radius allows."""
    gaps = np.minimum(costs - costs[reference > 0].max(), 0) / np.ptp(costs)

    def at(log_slope: float) -> Floats:
        weights = reference * np.exp(np.exp(log_slope) * gaps)
        return np.asarray(weights / weights.sum())

    def is_inside(log_slope: float) -> bool:
        return divergence.between(at(log_slope), reference) <= divergence.radius

    return at(last_true(is_inside, *_LOG_TILTS))
