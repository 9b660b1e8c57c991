"""The functions that define columns: each one's value, range and shape, stated once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isqrt

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally, totals
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING, UNIT

Range = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Shape:
    """Over the arguments' ranges: per column whether it is convex and concave, per argument which way it moves."""

    convex: Mask
    concave: Mask
    rising: Mask
    falling: Mask


@dataclass(frozen=True)
class Function:
    """Each callable takes the arguments' values, or their ranges, and the definition. NaN means undefined."""

    value: Callable[[Floats, Definition], Floats]
    range: Callable[[Floats, Floats, Definition], Range]
    shape: Callable[[Floats, Floats, Definition], Shape]


def _shape(
    definition: Definition, convex: Mask | bool, concave: Mask | bool, up: Mask | bool, down: Mask | bool
) -> Shape:
    columns, arguments = len(definition.columns), len(definition.group)
    return Shape(np.full(columns, convex), np.full(columns, concave), np.full(arguments, up), np.full(arguments, down))


def _rising(value: Callable[[Floats, Definition], Floats], convex: bool, concave: bool) -> Function:
    return Function(
        value,
        lambda low, high, definition: (value(low, definition), value(high, definition)),
        lambda low, high, definition: _shape(definition, convex, concave, True, False),
    )


def _shapeless(low: Floats, high: Floats, definition: Definition) -> Shape:
    return _shape(definition, False, False, False, False)


def norms(values: Floats, group: Ints, p: Floats) -> Floats:
    largest = np.zeros(len(p))
    np.maximum.at(largest, group, np.abs(values))
    finite = np.where(np.isinf(p), 1.0, p)
    scale = np.where((largest > 0) & np.isfinite(largest), largest, 1.0)
    total = totals(group, (np.abs(values) / scale[group]) ** finite[group], len(p))
    return np.where(np.isinf(p), largest, scale * total ** (1 / finite))


def _size_range(low: Floats, high: Floats) -> Range:
    return np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)


def _norm_range(low: Floats, high: Floats, definition: Definition) -> Range:
    least, most = _size_range(low, high)
    return norms(least, definition.group, definition.parameter), norms(most, definition.group, definition.parameter)


def _size_shape(low: Floats, high: Floats, definition: Definition) -> Shape:
    return _shape(definition, True, False, low >= 0, high <= 0)


def needs_nonnegative(definition: Definition) -> Mask:
    """Which columns have no value at a negative argument."""
    if definition.function == "power":
        return np.not_equal(definition.parameter % 1, 0)
    return np.full(len(definition.columns), definition.function == "log")


def _power(base: Floats, definition: Definition) -> Floats:
    return np.asarray(base**definition.parameter)


def _power_range(low: Floats, high: Floats, definition: Definition) -> Range:
    p = definition.parameter
    low, high = (np.where(p % 1 != 0, np.maximum(end, 0), end) + 0.0 for end in (low, high))
    high = np.where((high == 0) & (low < 0), -0.0, high)  # a pole is approached from inside the range
    ends = np.array([low**p, high**p])
    least, most, across = ends.min(axis=0), ends.max(axis=0), (low < 0) & (high > 0)
    least = np.where(across & (p % 2 == 0) & (p > 0), 0.0, least)
    return np.where(across & (p < 0) & (p % 2 == 1), -np.inf, least), np.where(across & (p < 0), np.inf, most)


def _power_shape(low: Floats, high: Floats, definition: Definition) -> Shape:
    p = definition.parameter
    positive, even = (low >= 0) | (p % 1 != 0), p % 2 == 0
    convex = (positive & ((p > 1) | (p < 0))) | (even & (p > 0))
    rising = (positive | (p % 2 == 1)) & (p > 0)
    return Shape(convex, (p > 0) & (p < 1), rising, (positive & (p < 0)) | (even & (p > 0) & (high <= 0)))


def _wave(shift: float) -> Function:
    def reaches(low: Floats, high: Floats, angle: float) -> Mask:
        return np.floor((high + shift - angle) / (2 * np.pi)) >= np.ceil((low + shift - angle) / (2 * np.pi))

    def wave_range(low: Floats, high: Floats, definition: Definition) -> Range:
        ends = np.sin(np.array([low, high]) + shift)
        least = np.where(reaches(low, high, -np.pi / 2), -1.0, ends.min(axis=0))
        return least, np.where(reaches(low, high, np.pi / 2), 1.0, ends.max(axis=0))

    return Function(lambda angle, _: np.cos(angle) if shift else np.sin(angle), wave_range, _shapeless)


