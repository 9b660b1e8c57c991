"""The stretch of each axis that a figure needs."""

from collections.abc import Iterator

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT, NOISE, SOLVER_SLACK
from saddlepoint.views.charts.figure import Band, Bars, Blocks, Columns, Figure, Heat, Line, Polygon, Strokes

Range = tuple[float, float]


def extent(figure: Figure) -> tuple[Range, Range]:
    lines = [mark for mark in figure.marks if isinstance(mark, Line | Polygon)]
    heights = [mark.heights for mark in figure.marks if isinstance(mark, Bars)]
    heights += [mark.high for mark in figure.marks if isinstance(mark, Blocks)]
    heights += [mark.y for mark in lines if heights and isinstance(mark, Line) and mark.labels]
    heights += [mark.ends[:, 1] for mark in figure.marks if heights and isinstance(mark, Strokes) and not figure.y.ends]
    if figure.x.categories:
        across = (-0.5, len(figure.x.categories) - 0.5)
    else:
        across = figure.x.ends or around([*(line.x for line in lines), *_reaches(figure)], 0.04)
    if figure.y.categories:
        return across, (-0.5, len(figure.y.categories) - 0.5)
    if figure.x.is_ordered:
        return across, figure.y.ends or _from_zero(list(_levels(figure)), 0.06)
    return across, figure.y.ends or (_from_zero(heights) if heights else around([line.y for line in lines], 0.08))


def _levels(figure: Figure) -> Iterator[Floats]:
    for mark in figure.marks:
        if isinstance(mark, Blocks | Band):
            yield from (mark.low, mark.high)
        elif isinstance(mark, Line) and not mark.is_second:
            yield mark.y


def second_extent(figure: Figure) -> Range:
    """Its zero is level with that of the first scale."""
    bottom, top = extent(figure)[1]
    low, high = _from_zero([mark.y for mark in figure.marks if isinstance(mark, Line) and mark.is_second], 0.06)
    if top <= 0 or low < 0 <= bottom:
        return low, high
    factor = max(high / top, low / bottom if bottom < 0 else 0.0)
    return factor * bottom, factor * top


def _reaches(figure: Figure) -> Iterator[Floats]:
    for mark in figure.marks:
        if isinstance(mark, Columns):
            yield from (mark.x - mark.width / 2, mark.x + mark.width / 2)
        elif isinstance(mark, Strokes):
            yield from (mark.starts[:, 0], mark.ends[:, 0])


def ends(arrays: list[Floats]) -> Range:
    values = np.concatenate([np.empty(0), *arrays])
    values = values[~np.isnan(values)]
    return (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)


def heat_range(heat: Heat) -> tuple[float, float]:
    known = heat.values[~np.isnan(heat.values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    return (low, high) if high > low else (min(low, 0.0), max(high, 0.0) or 1.0)


def around(arrays: list[Floats], share: float) -> Range:
    low, high = ends(arrays)
    size = max(abs(low), abs(high))
    has_width = high - low > max(NOISE * size, EXACT)
    margin = (high - low) * share if has_width else max(0.05 * size, 0.5)
    return low - margin, high + margin


def _from_zero(heights: list[Floats], share: float = 0.12) -> Range:
    """Bars start at zero, and leave room for their numbers."""
    low, high = ends([*heights, np.zeros(1)])
    if high - low < NOISE:
        return 0.0, 1.0
    margin = share * (high - low)
    return low - margin if low < -SOLVER_SLACK * (high - low) else 0.0, high + margin
