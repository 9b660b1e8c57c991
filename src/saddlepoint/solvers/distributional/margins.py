"""Wasserstein chance constraints with right-hand-side uncertainty: base(x) + shift(xi) <= 0.

The samples have the same order for every x. With rows scaled so that a shift is a distance, one row
is base(x) + m <= 0 for the least margin m with

    sum over the worst alpha of the samples of p_s max(m - shift_s, 0) >= radius

Joint rows need a binary only for the samples beyond some row's quantile, which also gives the big-M.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.distributions.divergences import last_true
from saddlepoint.model.distributions.measures import tail_shares
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_LEAST_MASS = 1e-15  # less is rounding in a cumulative sum
_MARGIN = Step(
    "A margin beyond the worst samples",
    "No decision multiplies an unknown, so the same samples are nearest to failing for every plan. The least margin "
    "at which moving the allowed share of them over the edge costs the whole radius is worked out beforehand.",
    formula=r"m = \min \Big\{ m : \sum_{s \in \mathrm{tail}} p_s \max(m - a^\top \xi_s,\, 0) \ge \epsilon \Big\}",
)


def value_at_risk(shifts: Floats, weights: Floats, alpha: float) -> float:
    """The least value that no more than the allowed share of the shifts exceed."""
    order = np.argsort(-shifts)
    place = np.searchsorted(np.cumsum(weights[order]), alpha + NOISE)
    return float(shifts[order[min(int(place), len(order) - 1)]])


def margin(shifts: Floats, ambiguity: WassersteinBall, alpha: float) -> float:
    """The cost of moving the tail to m is the largest of one line for each run of samples."""
    if ambiguity.radius == 0 or ambiguity.order == np.inf:
        return value_at_risk(shifts, ambiguity.weights, alpha) + ambiguity.radius
    shares = tail_shares(shifts, ambiguity.weights, alpha)
    if ambiguity.order == 2:
        ends = float(shifts.min()), float(shifts.max() + ambiguity.radius / alpha**0.5)
        return last_true(lambda level: bool(shares @ (level - shifts).clip(0) ** 2 <= ambiguity.radius**2), *ends)
    tail = np.flatnonzero(shares > _LEAST_MASS)
    tail = tail[np.argsort(shifts[tail])]
    crossings = (ambiguity.radius + np.cumsum((shares * shifts)[tail])) / np.cumsum(shares[tail])
    return float(crossings.min())


def with_margins(work: Rewriter, bases: Rows, shifts: Floats, ambiguity: WassersteinBall, alpha: float) -> Rows:
    """Each row as an individual chance constraint. `shifts` is samples by rows."""
    with work.step(_MARGIN):
        return bases + np.array([margin(column, ambiguity, alpha) for column in shifts.T])


def add_joint(work: Rewriter, bases: Rows, shifts: Floats, ambiguity: WassersteinBall, alpha: float) -> Rows:
    """A row that can be at most zero just when the joint chance constraint holds."""
    quantiles = np.array([value_at_risk(column, ambiguity.weights, alpha) for column in shifts.T])
    risky = np.flatnonzero((shifts > quantiles).any(axis=1))
    sample, row = np.nonzero(shifts[risky] > quantiles)
    furthest = max(float((-work.ranges(bases + quantiles)[0]).min()), 0.0)
    threshold = work.add_variables(1, 0, furthest)
    shortfall = work.add_variables(len(risky), 0, furthest)
    failed, weights = Rows.of_columns(work.add_binaries(len(risky))), ambiguity.weights[risky]
    past = shifts[risky[sample], row]
    work.add_rows(bases + quantiles + repeat_rows(threshold, len(bases)))
    relief = failed[sample] * (past - quantiles[row])
    work.add_rows(bases[row] + past - relief + repeat_rows(threshold, len(row)) - shortfall[sample])
    work.add_big_m(failed, repeat_rows(threshold, len(risky)) - shortfall)
    work.add_rows(((failed * weights).total() - alpha) * len(shifts))
    return (shortfall * weights).total() - threshold * alpha + ambiguity.radius