def _largest(values: Floats, definition: Definition) -> Floats:
    return np.maximum.reduceat(values, definition.starts)


def _least_eigenvalue(values: Floats, definition: Definition) -> Floats:
    matrices = (values[part].reshape(isqrt(part.stop - part.start), -1) for part in definition.slices())
    return np.array([np.linalg.eigvalsh(matrix)[0] if np.isfinite(matrix).all() else np.nan for matrix in matrices])


def grid_of(arguments: Floats, first_axis: float, dimensions: int) -> tuple[list[Floats], Floats]:
    """The breakpoints of each axis and the table of values, from the arguments of `piecewise` or `surface`."""
    rest, count = arguments[dimensions:], int(first_axis)
    sizes = [count] if dimensions == 1 else [count, (len(rest) - count) // (count + 1)]
    *axes, table = np.split(rest, np.cumsum(sizes))
    return axes, table.reshape(sizes)


def _interpolated(point: Floats, axes: list[Floats], table: Floats) -> float:
    """Linear on each simplex of the grid's "Union Jack" triangulation, whose diagonals join even breakpoints."""
    corner, steps, shares = [], [], []
    for value, axis in zip(point, axes, strict=True):
        slack = ROUNDING * max(abs(value), np.diff(axis).min())
        if not axis[0] - slack <= value <= axis[-1] + slack:
            return np.nan
        cell = int(np.clip(np.searchsorted(axis, value) - 1, 0, len(axis) - 2))
        share = (value - axis[cell]) / (axis[cell + 1] - axis[cell])
        corner.append(cell + cell % 2)
        steps.append(-1 if cell % 2 else 1)
        shares.append(1 - share if cell % 2 else share)
    result = table[tuple(corner)]
    for way in np.argsort(shares)[::-1]:
        before = table[tuple(corner)]
        corner[way] += steps[way]
        result += shares[way] * (table[tuple(corner)] - before)
    return float(result)


def _tabulated(dimensions: int) -> Function:
    def grids(arguments: Floats, definition: Definition) -> list[tuple[list[Floats], Floats]]:
        pairs = zip(definition.slices(), definition.parameter, strict=True)
        return [grid_of(arguments[part], count, dimensions) for part, count in pairs]

    def value(arguments: Floats, definition: Definition) -> Floats:
        pairs = zip(definition.starts, grids(arguments, definition), strict=True)
        return np.array([_interpolated(arguments[start : start + dimensions], *grid) for start, grid in pairs])

    def table_range(low: Floats, high: Floats, definition: Definition) -> Range:
        tables = [table for _, table in grids(low, definition)]
        return np.array([table.min() for table in tables]), np.array([table.max() for table in tables])

    def shape(low: Floats, high: Floats, definition: Definition) -> Shape:
        if dimensions > 1:
            return _shapeless(low, high, definition)
        slopes = [np.diff(table) / np.diff(axes[0]) for axes, table in grids(low, definition)]
        bends = [np.diff(slope) / (np.abs(slope).max() or 1.0) for slope in slopes]
        convex, concave = (np.array([(sign * bend >= -EXACT).all() for bend in bends]) for sign in (1, -1))
        return _shape(definition, convex, concave, False, False)

    return Function(value, table_range, shape)


def _truth_range(low: Floats, high: Floats, definition: Definition) -> Range:
    return np.zeros(len(definition.columns)), np.ones(len(definition.columns))


def _unbounded(low: Floats, high: Floats, definition: Definition) -> Range:
    return np.full(len(definition.columns), -np.inf), np.full(len(definition.columns), np.inf)


FUNCTIONS: dict[str, Function] = {
    "sum": _rising(lambda values, _: values, True, True),
    "max": _rising(_largest, True, False),
    "complements": _rising(lambda values, definition: -_largest(-values, definition), False, True),
    "exp": _rising(lambda values, _: np.exp(values), True, False),
    "log": _rising(lambda values, _: np.log(np.maximum(values, 0)), False, True),
    "atleast": _rising(
        lambda values, d: np.where(np.add.reduceat(values, d.starts) >= d.parameter - 0.5, 1.0, 0.0), False, False
    ),
    "abs": Function(lambda values, _: np.abs(values), lambda low, high, _: _size_range(low, high), _size_shape),
    "norm": Function(lambda values, d: norms(values, d.group, d.parameter), _norm_range, _size_shape),
    "power": Function(_power, _power_range, _power_shape),
    "sin": _wave(0.0),
    "cos": _wave(np.pi / 2),
    "piecewise": _tabulated(1),
    "surface": _tabulated(2),
    "psd": Function(_least_eigenvalue, _unbounded, lambda low, high, d: _shape(d, False, True, False, False)),
    "holds": Function(
        lambda values, definition: np.where(_largest(values, definition) <= 0, 1.0, 0.0),
        _truth_range,
        lambda low, high, definition: _shape(definition, False, False, False, True),
    ),
}


def evaluate_definitions(program: Program, point: Floats) -> Floats:
    """The point, or each row of points, with every defined column worked out.

    Those that no single point decides, such as `expect`, stay as they are.
    """
    point = point.copy()
    with np.errstate(all="ignore"):
        for definition in program.definitions:
            if definition.function in FUNCTIONS:
                arguments = _rounded_arguments(program, definition, point)
                repeated = definition if point.ndim == 1 else _repeated(definition, len(point))
                values = FUNCTIONS[definition.function].value(arguments.ravel(), repeated)
                point[..., definition.columns] = values.reshape(*point.shape[:-1], len(definition.columns))
    return point


def _rounded_arguments(program: Program, definition: Definition, point: Floats) -> Floats:
    """A relation, or the floor of a root's domain, that only rounding has passed is met exactly."""
    rows, arguments = definition.arguments, definition.arguments.at(point)
    if definition.function == "holds":
        return np.where(arguments <= rounding_of(program, rows, point), np.minimum(arguments, 0), arguments)
    if definition.function == "power" and (arguments < 0).any():
        is_at_floor = needs_nonnegative(definition) & (arguments >= -rounding_of(program, rows, point))
        return np.where(is_at_floor, np.maximum(arguments, 0), arguments)
    return arguments


def rounding_of(program: Program, rows: Rows, sizes: Floats) -> Floats:
    """How far rounding may carry each row past zero where the columns have those sizes. Whole numbers carry none."""
    one_unit, is_continuous = np.zeros(len(rows)), rows.marked(~program.integer)
    np.maximum.at(one_unit, rows.row, np.abs(rows.terms_at(program.column_units)))
    is_whole = (tally(rows.row[is_continuous], len(rows)) == 0) & (rows.lengths() > 0)
    least = np.where(one_unit == 0, UNIT, one_unit if program.sizes is not None else np.minimum(one_unit, UNIT))
    return np.asarray(np.where(is_whole, NOISE, ROUNDING) * np.maximum(rows.magnitude(sizes), least))


def _repeated(definition: Definition, count: int) -> Definition:
    group = (np.arange(count)[:, None] * len(definition.columns) + definition.group).ravel()
    columns, parameter = np.tile(definition.columns, count), np.tile(definition.parameter, count)
    return replace(definition, columns=columns, group=group, parameter=parameter)


def folded(program: Program) -> Program:
    """With numbers in place of fixed columns that stand in a product or a function, and of functions of numbers."""
    places = [program.cost.products(), program.rows.products(), *(part.arguments for part in program.definitions)]
    fixed = ~program.defined & (program.lower == program.upper)
    fixed &= np.isin(np.arange(program.width), Rows.stacked(places).columns()) if fixed.any() else False
    if not fixed.any() and all(part.arguments.lengths()[part.starts].all() for part in program.definitions):
        return program
    moving = ~program.defined & ~fixed
    for part in program.definitions:
        moving[part.columns] = part.function not in FUNCTIONS
    values = evaluate_definitions(program, np.where(fixed, program.lower, 0.0))
    still = ~program.dependents(moving | ~np.isfinite(values))
    if not still.any():
        return program
    kept = tuple(part.only(~still[part.columns]) for part in program.definitions if not still[part.columns].all())
    return replace(program, definitions=kept).pinned(still, np.where(still, values, 0.0))
