"""Where to break a curve into straight or level pieces."""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING

Curve = Callable[[Floats], Floats]
MOST_SEGMENTS = 4_096
_SHARES = np.linspace(0, 1, 33)


def errors(curve: Curve, points: Floats, is_level: bool) -> Floats:
    """The largest miss on each piece, among samples of it."""
    exact = curve(points[:-1, None] + np.diff(points)[:, None] * _SHARES)
    line = exact[:, :1] + (exact[:, -1:] - exact[:, :1]) * (0.5 if is_level else _SHARES)
    return np.asarray(np.abs(exact - line).max(axis=1))


def evened(curve: Curve, low: float, high: float, segments: int) -> Floats:
    """So many straight pieces, placed to miss by about as much each."""
    fine = np.linspace(low, high, 16 * segments + 1)
    return _spread(fine, np.sqrt(errors(curve, fine, False)), segments)


def within(curve: Curve, low: float, high: float, error: float, is_level: bool) -> Floats | None:
    """About the fewest breakpoints that meet the error, or None if that takes too many.

    A straight piece's miss falls with the square of its length, and a level one's with the length. So each piece's
    miss says how many it should become, which for straight ones adds up to the integral of sqrt(|f''| / (8 error)).
    """
    points = np.linspace(low, high, 257)
    for attempt in range(200):
        needed = (errors(curve, points, is_level) / error) ** (1.0 if is_level else 0.5)
        if attempt and needed.max() <= 1 + NOISE:
            return points
        count = max(int(np.ceil(needed.sum() * (1 + 0.01 * attempt) - ROUNDING)), 1)
        if count > MOST_SEGMENTS:
            break
        points = _spread(points, needed, count)
    return None


def _spread(points: Floats, needed: Floats, count: int) -> Floats:
    reached = np.concatenate([[0.0], np.cumsum(needed + EXACT)])
    return np.asarray(np.interp(np.linspace(0, reached[-1], count + 1), reached, points))
