"""What explains a worked-out amount: the decisions that it adds up, and the data that it is to be held against."""

from collections.abc import Iterator

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.blueprint import DataTable
from saddlepoint.model.core.result import Result, Table
from saddlepoint.views.charts.figure import Blocks, Line, Mark, Strokes

_MOST_PARTS, _MOST_YARDSTICKS, _MOST_CASES, _MOST_ENTRIES = 4, 2, 6, 12
_PART_COLOURS, _YARDSTICK_COLOURS = (0, 2, 4, 3), (1, 6)
_HALF_BAR, _HALF_STROKE = 0.36, 0.45
_IN_SIGHT = 3  # data further off than this many times the tallest bar would flatten the bars


def stacked_parts(result: Result, table: Table) -> list[Blocks]:
    """For a `let` that is the plain sum of a few decisions over its own list, none of them negative."""
    blueprint = result.blueprint
    formula = next((found for found in blueprint.formulas if found.name == table.name), None) if blueprint else None
    if blueprint is None or formula is None or not _is_short_list(table):
        return []
    rows, count = formula.rows, table.index.size
    summed = [found for found in blueprint.variables if np.isin(found.columns, rows.left).any()]
    values = {found.name: found.values for found in result.values}
    is_plain = rows.is_affine and (rows.value == 1).all() and not rows.constant.any()
    if not (is_plain and 1 < len(summed) <= _MOST_PARTS and len(rows.value) == count * len(summed)):
        return []
    x, base, blocks = np.arange(count, dtype=np.float64), np.zeros(count), []
    for variable, colour in zip(summed, _PART_COLOURS, strict=False):
        own = rows.keeping(np.isin(rows.left, variable.columns))
        is_aligned = np.array_equal(own.left[np.argsort(own.row)], variable.columns) and (own.lengths() == 1).all()
        if not (is_aligned and variable.name in values and (variable.lower >= 0).all()):
            return []
        part = values[variable.name]
        blocks.append(Blocks(variable.caption, x - _HALF_BAR, x + _HALF_BAR, base, base + part, colour, amounts=part))
        base = base + part
    return blocks


def yardsticks(result: Result, table: Table) -> Iterator[Mark]:
    """For a `let`, the params over its list and in its unit. Shares are left out, as they may be of anything."""
    if result.blueprint is None or table.role != "let" or table.unit in ("", "%") or not _is_short_list(table):
        return
    reach = _IN_SIGHT * np.nan_to_num(table.values).max()
    alike = [found for found in result.blueprint.data if found.unit == table.unit and _is_beside(found, table)]
    alike = [found for found in alike if ((found.values >= 0) & (found.values <= reach)).all()]
    for data, colour in zip(alike[:_MOST_YARDSTICKS], _YARDSTICK_COLOURS, strict=False):
        yield _cases(data, table, colour) if len(data.index.axes) > 1 else levels(data.caption, data.values, colour)


def levels(name: str, heights: Floats, colour: int) -> Strokes:
    """A stroke across each category that has a height."""
    places = np.flatnonzero(np.isfinite(heights))
    starts, ends = (np.column_stack([places + side, heights[places]]) for side in (-_HALF_STROKE, _HALF_STROKE))
    return Strokes(name, starts, ends, colour, "dashed")


def _is_short_list(table: Table) -> bool:
    return len(table.index.axes) == 1 and table.index.size <= _MOST_ENTRIES


def _is_beside(data: DataTable, table: Table) -> bool:
    others = [axis for axis in data.index.axes if axis != table.index.axes[0]]
    is_over_list = len(others) == len(data.index.axes) - 1 and data.index.cells is None
    return is_over_list and len(others) < 2 and all(len(axis.elements) <= _MOST_CASES for axis in others)


def _cases(data: DataTable, table: Table, colour: int) -> Line:
    """A named dot for each element of the param's other list, spread across the bar."""
    own = data.index.axes.index(table.index.axes[0])
    names = tuple(map(str, data.index.axes[1 - own].elements))
    heights = np.moveaxis(data.values.reshape(data.index.shape), own, 0)
    x = np.arange(len(heights))[:, None] + np.linspace(-_HALF_BAR, _HALF_BAR, len(names) + 2)[1:-1]
    return Line(data.caption, x.ravel(), heights.ravel(), colour, "markers", names * len(heights))
