"""Bound tightening: feasibility-based (FBBT) by interval arithmetic, and optimization-based (OBBT).

FBBT: in a row sum_k a_k x_k + b <= 0, each term is at most -b less the least that the others can
be. That bounds x_k in a linear term or a positive square; a function's column is kept to the range
of the function, and an integer's bounds are rounded inwards. It is repeated for a few passes.

OBBT: min and max x_j over the linear relaxation, two LPs for each column.

Both keep every feasible point, and add nothing to the program. Every big-M comes from them.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.smooth_functions import POSITIVE_DOMAIN, SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally, totals
from saddlepoint.model.core.functions import Range, grid_of, needs_nonnegative
from saddlepoint.model.core.intervals import row_ranges, term_ranges, with_function_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, size_of

RowMaxima = Callable[[Program, Rows], Floats]  # the most that each row can be in a linear program
_PASSES = 8
_USELESS = 1e12  # a bound of this size is not worth having
_SUMMING_ERROR = 1e-14  # of a row's terms: what adding them up may lose
_MOST_PROBED = 150  # columns whose bounds are worth two LPs each
_WITH_FLOOR = ("power", *POSITIVE_DOMAIN)
_BISECTIONS = 60
# The solvers invert `exp` and `log` themselves.
_INVERTED = tuple(name for name, f in SMOOTH_FUNCTIONS.items() if f.direction and not f.exponential_cone)


def implied_rows(program: Program, floors: bool = True) -> Rows:
    """Valid inequalities, as rows at most zero: the program's own, and those of its functions.

    Without `floors`, it is not assumed that a root or a logarithm has its argument in its domain.
    """
    own = [program.rows, -program.rows[program.equal]]
    parts = (part for part in program.definitions if floors or part.function not in _WITH_FLOOR)
    return Rows.stacked(own + [rows for part in parts for rows in _implied_by(part)])


def _implied_by(definition: Definition) -> Iterator[Rows]:
    function, arguments = definition.function, definition.arguments
    value = Rows.of_columns(definition.columns[definition.group])
    if function in ("sum", "max", "abs", "norm"):
        yield arguments - value
    if function in ("sum", "complements"):
        yield value - arguments
    if function in ("abs", "norm"):
        yield -arguments - value
    if function in _WITH_FLOOR:
        yield -arguments[needs_nonnegative(definition)]
    if function in ("piecewise", "surface"):
        yield domain_rows(definition)


def domain_rows(definition: Definition) -> Rows:
    """The rows that keep a table's arguments between its outer breakpoints."""
    count = 1 if definition.function == "piecewise" else 2
    numbers = definition.arguments.constant
    pairs = zip(definition.slices(), definition.parameter, strict=True)
    axes = [axis for part, size in pairs for axis in grid_of(numbers[part], size, count)[0]]
    first, last = np.array([axis[0] for axis in axes]), np.array([axis[-1] for axis in axes])
    inputs = definition.arguments[(definition.starts[:, None] + np.arange(count)).ravel()]
    return Rows.stacked([-inputs + first, inputs - last])


def unproved_domain_rows(program: Program, columns: Mask) -> Rows:
    """The domains of the functions that define those columns, where the bounds do not imply them.

    A rewrite keeps a function's domain only while the function is in use, and a factor of zero can
    take it out of use.
    """
    parts = [d.only(columns[d.columns]) for d in program.definitions if columns[d.columns].any()]
    tables = [domain_rows(d) for d in parts if d.function in ("piecewise", "surface")]
    floors = [-d.arguments[needs_nonnegative(d)] for d in parts if d.function in _WITH_FLOOR]
    rows = Rows.stacked([*tables, *floors])
    if not len(rows):
        return rows
    bounds = with_function_ranges(program, program.lower, program.upper)
    return rows[row_ranges(rows, *bounds)[1] > 0]


