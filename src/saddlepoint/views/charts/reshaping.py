"""A figure as it is drawn: up to one round, or on a log scale."""

from dataclasses import replace

import numpy as np

from saddlepoint.views.charts.extent import ends, extent, second_extent
from saddlepoint.views.charts.figure import Figure, Line


def up_to(figure: Figure, place: int, count: int) -> Figure:
    """Lines with a point for each of `count` rounds end at that place. The axes stay, so that only the lines move."""
    if place >= count - 1:
        return figure
    across, up = extent(to_log_scale(figure))
    marks = tuple(
        replace(mark, x=mark.x[: place + 1], y=mark.y[: place + 1])
        if isinstance(mark, Line) and len(mark.x) == count
        else mark
        for mark in figure.marks
    )
    return replace(figure, x=replace(figure.x, ends=across), y=replace(figure.y, ends=up), marks=marks)


def to_log_scale(figure: Figure) -> Figure:
    """On a log scale, each line's heights as powers of ten, between whole powers."""
    if not figure.y.log:
        return figure
    lines = [mark for mark in figure.marks if isinstance(mark, Line)]
    lines = [replace(line, y=np.log10(np.where(line.y > 0, line.y, np.nan))) for line in lines]
    low, high = ends([line.y for line in lines])
    scale = replace(figure.y, ends=figure.y.ends or (np.floor(low) - 0.2, np.ceil(high) + 0.2), whole=True)
    return replace(figure, y=scale, marks=tuple(lines))


def to_one_scale(figure: Figure) -> Figure:
    """The lines of the second scale, at the heights where they are drawn on the first."""
    if figure.second is None:
        return figure
    up, (low, high) = extent(figure)[1], second_extent(figure)
    marks = tuple(
        replace(mark, y=up[0] + (mark.y - low) * (up[1] - up[0]) / (high - low))
        if isinstance(mark, Line) and mark.is_second
        else mark
        for mark in figure.marks
    )
    return replace(figure, y=replace(figure.y, ends=up), second=replace(figure.second, ends=(low, high)), marks=marks)
