"""Curves and products as tables over their proved ranges, which the exact rewrites then make linear."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.functions import FUNCTIONS, Range, needs_nonnegative
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, size_of
from saddlepoint.solvers.rewrites import breakpoints, products
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_MOST_CELLS = 20_000
_NEAR_POLE = 1e-4  # of the range: how close a table comes to an end at which the function is infinite


@dataclass(frozen=True)
class Fineness:
    segments: int
    error: float | None = None
    is_level: bool = False


@dataclass(frozen=True, eq=False)
class Piece:
    """One curve of one argument, and the breakpoints that stand for it."""

    function: str
    parameter: float
    argument: Rows
    curve: breakpoints.Curve
    points: Floats


class Tables(Rewriter):
    """A program that gains tables. Whatever has no finite range is left as it is, for the caller to name."""

    def __init__(self, start: Program, bounds: Range, fineness: Fineness) -> None:
        super().__init__(start, bounds)
        self.fineness = fineness
        self.pieces: list[Piece] = []
        self.largest_error = 0.0

    def curve(
        self,
        function: str,
        parameter: float,
        argument: Rows,
        curve: breakpoints.Curve,
        ends: tuple[float, float],
        even: bool = False,
    ) -> Rows:
        (low, high), fineness = ends, self.fineness
        if high - low <= EXACT * size_of(high):
            return Rows.of_numbers(curve(np.array([low])))
        points: Floats | None = np.linspace(low, high, fineness.segments + 1)
        if fineness.error:
            points = breakpoints.within(curve, low, high, fineness.error, fineness.is_level)
        elif even:
            points = breakpoints.evened(curve, low, high, fineness.segments)
        if points is None:
            raise fault(
                f"that `error` needs over {breakpoints.MOST_SEGMENTS:,} segments; allow more, or narrow the bounds."
            )
        self.pieces.append(Piece(function, parameter, argument, curve, points))
        self.largest_error = max(self.largest_error, breakpoints.errors(curve, points, fineness.is_level).max())
        return self._table("piecewise", [argument], [points], curve(points))

    def square(self, argument: Rows) -> Rows:
        low, high = self.ranges(argument)
        return self.curve("power", 2, argument, np.square, (low[0], high[0]))

    def surface(self, left: int, right: int) -> Rows:
        """On a triangle of a cell, a product misses by a quarter of the cell's area."""
        low, high, fineness = self.lower[[left, right]], self.upper[[left, right]], self.fineness
        area, reach = float(np.prod(high - low)), float(np.maximum(-low, high)[::-1] @ (high - low))
        count = fineness.segments
        if fineness.error:
            count = int(
                np.ceil(reach / 2 / fineness.error if fineness.is_level else np.sqrt(area / 4 / fineness.error))
            )
        if count**2 > _MOST_CELLS:
            raise fault(f"a product would need over {_MOST_CELLS:,} cells; ask for less, or use `separable`.")
        self.largest_error = max(self.largest_error, reach / 2 / count if fineness.is_level else area / 4 / count**2)
        axes = list(np.linspace(low, high, count + 1).T)
        return self._table("surface", [Rows.of_columns([left, right])], axes, np.outer(*axes))

    def difference_of_squares(self, left: int, right: int) -> Rows:
        """Both factors are first brought to the same width, which makes the error least."""
        widths = self.upper[[left, right]] - self.lower[[left, right]]
        one, other = (
            Rows.of_columns([left]) * np.sqrt(widths[1] / widths[0]),
            Rows.of_columns([right]) * np.sqrt(widths[0] / widths[1]),
        )
        return self.square((one + other) * 0.5) - self.square((one - other) * 0.5)

    def _table(self, function: str, inputs: list[Rows], axes: list[Floats], values: Floats) -> Rows:
        arguments = Rows.stacked([*inputs, Rows.of_numbers(np.concatenate([*axes, values.ravel()]))])
        found = self.define(function, arguments, np.zeros(len(arguments), np.int64), len(axes[0]))
        self.lower[-1], self.upper[-1] = values.min(), values.max()
        return found


Recipe = Callable[[Tables, int, int], Rows]  # what stands for the product of two bounded columns


def tabulated(program: Program, bounds: Range, fineness: Fineness, recipe: Recipe, squares: bool = True) -> Tables:
    """Without `squares`, the recipe takes those too. Products with whole numbers stay: they have an exact form."""
    work = Tables(replace(program.keeping(np.zeros(len(program.rows), bool)), definitions=()), bounds, fineness)
    known: dict[tuple[int, int], Rows] = {}

    def product(left: int, right: int) -> Rows:
        if (left, right) not in known:
            fixed = [column for column in (left, right) if work.lower[column] == work.upper[column]]
            if fixed:
                known[left, right] = Rows.of_columns([left + right - fixed[0]]) * float(work.lower[fixed[0]])
            else:
                is_square = squares and left == right
                known[left, right] = work.square(Rows.of_columns([left])) if is_square else recipe(work, left, right)
        return known[left, right]

    def flat(rows: Rows) -> Rows:
        terms = (
            (rows.right != NONE) & ~products.linearizable(work, rows) & ~rows.marked(np.isinf(work.upper - work.lower))
        )
        pairs = rows.keeping(terms)
        each = Rows.stacked([product(*pair) for pair in zip(pairs.left.tolist(), pairs.right.tolist(), strict=True)])
        return (rows.keeping(~terms) + (each * pairs.value).summed(pairs.row, len(rows))).merged()

    for definition in program.definitions:
        _add_definition(work, replace(definition, arguments=flat(definition.arguments)))
    work.cost = flat(program.cost)
    work.add_rows(flat(program.rows), program.equal)
    return work


