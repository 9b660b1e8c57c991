"""Numbers written on bars, cells, markers and contours, where there is room."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from saddlepoint.gui.charts.items import bar_places, colour_map
from saddlepoint.model.base.phrases import number
from saddlepoint.views.charts.contours import segments
from saddlepoint.views.charts.extent import heat_range
from saddlepoint.views.charts.figure import Bars, Contours, Figure, Heat, Line
from saddlepoint.views.common.colours import DARK, LIGHT, Colours

_MOST_CELLS = 200


class ValueLabel(NamedTuple):
    x: float
    y: float
    room: float  # along x, in the figure's units
    lift: float  # 1 stands above the point, -1 below, 0 on it
    text: str
    colour: str
    backing: str = ""


def value_labels(figure: Figure, colours: Colours) -> Iterator[ValueLabel]:
    group = [mark for mark in figure.marks if isinstance(mark, Bars)]
    for bars in group:
        places, width = bar_places(bars, group)
        for x, y in zip(places.tolist(), bars.heights.tolist(), strict=True):
            if not np.isnan(y):
                yield ValueLabel(x, y, width * 1.1, -1 if y < -1e-9 else 1, number(round(y, 9), 4), colours.text)
            elif bars.missing:
                yield ValueLabel(x, 0, np.inf, 1, bars.missing, colours.bad)
    for mark in figure.marks:
        if isinstance(mark, Heat) and mark.values.size <= _MOST_CELLS:
            yield from _in_cells(mark, colours)
        elif isinstance(mark, Contours) and mark.labelled:
            yield from _on_contours(mark, figure, colours)
        elif isinstance(mark, Line) and mark.labels:
            for x, y, text in zip(mark.x.tolist(), mark.y.tolist(), mark.labels, strict=True):
                lift, backing = 0 if mark.label_shift else 1.7, colours.surface if text else ""
                yield ValueLabel(x + mark.label_shift, y, np.inf, lift, text, colours.text, backing)


def _on_contours(mark: Contours, figure: Figure, colours: Colours) -> Iterator[ValueLabel]:
    """Each stands as near to the top right as it can, clear of the edges, the markers and the other numbers."""
    corner, size = np.array([mark.xs[0], mark.ys[0]]), np.array([np.ptp(mark.xs), np.ptp(mark.ys)])
    markers = [line for line in figure.marks if isinstance(line, Line) and len(line.x) == 1]
    taken = [(np.concatenate([line.x, line.y]) - corner) / size for line in markers]
    for level in mark.levels:
        places = (segments(mark.xs, mark.ys, mark.values, level) - corner) / size
        is_free = (np.abs(places - 0.5) < 0.45).all(axis=1)
        for other in taken:
            is_free &= (np.abs(places - other) > (0.13, 0.1)).any(axis=1)
        if is_free.any():
            taken.append(places[is_free][np.hypot(*(places[is_free] - 0.9).T).argmin()])
            x, y = corner + taken[-1] * size
            yield ValueLabel(x, y, np.inf, 0, number(round(level, 12)), colours.muted, colours.surface)


def _in_cells(heat: Heat, colours: Colours) -> Iterator[ValueLabel]:
    if heat.values.size > 2_000:  # they could never fit, and take long to make
        return
    (low, high), ramp = heat_range(heat), colour_map(colours)
    for (row, column), value in np.ndenumerate(heat.values):
        if not np.isnan(value):
            is_pale = ramp.mapToQColor((value - low) / (high - low)).lightnessF() > 0.52
            yield ValueLabel(column, row, 0.95, 0, number(round(value, 9), 4), LIGHT.text if is_pale else DARK.text)
