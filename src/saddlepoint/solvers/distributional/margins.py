"""A Wasserstein chance constraint on rows `base(x) + shift(ξ) <= 0`, where no decision multiplies an unknown.

The samples then come in the same order for every plan. One row needs only a margin, and of several rows only the
samples in some row's tail need a binary. Rows are scaled so that a shift is a distance.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.distributions.measures import tail_shares
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_MARGIN = Step(
    "A margin beyond the worst samples",
    "No decision multiplies an unknown, so the same samples are nearest to failing for every plan. The least margin "
    "at which moving the allowed share of them over the edge costs the whole radius is worked out beforehand.",
    formula=r"m = \min \Big\{ m : \sum_{s \in \mathrm{tail}} p_s \max(m - a^\top \xi_s,\, 0) \ge \epsilon \Big\}",
)


def edge(shifts: Floats, weights: Floats, allowed: float) -> float:
    """The least value that no more than the allowed share of the shifts exceed."""
    order = np.argsort(-shifts)
    place = np.searchsorted(np.cumsum(weights[order]), allowed + NOISE)
    return float(shifts[order[min(int(place), len(order) - 1)]])


def margin(shifts: Floats, ambiguity: WassersteinBall, allowed: float) -> float:
    """The cost of moving the tail to m is convex in m: the largest of one line for each run of its lowest samples."""
    if ambiguity.radius == 0:
        return edge(shifts, ambiguity.weights, allowed)
    shares = tail_shares(shifts, ambiguity.weights, allowed)
    tail = np.flatnonzero(shares > 1e-15)
    tail = tail[np.argsort(shifts[tail])]
    return float(((ambiguity.radius + np.cumsum((shares * shifts)[tail])) / np.cumsum(shares[tail])).min())


def with_margins(work: Rewriter, bases: Rows, shifts: Floats, ambiguity: WassersteinBall, allowed: float) -> Rows:
    """`shifts` has a row for each sample and a column for each base. Each row of the result is one rule on its own."""
    with work.step(_MARGIN):
        return bases + np.array([margin(column, ambiguity, allowed) for column in shifts.T])


def add_joint(work: Rewriter, bases: Rows, shifts: Floats, ambiguity: WassersteinBall, allowed: float) -> Rows:
    """A row that can be at most zero just when all hold together. A row's own edge bounds how far a sample fails."""
    edges = np.array([edge(column, ambiguity.weights, allowed) for column in shifts.T])
    risky = np.flatnonzero((shifts > edges).any(axis=1))
    sample, row = np.nonzero(shifts[risky] > edges)
    furthest = max(float((-work.ranges(bases + edges)[0]).min()), 0.0)
    reach, short = work.add_variables(1, 0, furthest), work.add_variables(len(risky), 0, furthest)
    failed, weights = Rows.of_columns(work.add_binaries(len(risky))), ambiguity.weights[risky]
    past = shifts[risky[sample], row]
    work.add_rows(bases + edges + reach[np.zeros(len(bases), np.int64)])
    work.add_rows(bases[row] + past - failed[sample] * (past - edges[row]) + reach[0 * row] - short[sample])
    work.add_big_m(failed, reach[0 * risky] - short)
    work.add_rows(((failed * weights).total() - allowed) * len(shifts))
    return (short * weights).total() - reach * allowed + ambiguity.radius
