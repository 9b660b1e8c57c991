"""Two players replying in turn, read off their best-reply curves so that it can follow the pointer."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Response
from saddlepoint.model.core.tolerances import ROUNDING

Ending = Literal["settles", "circles", "leaves", "moves"]
BestResponse = Callable[[float], float]
_MOST_ROUNDS = 300
_STILL = 1e-4  # of the chart's size


def interpolate_response(response: Response, is_whole: bool) -> BestResponse:
    """NaN off the curve. Between two points of it, a whole-number decision takes the nearer one's value."""
    xs, [ys] = response.xs, response.series.values()
    slack = ROUNDING * np.ptp(xs)

    def reply(x: float) -> float:
        if not xs[0] - slack <= x <= xs[-1] + slack:
            return np.nan
        nearest = np.abs(xs - x).argmin()
        return float(ys[nearest] if is_whole or abs(xs[nearest] - x) <= slack else np.interp(x, xs, ys))

    return reply


def curves_overlap(xs: Floats, across: BestResponse, up: BestResponse) -> bool:
    """Whether the curves share a stretch, as they do along a rule that binds both players."""
    meets = np.array([abs(across(up(x)) - x) <= _STILL * np.ptp(xs) for x in xs.tolist()])
    return bool((meets[2:] & meets[1:-1] & meets[:-2]).any())


def iterate_best_responses(
    start: tuple[float, float], across: BestResponse, up: BestResponse, size: Floats
) -> tuple[Floats, Ending]:
    """The corners of the path, on which the decision across moves first, and how it ends."""
    corners = [start]
    for _ in range(_MOST_ROUNDS):
        x = across(corners[-1][1])
        corners += [(x, corners[-1][1]), (x, up(x))]
        path = np.array(corners)
        if np.isnan(path).any():
            return path[~np.isnan(path).any(axis=1)], "leaves"
        apart = np.abs((path[:-1:2] - path[-1]) / size).max(axis=1)
        if apart[-1] <= _STILL:
            return path, "settles"
        if apart.min() <= _STILL * apart[-1]:
            return path, "circles"
    return path, "moves"
