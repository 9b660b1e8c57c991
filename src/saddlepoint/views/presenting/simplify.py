"""The same numbers in shapes that read from the back of a room."""

import math
from dataclasses import replace

import numpy as np

from saddlepoint.views.charts.figure import Columns

_MOST_COLUMNS = 10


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
