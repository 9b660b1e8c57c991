"""Breakpoints of a piecewise-linear or piecewise-constant approximation, by equidistribution.

On a segment of length h, a chord misses f by about h^2 |f''| / 8, and a constant by h |f'| / 2. So an
error of e takes about the integral of sqrt(|f''| / (8 e)) chords, each over an equal share of it.
Errors are measured at samples of each segment: they are estimates, not proved bounds.
"""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING

Curve = Callable[[Floats], Floats]
MOST_SEGMENTS = 4_096
_SHARES = np.linspace(0, 1, 33)  # where a segment is sampled
_SUBDIVISIONS = 16  # per segment, of the grid on which curvature is measured
_FIRST_SEGMENTS = 256
_MOST_ATTEMPTS = 200
_GROWTH = 0.01  # of the estimated count, added with each attempt that fails


def errors(curve: Curve, points: Floats, is_level: bool) -> Floats:
    """The largest error on each segment, of its chord or, if `is_level`, of its ends' mean."""
    exact = curve(points[:-1, None] + np.diff(points)[:, None] * _SHARES)
    line = exact[:, :1] + (exact[:, -1:] - exact[:, :1]) * (0.5 if is_level else _SHARES)
    return np.asarray(np.abs(exact - line).max(axis=1))


def equidistribute(curve: Curve, low: float, high: float, segments: int) -> Floats:
    """So many chords, placed to have about the same error each."""
    fine = np.linspace(low, high, _SUBDIVISIONS * segments + 1)
    return _spread(fine, np.sqrt(errors(curve, fine, False)), segments)


def within(curve: Curve, low: float, high: float, error: float, is_level: bool) -> Floats | None:
    """About the fewest breakpoints that meet the error, or None if that takes too many."""
    points = np.linspace(low, high, _FIRST_SEGMENTS + 1)
    for attempt in range(_MOST_ATTEMPTS):
        needed = (errors(curve, points, is_level) / error) ** (1.0 if is_level else 0.5)
        if attempt and needed.max() <= 1 + NOISE:
            return points
        count = max(int(np.ceil(needed.sum() * (1 + _GROWTH * attempt) - ROUNDING)), 1)
        if count > MOST_SEGMENTS:
            break
        points = _spread(points, needed, count)
    return None


def _spread(points: Floats, needed: Floats, count: int) -> Floats:
    """`needed` is how many segments each present one should become."""
    reached = np.concatenate([[0.0], np.cumsum(needed + EXACT)])
    return np.asarray(np.interp(np.linspace(0, reached[-1], count + 1), reached, points))