def propagate_bounds(program: Program, known: Range | None = None, floors: bool = True) -> Range:
    """FBBT. If bounds cross, the last that did not are returned, and the solver finds no point."""
    rows = implied_rows(program, floors)
    lower, upper = with_function_ranges(program, *(known or (program.lower, program.upper)))
    if (lower > upper).any():
        return known or (program.lower, program.upper)
    for _ in range(_PASSES):
        inverses = [_inverse_rows(part, lower, upper) for part in program.definitions if part.function in _INVERTED]
        low, high = with_function_ranges(program, *_tighten_by_rows(Rows.stacked([rows, *inverses]), lower, upper))
        low = np.where(program.integer, np.ceil(low - ROUNDING), low)
        high = np.where(program.integer, np.floor(high + ROUNDING), high)
        if (low > high).any() or (np.array_equal(low, lower) and np.array_equal(high, upper)):
            break
        lower, upper = low, high
    return lower, upper


def _inverse_rows(definition: Definition, lower: Floats, upper: Floats) -> Rows:
    """The bounds that a monotone function's own bounds put on its argument, by bisection from outside."""
    function = SMOOTH_FUNCTIONS[definition.function]
    found = []
    for side, ends in ((1.0, upper[definition.columns]), (-1.0, lower[definition.columns])):
        way = side * function.direction  # in which the argument makes the function pass this end

        def is_past(distance: Floats, way: float = way, side: float = side, ends: Floats = ends) -> Mask:
            return np.asarray(side * (function.clipped_value(way * distance) - ends) > ROUNDING * size_of(ends))

        inside, outside = np.full(len(ends), -_USELESS), np.full(len(ends), _USELESS)
        is_bounded = is_past(outside)
        for _ in range(_BISECTIONS * int(is_bounded.any())):
            middle = (inside + outside) / 2
            inside, outside = np.where(is_past(middle), (inside, middle), (middle, outside))
        found.append((definition.arguments * way - outside)[is_bounded])
    return Rows.stacked(found)


def _tighten_by_rows(rows: Rows, lower: Floats, upper: Floats) -> Range:
    """One pass of FBBT. `room` is the most that each term can be."""
    least = term_ranges(rows, lower, upper)[0]
    is_open = np.isinf(least)
    finite = np.where(is_open, 0.0, least)
    least_activity = rows.constant + totals(rows.row, finite, len(rows))
    magnitude = np.abs(rows.constant) + totals(rows.row, np.abs(finite), len(rows))
    room, noise = finite - least_activity[rows.row], _SUMMING_ERROR * magnitude[rows.row]
    room = np.where(np.abs(room) <= noise, 0.0, room)
    limit = room / rows.value
    others_are_bounded = tally(rows.row[is_open], len(rows))[rows.row] == is_open
    is_accurate = noise <= NOISE * np.maximum(np.abs(room), np.abs(rows.value))
    usable = others_are_bounded & is_accurate & (np.abs(limit) < _USELESS)
    linear = usable & (rows.right == NONE)
    caps, floors = linear & (rows.value > 0), linear & (rows.value < 0)
    square = usable & (rows.left == rows.right) & (rows.value > 0)
    lower, upper, root = lower.copy(), upper.copy(), np.sqrt(limit[square].clip(0))
    np.minimum.at(upper, rows.left[caps], limit[caps])
    np.maximum.at(lower, rows.left[floors], limit[floors])
    np.minimum.at(upper, rows.left[square], root)
    np.maximum.at(lower, rows.left[square], -root)
    return lower, upper


def linear_relaxation(program: Program, bounds: Range) -> Program:
    rows = implied_rows(program)
    rows = rows[~rows.quadratic()]
    bare = replace(program.relaxed(), definitions=(), cones=(), indicators=())
    bare = replace(bare, cost=Rows.of_numbers([0.0]), lower=bounds[0], upper=bounds[1])
    return replace(bare, rows=rows, equal=np.zeros(len(rows), bool))


def tighten_by_lp(program: Program, bounds: Range, columns: Ints, row_maxima: RowMaxima) -> Range:
    """OBBT on those columns, the widest first, and then FBBT."""
    columns = columns[np.argsort((bounds[0] - bounds[1])[columns], kind="stable")][:_MOST_PROBED]
    rows = Rows.of_columns(columns)
    most = row_maxima(linear_relaxation(program, bounds), Rows.stacked([rows, -rows])).reshape(2, -1)
    lower, upper = bounds[0].copy(), bounds[1].copy()
    lower[columns] = np.maximum(lower[columns], -most[1])
    upper[columns] = np.minimum(upper[columns], most[0])
    return propagate_bounds(program, (lower, np.maximum(lower, upper)))
