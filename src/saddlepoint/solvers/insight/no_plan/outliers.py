"""How far a number is out of line with its neighbours.

    score = |log|v| - median| / (median absolute deviation + a floor),   over the logs of a line

A line is a list, or a row or a column of a table. An entry scores by the line that suits it best,
so a large customer is not odd in a month if it is as large in every other month.
"""

import warnings
from typing import NamedTuple

import numpy as np

from saddlepoint.model.authoring.analysis import Input
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Oddity

OUT_OF_LINE = 3.0
_LEAST_SPREAD, _SPREAD_OF_A_PAIR = 0.25, 0.3  # in logs
_WRONG_SIGN, _LONE_ZERO, _OFF_THE_SLIDER, _LONE_NEGATIVE = 10.0, 4.0, 6.0, 1.5
_NOTABLE_RATIO = 2.0
_SHORTEST_LINE = 3


class Comparison(NamedTuple):
    oddity: Oddity = ""
    neighbour: float | None = None


def score_entries(given: Input, values: Floats | None = None) -> Floats:
    values = given.values if values is None else values
    table, axes = _as_table(given, values)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a line of zeros has no median
        scores = np.min([_score_along(table, axis) for axis in axes], axis=0).ravel()
    if given.slider:
        scores += _OFF_THE_SLIDER * ((values < given.slider.low) | (values > given.slider.high))
    elif len(values) == 1:
        scores += _LONE_NEGATIVE * (values < 0)
    return np.asarray(scores)


def _as_table(given: Input, values: Floats) -> tuple[Floats, list[int]]:
    """The values, and the axes that are long enough to judge by."""
    shape = given.index.shape if given.index.cells is None else ()
    axes = [axis for axis, length in enumerate(shape) if length >= _SHORTEST_LINE]
    return (values.reshape(shape), axes) if axes else (values, [0])


def _score_along(table: Floats, axis: int) -> Floats:
    length = table.shape[axis]
    logs = np.log(np.where(np.isfinite(table) & (table != 0), np.abs(table), np.nan))
    distance = np.abs(logs - np.nanmedian(logs, axis, keepdims=True))
    if length < _SHORTEST_LINE:
        spread: Floats | float = _SPREAD_OF_A_PAIR
    else:
        spread = np.nanmedian(distance, axis, keepdims=True) + _LEAST_SPREAD
    negative, positive, zero = (part.sum(axis, keepdims=True) for part in (table < 0, table > 0, table == 0))
    is_contrary = ((table < 0) & (negative == 1) & (positive > 0)) | ((table > 0) & (positive == 1) & (negative > 1))
    is_lone_zero = (table == 0) & (zero == 1) & (length >= _SHORTEST_LINE)
    return np.asarray(np.nan_to_num(distance / spread) + _WRONG_SIGN * is_contrary + _LONE_ZERO * is_lone_zero)


def neighbours_of(given: Input, position: int) -> Floats:
    """The other finite entries of the longest line through that position."""
    table, axes = _as_table(given, given.values)
    axis = max(axes, key=lambda axis: table.shape[axis])
    cell = np.unravel_index(position, table.shape)
    line = np.moveaxis(table, axis, -1)[(*cell[:axis], *cell[axis + 1 :])]
    others = np.delete(line, cell[axis])
    return np.asarray(others[np.isfinite(others)])


def compare_with_neighbours(given: Input, position: int) -> Comparison:
    """What can be said plainly, and is true, of how the entry stands out."""
    value, others = given.values[position], neighbours_of(given, position)
    sizes = others[others != 0]
    if len(sizes) and value < 0 and (sizes > 0).all():
        return Comparison("negative")
    if len(sizes) > 1 and value > 0 and (sizes < 0).all():
        return Comparison("positive")
    if len(others) > 1 and value == 0 and len(sizes) == len(others):
        return Comparison("zero")
    if len(sizes) and value > 0 and (sizes > 0).all():
        if value >= _NOTABLE_RATIO * sizes.max():
            return Comparison("large", float(sizes.max()))
        if value * _NOTABLE_RATIO <= sizes.min():
            return Comparison("small", float(sizes.min()))
    if given.slider and not given.slider.low <= value <= given.slider.high:
        return Comparison("off_slider", float(np.clip(value, given.slider.low, given.slider.high)))
    return Comparison()
