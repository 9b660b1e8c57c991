"""Bounds that the constraints imply: by interval arithmetic, and then by linear programs."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally, totals
from saddlepoint.model.core.functions import Range, grid_of, needs_nonnegative
from saddlepoint.model.core.intervals import row_ranges, term_ranges, with_function_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING

RowMaxima = Callable[[Program, Rows], Floats]  # the most that each row can be in a linear program
_PASSES = 8
_USELESS = 1e12
_MOST_PROBED = 150  # columns whose bounds are worth two LPs each


def implied_rows(program: Program) -> Rows:
    """Rows at most zero that hold at every feasible point: the program's own, and what its functions need."""
    own = [program.rows, -program.rows[program.equal]]
    return Rows.stacked(own + [rows for definition in program.definitions for rows in _implied_by(definition)])


def _implied_by(definition: Definition) -> Iterator[Rows]:
    function, arguments = definition.function, definition.arguments
    value = Rows.of_columns(definition.columns[definition.group])
    if function in ("sum", "max", "abs", "norm"):
        yield arguments - value
    if function in ("sum", "complements"):
        yield value - arguments
    if function in ("abs", "norm"):
        yield -arguments - value
    if function in ("log", "power"):
        yield -arguments[needs_nonnegative(definition)]
    if function in ("piecewise", "surface"):
        yield domain_rows(definition)


def domain_rows(definition: Definition) -> Rows:
    """The rows that keep a table's arguments between its outer breakpoints."""
    count = 1 if definition.function == "piecewise" else 2
    pairs = zip(definition.slices(), definition.parameter, strict=True)
    axes = [axis for part, size in pairs for axis in grid_of(definition.arguments.constant[part], size, count)[0]]
    inputs = definition.arguments[(definition.starts[:, None] + np.arange(count)).ravel()]
    return Rows.stacked(
        [-inputs + np.array([axis[0] for axis in axes]), inputs - np.array([axis[-1] for axis in axes])]
    )


def unproved_domain_rows(program: Program, columns: Mask) -> Rows:
    """The domains of the functions that define those columns, where the bounds do not settle them.

    A rewrite keeps a function's domain only while the function is in use, and a factor of zero can take it out of use.
    """
    parts = [part.only(columns[part.columns]) for part in program.definitions if columns[part.columns].any()]
    tables = [domain_rows(part) for part in parts if part.function in ("piecewise", "surface")]
    floors = [-part.arguments[needs_nonnegative(part)] for part in parts if part.function in ("log", "power")]
    rows = Rows.stacked([*tables, *floors])
    if not len(rows):
        return rows
    return rows[row_ranges(rows, *with_function_ranges(program, program.lower, program.upper))[1] > 0]


def propagate_bounds(program: Program, known: Range | None = None) -> Range:
    """If the bounds cross, there is no feasible point; the last sound ones are returned, and the solver says so."""
    rows = implied_rows(program)
    lower, upper = with_function_ranges(program, *(known or (program.lower, program.upper)))
    if (lower > upper).any():
        return known or (program.lower, program.upper)
    for _ in range(_PASSES):
        low, high = with_function_ranges(program, *_from_rows(rows, lower, upper))
        low, high = (
            np.where(program.integer, np.ceil(low - ROUNDING), low),
            np.where(program.integer, np.floor(high + ROUNDING), high),
        )
        if (low > high).any() or (np.array_equal(low, lower) and np.array_equal(high, upper)):
            break
        lower, upper = low, high
    return lower, upper


def _from_rows(rows: Rows, lower: Floats, upper: Floats) -> Range:
    """Each term can be no more than what the least of the others leaves."""
    least = term_ranges(rows, lower, upper)[0]
    is_open = np.isinf(least)
    finite = np.where(is_open, 0.0, least)
    room = finite - (rows.constant + totals(rows.row, finite, len(rows)))[rows.row]
    noise = 1e-14 * (np.abs(rows.constant) + totals(rows.row, np.abs(finite), len(rows)))[rows.row]
    room = np.where(np.abs(room) <= noise, 0.0, room)
    limit = room / rows.value
    usable = (tally(rows.row[is_open], len(rows))[rows.row] == is_open) & (np.abs(limit) < _USELESS)
    usable &= noise <= NOISE * np.maximum(np.abs(room), np.abs(rows.value))
    linear, square = usable & (rows.right == NONE), usable & (rows.left == rows.right) & (rows.value > 0)
    lower, upper, root = lower.copy(), upper.copy(), np.sqrt(limit[square].clip(0))
    np.minimum.at(upper, rows.left[linear & (rows.value > 0)], limit[linear & (rows.value > 0)])
    np.maximum.at(lower, rows.left[linear & (rows.value < 0)], limit[linear & (rows.value < 0)])
    np.minimum.at(upper, rows.left[square], root)
    np.maximum.at(lower, rows.left[square], -root)
    return lower, upper


def linear_relaxation(program: Program, bounds: Range) -> Program:
    rows = implied_rows(program)
    rows = rows[~rows.quadratic()]
    bare = replace(program.relaxed(), definitions=(), cones=(), indicators=(), cost=Rows.of_numbers([0.0]))
    return replace(bare, lower=bounds[0], upper=bounds[1], rows=rows, equal=np.zeros(len(rows), bool))


def tighten_by_lp(program: Program, bounds: Range, columns: Ints, row_maxima: RowMaxima) -> Range:
    """The bounds, with those of the columns pushed as far as the linear rows together allow."""
    columns = columns[np.argsort((bounds[0] - bounds[1])[columns], kind="stable")][:_MOST_PROBED]
    rows = Rows.of_columns(columns)
    most = row_maxima(linear_relaxation(program, bounds), Rows.stacked([rows, -rows])).reshape(2, -1)
    lower, upper = bounds[0].copy(), bounds[1].copy()
    lower[columns], upper[columns] = np.maximum(lower[columns], -most[1]), np.minimum(upper[columns], most[0])
    return propagate_bounds(program, (lower, np.maximum(lower, upper)))


def nonlinear_columns(program: Program) -> Ints:
    places = [program.cost.products(), program.rows.products(), *(part.arguments for part in program.definitions)]
    return Rows.stacked(places).columns()
