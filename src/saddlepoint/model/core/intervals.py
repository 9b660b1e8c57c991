"""Interval arithmetic: the ranges of rows and defined columns within the columns' bounds."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.functions import FUNCTIONS, Range
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import NONE, Rows


def _times(one: Floats, other: Floats) -> Floats:
    """As a limit of bounds, 0 times infinity is 0."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where((one == 0) | (other == 0), 0.0, one * other)


def term_ranges(rows: Rows, lower: Floats, upper: Floats) -> Range:
    low, high = lower[rows.left], upper[rows.left]
    if not rows.is_affine:
        others = (np.where(rows.right == NONE, 1.0, end[rows.right]) for end in (lower, upper))
        products = np.array([_times(end, other) for other in others for end in (low, high)])
        low, high = products.min(axis=0), products.max(axis=0)
        low = np.where(rows.left == rows.right, np.maximum(low, 0), low)
    low, high = _times(low, rows.value), _times(high, rows.value)
    return np.minimum(low, high), np.maximum(low, high)


def row_ranges(rows: Rows, lower: Floats, upper: Floats) -> Range:
    low, high = term_ranges(rows, lower, upper)
    least, most = totals(rows.row, low, len(rows)), totals(rows.row, high, len(rows))
    return rows.constant + least, rows.constant + most


def with_function_ranges(program: Program, lower: Floats, upper: Floats) -> Range:
    """The bounds, with each defined column kept to what its function can give."""
    lower, upper = lower.copy(), upper.copy()
    with np.errstate(all="ignore"):
        for definition in program.definitions:
            if definition.function in FUNCTIONS:
                columns = definition.columns
                arguments = row_ranges(definition.arguments, lower, upper)
                low, high = FUNCTIONS[definition.function].range(*arguments, definition)
                lower[columns] = np.fmax(lower[columns], np.where(low == np.inf, np.nan, low))
                upper[columns] = np.fmin(upper[columns], np.where(high == -np.inf, np.nan, high))
    return lower, upper
