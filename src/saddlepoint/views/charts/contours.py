"""Level curves of numbers on a grid, whose entry [i, j] is at (xs[i], ys[j])."""

import math

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import NOISE

_LEAST_SIZE = 1e-3  # for values near zero
_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))


def segments(xs: Floats, ys: Floats, values: Floats, level: float) -> Floats:
    """Marching squares: a row of (x, y) for each end of each segment. Cells with a missing corner are left out."""
    above = values > level
    corners = [(slice(i, len(xs) - 1 + i), slice(j, len(ys) - 1 + j)) for i, j in _CORNERS]
    count = sum(above[corner].astype(int) for corner in corners)
    is_known = np.all([np.isfinite(values[corner]) for corner in corners], axis=0)
    i, j = np.nonzero((count % 4 > 0) & is_known)
    heights = np.column_stack([values[i + right, j + up] - level for right, up in _CORNERS])
    places = np.stack([np.column_stack([xs[i + right], ys[j + up]]) for right, up in _CORNERS], axis=1)
    next_heights, next_places = np.roll(heights, -1, axis=1), np.roll(places, -1, axis=1)
    crossed = (heights > 0) != (next_heights > 0)  # two or four sides of each cell, so the ends pair up in order
    share = heights[crossed] / (heights - next_heights)[crossed]
    return np.asarray(places[crossed] + share[:, None] * (next_places - places)[crossed])


def round_levels(values: Floats, about: int = 9) -> tuple[float, ...]:
    """Round numbers across the values. The extremes are ignored, or one pole would take every level."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [2, 98]) if known.size else (0, 0)
    if high - low <= NOISE * max(abs(low), abs(high), _LEAST_SIZE):
        return ()
    step = round_step((high - low) / about)
    return tuple(step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1))


def round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * 0.999)


def resample(values: Floats, rows: Floats, columns: Floats) -> Floats:
    """Straight-line interpolation at places from 0 to 1 along each side."""
    for places in (rows, columns):
        at = np.clip(places, 0, 1) * (len(values) - 1)
        below = np.minimum(at.astype(int), len(values) - 2)
        share = (at - below)[:, None]
        values = (values[below] * (1 - share) + values[below + 1] * share).T
    return values


def value_at(xs: Floats, ys: Floats, values: Floats, x: float, y: float) -> float:
    across, up = (np.array([(at - axis[0]) / (axis[-1] - axis[0])]) for at, axis in ((x, xs), (y, ys)))
    return float(resample(values, across, up)[0, 0])
