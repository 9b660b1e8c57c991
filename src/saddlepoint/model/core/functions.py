"""The functions that define columns: each one's value, range, curvature and monotonicity.

Those of one argument that are smooth come from their records in `base/smooth_functions.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isqrt

import numpy as np

from saddlepoint.model.base.smooth_functions import POSITIVE_DOMAIN, SMOOTH_FUNCTIONS, Interval, SmoothFunction
from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally, totals
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING, UNIT, size_of

Range = tuple[Floats, Floats]
_MOST_FORGIVEN = 1e-3  # by which the argument of a floor may fall short of the next whole number


@dataclass(frozen=True, eq=False)
class Shape:
    """Curvature per column and monotonicity per argument, as proved over the arguments' ranges."""

    convex: Mask
    concave: Mask
    rising: Mask
    falling: Mask


@dataclass(frozen=True)
class Function:
    """Each callable takes the arguments' values, or their ranges, and the definition.

    A value of NaN means that the function is undefined there.
    """

    value: Callable[[Floats, Definition], Floats]
    range: Callable[[Floats, Floats, Definition], Range]
    shape: Callable[[Floats, Floats, Definition], Shape]


def _shape(
    definition: Definition,
    convex: Mask | bool,
    concave: Mask | bool,
    increasing: Mask | bool,
    decreasing: Mask | bool,
) -> Shape:
    columns, arguments = len(definition.columns), len(definition.group)
    curvature = np.full(columns, convex), np.full(columns, concave)
    return Shape(*curvature, np.full(arguments, increasing), np.full(arguments, decreasing))


def _increasing(value: Callable[[Floats, Definition], Floats], convex: bool, concave: bool) -> Function:
    return Function(
        value,
        lambda low, high, definition: (value(low, definition), value(high, definition)),
        lambda low, high, definition: _shape(definition, convex, concave, True, False),
    )


def _smooth(record: SmoothFunction) -> Function:
    def shape(low: Floats, high: Floats, definition: Definition) -> Shape:
        def lies_in(interval: Interval | None) -> Mask | bool:
            return interval is not None and ~((low < interval[0]) | (high > interval[1]))

        convex, concave = lies_in(record.convex_on), lies_in(record.concave_on)
        return _shape(definition, convex, concave, record.direction > 0, record.direction < 0)

    return Function(
        lambda values, _: record.clipped_value(values),
        lambda low, high, _: record.range_over(low, high),
        shape,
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


def _abs_range(low: Floats, high: Floats) -> Range:
    return np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)


def _norm_range(low: Floats, high: Floats, definition: Definition) -> Range:
    least, most = _abs_range(low, high)
    group, p = definition.group, definition.parameter
    return norms(least, group, p), norms(most, group, p)


def _norm_shape(low: Floats, high: Floats, definition: Definition) -> Shape:
    return _shape(definition, True, False, low >= 0, high <= 0)


def needs_nonnegative(definition: Definition) -> Mask:
    """Which columns have no value at a negative argument."""
    if definition.function == "power":
        return np.not_equal(definition.parameter % 1, 0)
    return np.full(len(definition.columns), definition.function in POSITIVE_DOMAIN)


def _power(base: Floats, definition: Definition) -> Floats:
    return np.asarray(base**definition.parameter)


def _power_range(low: Floats, high: Floats, definition: Definition) -> Range:
    p = definition.parameter
    low, high = (np.where(p % 1 != 0, np.maximum(end, 0), end) + 0.0 for end in (low, high))
    # A pole is approached from inside the range.
    high = np.where((high == 0) & (low < 0), -0.0, high)
    ends = np.array([low**p, high**p])
    spans_zero = (low < 0) & (high > 0)
    spans_pole = spans_zero & (p < 0)
    least = np.where(spans_zero & (p % 2 == 0) & (p > 0), 0.0, ends.min(axis=0))
    least = np.where(spans_pole & (p % 2 == 1), -np.inf, least)
    return least, np.where(spans_pole, np.inf, ends.max(axis=0))


def _power_shape(low: Floats, high: Floats, definition: Definition) -> Shape:
    p = definition.parameter
    positive, even = (low >= 0) | (p % 1 != 0), p % 2 == 0
    convex = (positive & ((p > 1) | (p < 0))) | (even & (p > 0))
    increasing = (positive | (p % 2 == 1)) & (p > 0)
    decreasing = (positive & (p < 0)) | (even & (p > 0) & (high <= 0))
    return Shape(convex, (p > 0) & (p < 1), increasing, decreasing)


def _largest(values: Floats, definition: Definition) -> Floats:
    return np.maximum.reduceat(values, definition.starts)


