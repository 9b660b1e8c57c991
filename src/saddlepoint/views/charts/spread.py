"""Where weighted values lie: the stretch worth drawing, its bins, and the figures of its tail."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.tolerances import EXACT, NOISE
from saddlepoint.model.distributions.measures import tail_mean
from saddlepoint.views.charts.contours import round_step

_SLIGHT = 1e-3  # this much weight at either end may fall off the chart
_REACH = 1.0  # … if it lies further out than this many times the width of the rest
_BINS, _FINEST = 30, 40
_NOISE = 1e-6


class Summary(NamedTuple):
    mean: float
    value_at_risk: float
    tail_mean: float


def summary(values: Floats, weights: Floats, share: float, side: float) -> Summary:
    """The VaR is where the worst `share` begins: a worse value has at most that chance."""
    losses, weights = side * values[weights > 0], weights[weights > 0]
    edge, tail = _quantile(losses, weights, 1 - share), tail_mean(losses, weights, share)
    return Summary(side * float(weights @ losses), side * edge, side * tail)


def _quantile(values: Floats, weights: Floats, level: float) -> float:
    order = np.argsort(values)
    reached = np.cumsum(weights[order]) / weights.sum()
    return float(values[order[min(int(np.searchsorted(reached, level - NOISE)), len(order) - 1)]])


def in_view(values: Floats, series: Iterable[Floats]) -> Mask:
    """The points that have weight, but for a little that lies so far out that it would squash the rest."""
    weights = np.array(list(series))
    core = [_quantile(values, row, level) for row in weights for level in (_SLIGHT, 1 - _SLIGHT)]
    low, high = min(core), max(core)
    reach = _REACH * (high - low) + _NOISE * max(abs(low), abs(high))
    return np.asarray((weights > EXACT).any(axis=0) & (low - reach <= values) & (values <= high + reach))


@dataclass(frozen=True, eq=False)
class Bins:
    """Stretches of one width, and the one that holds each value. If `is_exact`, each holds only its middle."""

    middles: Floats
    width: float
    places: Ints
    is_exact: bool

    def heights(self, weights: Floats) -> Floats:
        return totals(self.places, weights, len(self.middles))


def bins_for(values: Floats) -> Bins:
    """A bin for each distinct value if they stand well apart, and otherwise stretches with round ends."""
    low, span, size = float(values.min()), float(np.ptp(values)), float(np.abs(values).max())
    if span <= _NOISE * size:
        return Bins(values[:1], 0.02 * size or 1.0, np.zeros(len(values), np.int64), True)
    _, firsts, places = np.unique(np.round((values - low) / span, 4), return_index=True, return_inverse=True)
    gap = float(np.diff(values[firsts]).min())
    if gap >= span / _FINEST:
        return Bins(values[firsts], min(gap, span / 10), places, True)
    width = round_step(span / _BINS)
    steps = np.floor(values / width + _NOISE)
    counted = (steps - steps.min()).astype(np.int64)
    return Bins((steps.min() + np.arange(counted.max() + 1) + 0.5) * width, width, counted, False)
