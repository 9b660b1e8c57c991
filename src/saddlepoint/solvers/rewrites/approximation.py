"""Piecewise-linear approximation of curves and products over their proved, finite ranges.

    f(x)      its interpolant on breakpoints (`breakpoints.py`)
    x y       a triangulated surface, which misses by at most a quarter of a cell's area;
              or ((x + y)/2)^2 - ((x - y)/2)^2, separable, with a table for each square;
              or x = l + h k with an integer k, so that k y has an exact form
    x'Qx      x'(Q + a I)x - a sum_j T(x_j), where T >= x_j^2 is a table: a convex relaxation

Each adds `piecewise` or `surface` definitions, which lowering then makes a MILP of. Only the last
gives a bound; with the others, neither feasibility nor optimality carries over to the model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.functions import FUNCTIONS, Range, needs_nonnegative
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, size_of
from saddlepoint.solvers.rewrites import breakpoints, products
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_MOST_CELLS = 20_000
_NEAR_POLE = 1e-4  # of the range: how close a table comes to an end at which f is infinite


@dataclass(frozen=True)
class Fineness:
    """So many `segments`, or else enough for that `error`. `is_level` means piecewise constant."""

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
    """A program that gains tables. What has no finite range stays, for the caller to name."""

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
            points = breakpoints.equidistribute(curve, low, high, fineness.segments)
        if points is None:
            most = f"{breakpoints.MOST_SEGMENTS:,} segments"
            raise fault(f"that `error` needs over {most}; allow more, or narrow the bounds.")
        self.pieces.append(Piece(function, parameter, argument, curve, points))
        error = breakpoints.errors(curve, points, fineness.is_level).max()
        self.largest_error = max(self.largest_error, error)
        return self._add_table("piecewise", [argument], [points], curve(points))

    def square(self, argument: Rows) -> Rows:
        low, high = self.ranges(argument)
        return self.curve("power", 2, argument, np.square, (low[0], high[0]))

    def surface(self, left: int, right: int) -> Rows:
        low, high = self.lower[[left, right]], self.upper[[left, right]]
        count, error, is_level = self.fineness.segments, self.fineness.error, self.fineness.is_level
        area = float(np.prod(high - low))
        variation = float(np.maximum(-low, high)[::-1] @ (high - low))  # of x y along both axes
        if error:
            count = int(np.ceil(variation / 2 / error if is_level else np.sqrt(area / 4 / error)))
        if count**2 > _MOST_CELLS:
            most = f"{_MOST_CELLS:,} cells"
            raise fault(f"a product would need over {most}; ask for less, or use `separable`.")
        reached = variation / 2 / count if is_level else area / 4 / count**2
        self.largest_error = max(self.largest_error, reached)
        axes = list(np.linspace(low, high, count + 1).T)
        return self._add_table("surface", [Rows.of_columns([left, right])], axes, np.outer(*axes))

    def difference_of_squares(self, left: int, right: int) -> Rows:
        """Both factors are first brought to the same width, which makes the error least."""
        widths = self.upper[[left, right]] - self.lower[[left, right]]
        one = Rows.of_columns([left]) * np.sqrt(widths[1] / widths[0])
        other = Rows.of_columns([right]) * np.sqrt(widths[0] / widths[1])
        return self.square((one + other) * 0.5) - self.square((one - other) * 0.5)

    def _add_table(self, function: str, inputs: list[Rows], axes: list[Floats], values: Floats) -> Rows:
        numbers = Rows.of_numbers(np.concatenate([*axes, values.ravel()]))
        arguments = Rows.stacked([*inputs, numbers])
        found = self.define(function, arguments, np.zeros(len(arguments), np.int64), len(axes[0]))
        self.lower[-1], self.upper[-1] = values.min(), values.max()
        return found


Recipe = Callable[[Tables, int, int], Rows]  # what stands for the product of two bounded columns


def approximate_by_tables(
    program: Program, bounds: Range, fineness: Fineness, recipe: Recipe, squares: bool = True
) -> Tables:
    """Without `squares`, the recipe takes those too. Products with integers have an exact form."""
    work = Tables(replace(program.without_rows(), definitions=()), bounds, fineness)

    @cache
    def product(left: int, right: int) -> Rows:
        for fixed, other in ((left, right), (right, left)):
            if work.lower[fixed] == work.upper[fixed]:
                return Rows.of_columns([other]) * float(work.lower[fixed])
        if squares and left == right:
            return work.square(Rows.of_columns([left]))
        return recipe(work, left, right)

    def replace_products(rows: Rows) -> Rows:
        is_unbounded = rows.marked(np.isinf(work.upper - work.lower))
        terms = (rows.right != NONE) & ~products.linearizable(work, rows) & ~is_unbounded
        pairs = rows.keeping(terms)
        each = Rows.stacked(list(map(product, pairs.left.tolist(), pairs.right.tolist())))
        return (rows.keeping(~terms) + (each * pairs.value).summed(pairs.row, len(rows))).merged()

    for definition in program.definitions:
        _add_definition(work, replace(definition, arguments=replace_products(definition.arguments)))
    work.cost = replace_products(program.cost)
    work.add_rows(replace_products(program.rows), program.equal)
    return work


def _add_definition(work: Tables, definition: Definition) -> None:
    if definition.function not in ("power", "norm", *SMOOTH_FUNCTIONS):
        work.definitions.append(definition)
        return
    low, high = work.ranges(definition.arguments)
    stays: Mask = tally(definition.group[np.isinf(high - low)], len(definition.columns)) > 0
    if definition.function != "norm":
        stays |= products.takes_few_values(work, definition.arguments)
    if stays.any():
        work.definitions.append(definition.only(stays))
    chosen = definition.only(~stays)
    places = np.arange(len(chosen.columns))
    interpolate = _interpolate_norm if definition.function == "norm" else _interpolate_curve
    values = [interpolate(work, chosen.only(places == place)) for place in places]
    if values:
        arguments = Rows.stacked(values)
        work.definitions.append(replace(chosen, function="sum", arguments=arguments, group=places))


def _interpolate_norm(work: Tables, one: Definition) -> Rows:
    """(sum_i |a_i|^p)^(1/p), with a table for each power and one for the root."""
    (low, high), p = work.ranges(one.arguments), float(one.parameter[0])
    powers = [
        work.curve("power", p, one.arguments[[place]], lambda x: np.abs(x) ** p, ends)
        for place, ends in enumerate(zip(low.tolist(), high.tolist(), strict=True))
    ]
    total = Rows.added(powers)
    (least,), (most,) = work.ranges(total)
    return work.curve("power", 1 / p, total, lambda x: x ** (1 / p), (least, most), even=True)


def _interpolate_curve(work: Tables, one: Definition) -> Rows:
    def curve(x: Floats) -> Floats:
        return FUNCTIONS[one.function].value(x, one)

    (low, high), parameter = work.ranges(one.arguments), float(one.parameter[0])
    edges = np.array([max(low[0], 0.0) if needs_nonnegative(one)[0] else low[0], high[0]])
    is_pole = ~np.isfinite(curve(edges))
    edges += np.array([1, -1]) * is_pole * _NEAR_POLE * (edges[1] - edges[0])
    if not np.isfinite(curve(edges)).all() or (parameter < 0 and edges[0] < 0 < edges[1]):
        text = "this function is infinite within its argument's range; bound the argument."
        raise fault(text, one.span)
    ends = edges[0], edges[1]
    return work.curve(one.function, parameter, one.arguments, curve, ends, even=bool(is_pole.any()))


def on_grids(program: Program, bounds: Range, bits: int) -> Recipe:
    """The recipe that discretizes one factor to 2^bits even values, from bound to bound."""
    arguments = (part.arguments for part in program.definitions)
    pairs = Rows.stacked([program.cost, program.rows, *arguments]).products()
    uses: Ints = tally(np.concatenate([pairs.left, pairs.right]), program.width)
    grids: dict[int, Rows] = {}

    def preference(column: int) -> tuple[bool, bool, int, float]:
        width = bounds[1][column] - bounds[0][column]
        return column in grids, not program.defined[column], uses[column], -width

    def recipe(work: Tables, left: int, right: int) -> Rows:
        discrete = max((left, right), key=preference)
        if discrete not in grids:
            step = (work.upper[discrete] - work.lower[discrete]) / (2**bits - 1)
            steps = Rows.of_columns(work.add_columns(1, 0, 2**bits - 1, True))
            grids[discrete] = steps * step + work.lower[discrete]
            work.add_rows(grids[discrete] - Rows.of_columns([discrete]), True)
        return grids[discrete] * Rows.of_columns([left + right - discrete])

    return recipe


def convexify_by_shift(program: Program, bounds: Range, fineness: Fineness, shifts: Callable[[Rows], Floats]) -> Tables:
    """Convexification by a diagonal shift, whose size for each row `shifts` gives.

    A table lies above its square, so every feasible point remains. A quadratic equation becomes
    two inequalities.
    """
    is_split = program.equal & program.rows.quadratic()
    rows = Rows.stacked([program.cost, program.rows, -program.rows[is_split]])
    pairs, multiples = rows.products(), shifts(rows)
    factors = np.concatenate([pairs.left, pairs.right])
    row, column = np.unique(np.column_stack([np.tile(pairs.row, 2), factors]), axis=0).T
    is_shifted = (multiples[row] > 0) & np.isfinite(bounds[1] - bounds[0])[column]
    row, column = row[is_shifted], column[is_shifted]
    work = Tables(program.without_rows(), bounds, fineness)
    columns, which = np.unique(column, return_inverse=True)
    tables = Rows.stacked([work.square(Rows.of_columns([one])) for one in columns.tolist()])[which]
    squares = Rows.of_columns(column) * Rows.of_columns(column)
    rows += ((squares - tables) * multiples[row]).summed(row, len(rows))
    work.cost = rows[[0]]
    equal = np.append(program.equal & ~is_split, np.zeros(int(is_split.sum()), bool))
    work.add_rows(rows[np.arange(1, len(rows))], equal)
    return work