def _at_least(truths: Floats, definition: Definition) -> Floats:
    counts = np.add.reduceat(truths, definition.starts)
    return np.where(counts >= definition.parameter - 0.5, 1.0, 0.0)


def _least_eigenvalue(values: Floats, definition: Definition) -> Floats:
    def least(entries: Floats) -> float:
        matrix = entries.reshape(isqrt(len(entries)), -1)
        return float(np.linalg.eigvalsh(matrix)[0]) if np.isfinite(matrix).all() else np.nan

    return np.array([least(values[part]) for part in definition.slices()])


def log_determinant(entries: Floats) -> float:
    """Of a symmetric matrix, row by row. It is not finite unless the matrix is positive definite."""
    matrix = entries.reshape(isqrt(len(entries)), -1)
    return float(np.log(np.linalg.eigvalsh(matrix)).sum()) if np.isfinite(matrix).all() else np.nan


def _log_determinant(values: Floats, definition: Definition) -> Floats:
    return np.array([log_determinant(values[part]) for part in definition.slices()])


def grid_of(arguments: Floats, first_axis: float, dimensions: int) -> tuple[list[Floats], Floats]:
    """Each axis's breakpoints and the table of values, of a `piecewise` or a `surface`."""
    rest, count = arguments[dimensions:], int(first_axis)
    sizes = [count] if dimensions == 1 else [count, (len(rest) - count) // (count + 1)]
    *axes, table = np.split(rest, np.cumsum(sizes))
    return axes, table.reshape(sizes)


def _interpolate(point: Floats, axes: list[Floats], table: Floats) -> float:
    """Linear on each simplex of the Union Jack triangulation: diagonals join even breakpoints."""
    vertex, steps, shares = [], [], []
    for value, axis in zip(point, axes, strict=True):
        slack = ROUNDING * max(abs(value), np.diff(axis).min())
        if not axis[0] - slack <= value <= axis[-1] + slack:
            return np.nan
        cell = int(np.clip(np.searchsorted(axis, value) - 1, 0, len(axis) - 2))
        share = (value - axis[cell]) / (axis[cell + 1] - axis[cell])
        vertex.append(cell + cell % 2)
        steps.append(-1 if cell % 2 else 1)
        shares.append(1 - share if cell % 2 else share)
    result = table[tuple(vertex)]
    for way in np.argsort(shares)[::-1]:
        before = table[tuple(vertex)]
        vertex[way] += steps[way]
        result += shares[way] * (table[tuple(vertex)] - before)
    return float(result)


def _piecewise_linear(dimensions: int) -> Function:
    def grids(arguments: Floats, definition: Definition) -> list[tuple[list[Floats], Floats]]:
        pairs = zip(definition.slices(), definition.parameter, strict=True)
        return [grid_of(arguments[part], count, dimensions) for part, count in pairs]

    def value(arguments: Floats, definition: Definition) -> Floats:
        pairs = zip(definition.starts, grids(arguments, definition), strict=True)
        return np.array([_interpolate(arguments[at : at + dimensions], *grid) for at, grid in pairs])

    def table_range(low: Floats, high: Floats, definition: Definition) -> Range:
        tables = [table for _, table in grids(low, definition)]
        least, most = [table.min() for table in tables], [table.max() for table in tables]
        return np.array(least), np.array(most)

    def shape(low: Floats, high: Floats, definition: Definition) -> Shape:
        if dimensions > 1:
            return _shapeless(low, high, definition)
        slopes = [np.diff(table) / np.diff(axes[0]) for axes, table in grids(low, definition)]
        kinks = [np.diff(slope) / (np.abs(slope).max() or 1.0) for slope in slopes]
        convex = np.array([(kink >= -EXACT).all() for kink in kinks])
        concave = np.array([(kink <= EXACT).all() for kink in kinks])
        return _shape(definition, convex, concave, False, False)

    return Function(value, table_range, shape)


def _floor_range(low: Floats, high: Floats, _: Definition) -> Range:
    return np.floor(low), np.floor(high + ROUNDING * size_of(high))


def _truth_range(low: Floats, high: Floats, definition: Definition) -> Range:
    return np.zeros(len(definition.columns)), np.ones(len(definition.columns))


def _unbounded(low: Floats, high: Floats, definition: Definition) -> Range:
    return np.full(len(definition.columns), -np.inf), np.full(len(definition.columns), np.inf)


def _relative_entropy(values: Floats, _: Definition) -> Floats:
    share, reference = values[0::2].clip(0), values[1::2].clip(0)
    return np.where(share == 0, 0.0, share * np.log(share / reference))


def _log_sum_exp(values: Floats, definition: Definition) -> Floats:
    return np.logaddexp.reduceat(values, definition.starts)


FUNCTIONS: dict[str, Function] = {
    **{name: _smooth(record) for name, record in SMOOTH_FUNCTIONS.items()},
    "sum": _increasing(lambda values, _: values, True, True),
    "max": _increasing(_largest, True, False),
    "complements": _increasing(lambda values, part: -_largest(-values, part), False, True),
    "floor": Function(
        lambda values, _: np.floor(values), _floor_range, lambda low, high, d: _shape(d, False, False, True, False)
    ),
    "atleast": _increasing(_at_least, False, False),
    "abs": Function(
        lambda values, _: np.abs(values),
        lambda low, high, _: _abs_range(low, high),
        _norm_shape,
    ),
    "norm": Function(lambda values, d: norms(values, d.group, d.parameter), _norm_range, _norm_shape),
    "power": Function(_power, _power_range, _power_shape),
    "piecewise": _piecewise_linear(1),
    "surface": _piecewise_linear(2),
    "psd": Function(
        _least_eigenvalue,
        _unbounded,
        lambda low, high, definition: _shape(definition, False, True, False, False),
    ),
    # These two have no spelling: `rewrites/entropy.py` finds them.
    "log_sum_exp": _increasing(_log_sum_exp, True, False),
    "relative_entropy": Function(
        _relative_entropy,
        _unbounded,
        lambda low, high, definition: _shape(definition, True, False, False, np.arange(len(low)) % 2 == 1),
    ),
    "log_det": Function(_log_determinant, _unbounded, lambda low, high, d: _shape(d, False, True, False, False)),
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
                repeated = definition if point.ndim == 1 else _repeat(definition, len(point))
                values = FUNCTIONS[definition.function].value(arguments.ravel(), repeated)
                shape = (*point.shape[:-1], len(definition.columns))
                point[..., definition.columns] = values.reshape(shape)
    return point


def _rounded_arguments(program: Program, definition: Definition, point: Floats) -> Floats:
    """A relation, or the floor of a root's domain, that only rounding has passed is met exactly."""
    rows, arguments = definition.arguments, definition.arguments.at(point)
    if definition.function == "holds":
        is_met = arguments <= rounding_of(program, rows, point)
        return np.where(is_met, np.minimum(arguments, 0), arguments)
    if definition.function == "floor":
        is_short = np.ceil(arguments) - arguments <= np.minimum(rounding_of(program, rows, point), _MOST_FORGIVEN)
        return np.where(is_short, np.ceil(arguments), arguments)
    if definition.function == "power" and (arguments < 0).any():
        is_near = arguments >= -rounding_of(program, rows, point)
        is_at_floor = needs_nonnegative(definition) & is_near
        return np.where(is_at_floor, np.maximum(arguments, 0), arguments)
    return arguments


def rounding_of(program: Program, rows: Rows, sizes: Floats) -> Floats:
    """Each row's feasibility tolerance where the columns have those sizes.

    A row in integer columns alone has next to none.
    """
    one_unit, is_continuous = np.zeros(len(rows)), rows.marked(~program.integer)
    np.maximum.at(one_unit, rows.row, np.abs(rows.terms_at(program.column_units)))
    is_integer = (tally(rows.row[is_continuous], len(rows)) == 0) & (rows.lengths() > 0)
    unit = one_unit if program.sizes is not None else np.minimum(one_unit, UNIT)
    magnitude = np.maximum(rows.magnitude(sizes), np.where(one_unit == 0, UNIT, unit))
    return np.asarray(np.where(is_integer, NOISE, ROUNDING) * magnitude)


def _repeat(definition: Definition, count: int) -> Definition:
    group = (np.arange(count)[:, None] * len(definition.columns) + definition.group).ravel()
    columns, parameter = np.tile(definition.columns, count), np.tile(definition.parameter, count)
    return replace(definition, columns=columns, group=group, parameter=parameter)


def fold_constants(program: Program) -> Program:
    """Constant folding, of fixed columns in products and functions, and of functions of numbers."""
    arguments = [part.arguments for part in program.definitions]
    fixed = ~program.defined & (program.lower == program.upper)
    if fixed.any():
        nonlinear = Rows.stacked([program.cost.products(), program.rows.products(), *arguments])
        fixed &= np.isin(np.arange(program.width), nonlinear.columns())
    all_vary = all(part.arguments.lengths()[part.starts].all() for part in program.definitions)
    if all_vary and not fixed.any():
        return program
    moving = ~program.defined & ~fixed
    for part in program.definitions:
        moving[part.columns] = part.function not in FUNCTIONS
    values = evaluate_definitions(program, np.where(fixed, program.lower, 0.0))
    constant = ~program.dependents(moving | ~np.isfinite(values))
    if not constant.any():
        return program
    return program.without_definitions(constant).pinned(constant, np.where(constant, values, 0.0))
