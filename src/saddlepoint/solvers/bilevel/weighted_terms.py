"""A leader's cost as the largest weighted sum of quadratic terms g_j, and its least value along one decision.

    plain:   g_0
    worst:   g_0 + w max_j g_j                       all of the mass w goes to the largest term
    tail:    g_0 + min_t c t + Σ w_j (g_j - t)^+     the mass c fills the largest terms, each up to w_j

Where every term is a parabola in x, the weights at the middle of an interval give one parabola that lies below the
cost on all of it. Intervals are halved until those bounds meet the best value.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import CLEARLY, EXACT, size_of
from saddlepoint.solvers.bilevel.reply_paths import powers
from saddlepoint.solvers.core.control import SolveControl

_MOST_HALVINGS = 40
_MOST_OPEN = 2_000_000  # intervals times terms


@dataclass(frozen=True, eq=False)
class WeightedTerms:
    """Row 0 counts in full. The others share the `mass`, the largest first, and each up to its `room`."""

    rows: Rows
    room: Floats
    mass: float = 0.0

    def weights(self, values: Floats) -> Floats:
        """For each row of the terms' values."""
        order = np.argsort(-values[:, 1:], axis=1)
        room, weights = self.room[order], np.ones(values.shape)
        np.put_along_axis(weights[:, 1:], order, (self.mass - room.cumsum(axis=1) + room).clip(0, room), axis=1)
        return weights

    def cost(self, values: Floats) -> Floats:
        return np.asarray((self.weights(values) * values).sum(axis=1))

    def threshold(self, point: Floats) -> float:
        """The best t."""
        values = self.rows.at(point)
        return float(values[1:][self.weights(values[None])[0, 1:] > 0].min())


def weighted_terms(program: Program, threshold: Mask) -> WeightedTerms | None:
    """None if the cost is of no such form. `threshold` marks t, if there is one."""
    cost, is_other = program.cost.merged(), program.defined | threshold
    plain = cost.keeping(~cost.marked(is_other))
    if not program.definitions:
        return None if threshold.any() else WeightedTerms(plain, np.zeros(0))
    part, slopes = program.definitions[0], cost.weighted_coefficients(np.ones(1), program.width)
    arguments, room = part.arguments, slopes[part.columns]
    is_curved = Rows.stacked([cost, arguments]).products().marked(is_other).any()
    if len(program.definitions) > 1 or part.function != "max" or is_curved or (room <= 0).any():
        return None
    if not threshold.any():
        terms = WeightedTerms(Rows.stacked([plain, arguments]), room[part.group], float(room[0]))
        return terms if len(room) == 1 else None
    falls, is_zero = -arguments.dense(np.flatnonzero(threshold)), (arguments.lengths() == 0) & (arguments.constant == 0)
    is_free = np.isinf([program.lower[threshold], program.upper[threshold]]).all()
    is_excess = (part.counts == 2).all() and np.array_equal(part.group[is_zero], np.arange(len(room)))
    if falls.shape[1] > 1 or not (is_free and is_excess and (falls[~is_zero] > 0).all()):
        return None
    rates, mass = falls[~is_zero, 0], float(slopes[threshold][0])
    excesses = arguments.keeping(~arguments.marked(threshold))[~is_zero] * (1 / rates)
    return WeightedTerms(Rows.stacked([plain, excesses]), room * rates, mass) if 0 < mass <= room @ rates else None


def minimize_between(
    terms: WeightedTerms, parabolas: Floats, left: Floats, right: Floats, known: float, control: SolveControl
) -> tuple[float, float, float]:
    """The best x clearly inside some interval, its cost, and a bound on all their closures.

    `parabolas[i, j]` is term j on interval i, and `known` a cost that need not be beaten.
    """
    margin = np.minimum(CLEARLY * size_of(left), (right - left) / 2)
    first, last, origin = left + margin, right - margin, np.arange(len(left))
    choice, best, bound = np.nan, np.inf, known

    def values_at(x: Floats) -> Floats:
        return np.asarray(np.einsum("ijp,ip->ij", parabolas[origin], powers(x)))

    for halving in range(_MOST_HALVINGS + 1):
        if not len(origin):
            break
        control.check()
        middle = (left + right) / 2
        below = np.einsum("ijp,ij->ip", parabolas[origin], terms.weights(values_at(middle)))
        bottom = -below[:, 1] / np.where(below[:, 2] > 0, 2 * below[:, 2], np.inf)
        tried = np.array([left, right, bottom.clip(left, right)])
        heights = (powers(tried) * below).sum(axis=2)
        lowest, floors = tried[heights.argmin(axis=0), np.arange(len(origin))], heights.min(axis=0)
        inside = lowest.clip(first[origin], last[origin])
        costs = terms.cost(values_at(inside))
        if costs.min() < best:
            choice, best = float(inside[costs.argmin()]), float(costs.min())
        known = min(known, float(terms.cost(values_at(lowest)).min()))
        is_open = floors < known - EXACT * abs(known)
        is_open &= halving < _MOST_HALVINGS and is_open.sum() * len(terms.rows) <= _MOST_OPEN
        bound = min(bound, float(floors[~is_open].min(initial=np.inf)))
        left, right = np.append(left[is_open], middle[is_open]), np.append(middle[is_open], right[is_open])
        origin = np.tile(origin[is_open], 2)
    return choice, best, bound
