"""The same numbers in shapes that read from the back of a room."""

import math
from dataclasses import replace

import numpy as np

from saddlepoint.views.charts.figure import Bars, Columns, Figure, Heat, Scale

_MOST_COLUMNS, _MOST_PAIRS = 10, 10


def coarsen(columns: Columns) -> Columns:
    """A thicket of thin bars as a few wide ones. Series on the same places end up on the same places."""
    if len(columns.x) <= _MOST_COLUMNS:
        return columns
    low, span = columns.x.min() - columns.width / 2, float(np.ptp(columns.x)) + columns.width
    width = columns.width * math.ceil(span / columns.width / _MOST_COLUMNS)
    heights = np.bincount(((columns.x - low) // width).astype(int), columns.heights).astype(float)
    return replace(
        columns, x=low + width * (np.arange(len(heights)) + 0.5), heights=heights, width=width, is_exact=False
    )


def pairs_as_bars(figure: Figure) -> Figure:
    """Values over a set of pairs, such as roads, are a mostly empty heat map. A bar for each pair is plainer."""
    heat, name = figure.marks[0], figure.y.title.removesuffix(" 1")
    if not isinstance(heat, Heat) or figure.x.title != f"{name} 2":
        return figure
    rows, columns = np.nonzero(~np.isnan(heat.values))
    if len(rows) > _MOST_PAIRS:
        return figure
    pairs = (f"{figure.y.categories[i]} · to {figure.x.categories[j]}" for i, j in zip(rows, columns, strict=True))
    bars = Bars(figure.title, heat.values[rows, columns], 0)
    return replace(figure, x=Scale(name, tuple(pairs)), y=Scale(heat.name), marks=(bars,))