def _add_definition(work: Tables, definition: Definition) -> None:
    if definition.function not in (*products.CURVES, "norm"):
        work.definitions.append(definition)
        return
    low, high = work.ranges(definition.arguments)
    is_open = tally(definition.group[np.isinf(high - low)], len(definition.columns)) > 0
    stays: Mask = (
        is_open if definition.function == "norm" else is_open | products.takes_few_values(work, definition.arguments)
    )
    if stays.any():
        work.definitions.append(definition.only(stays))
    chosen = definition.only(~stays)
    values = [_value(work, chosen.only(np.arange(len(chosen.columns)) == k)) for k in range(len(chosen.columns))]
    if values:
        work.definitions.append(
            replace(chosen, function="sum", arguments=Rows.stacked(values), group=np.arange(len(values)))
        )


def _value(work: Tables, one: Definition) -> Rows:
    (low, high), parameter = work.ranges(one.arguments), float(one.parameter[0])
    if one.function == "norm":
        ends = zip(low.tolist(), high.tolist(), strict=True)
        powers = [
            work.curve("power", parameter, one.arguments[[k]], lambda x: np.abs(x) ** parameter, e)
            for k, e in enumerate(ends)
        ]
        total = Rows.added(powers)
        least, most = work.ranges(total)
        return work.curve("power", 1 / parameter, total, lambda x: x ** (1 / parameter), (least[0], most[0]), even=True)

    def curve(x: Floats) -> Floats:
        return FUNCTIONS[one.function].value(x, one)

    edges = np.array([max(low[0], 0.0) if needs_nonnegative(one)[0] else low[0], high[0]])
    is_infinite = ~np.isfinite(curve(edges))
    edges += np.array([1, -1]) * is_infinite * _NEAR_POLE * (edges[1] - edges[0])
    if not np.isfinite(curve(edges)).all() or (parameter < 0 and edges[0] < 0 < edges[1]):
        raise fault("this function is infinite within its argument's range; bound the argument.", one.span)
    return work.curve(one.function, parameter, one.arguments, curve, (edges[0], edges[1]), even=bool(is_infinite.any()))


def on_grids(program: Program, bounds: Range, bits: int) -> Recipe:
    """The recipe that keeps one factor to 2^bits even steps, which end exactly at both bounds."""
    pairs = Rows.stacked([program.cost, program.rows, *(part.arguments for part in program.definitions)]).products()
    uses: Ints = tally(np.concatenate([pairs.left, pairs.right]), program.width)
    grids: dict[int, Rows] = {}

    def recipe(work: Tables, left: int, right: int) -> Rows:
        stepped = max(
            (left, right), key=lambda c: (c in grids, not program.defined[c], uses[c], bounds[0][c] - bounds[1][c])
        )
        if stepped not in grids:
            step = (work.upper[stepped] - work.lower[stepped]) / (2**bits - 1)
            grids[stepped] = Rows.of_columns(work.add_columns(1, 0, 2**bits - 1, True)) * step + work.lower[stepped]
            work.add_rows(grids[stepped] - Rows.of_columns([stepped]), True)
        return grids[stepped] * Rows.of_columns([left + right - stepped])

    return recipe


def shifted(program: Program, bounds: Range, fineness: Fineness, shifts: Callable[[Rows], Floats]) -> Tables:
    """Each row plus a multiple of the squares that makes it convex, less that multiple of their tables.

    A table lies above its square, so every true plan remains. `shifts` gives each row's multiple.
    """
    rows = Rows.stacked([program.cost, program.rows, -program.rows[program.equal & program.rows.quadratic()]])
    pairs, multiples = rows.products(), shifts(rows)
    cells = np.unique(np.column_stack([np.tile(pairs.row, 2), np.concatenate([pairs.left, pairs.right])]), axis=0)
    row, column = cells[(multiples[cells[:, 0]] > 0) & np.isfinite(bounds[1] - bounds[0])[cells[:, 1]]].T
    work = Tables(program.keeping(np.zeros(len(program.rows), bool)), bounds, fineness)
    columns, which = np.unique(column, return_inverse=True)
    tables = Rows.stacked([work.square(Rows.of_columns([one])) for one in columns.tolist()])[which]
    rows += ((Rows.of_columns(column) * Rows.of_columns(column) - tables) * multiples[row]).summed(row, len(rows))
    work.cost = rows[[0]]
    equal = np.resize(program.equal & ~program.rows.quadratic(), len(rows) - 1) & (
        np.arange(len(rows) - 1) < len(program.rows)
    )
    work.add_rows(rows[1 + np.arange(len(rows) - 1)], equal)
    return work
