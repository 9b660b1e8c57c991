"""Monotone transformation: a cost that is one increasing function of something is replaced by that something.

    argmin c φ(g(y)) = argmin g(y)   for c > 0 and φ strictly increasing

It is for a level of separable blocks. (y - x)^4 has a slope within a solver's tolerance of zero over a range of y
ten thousand times wider than (y - x)^2 has, and a leader would pick from that range.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask, totals
from saddlepoint.model.core.derivatives import tangents
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.intervals import row_ranges, with_function_ranges
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import completed_squares
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level

MONOTONE = Step(
    "The same replies from a plainer objective",
    "A part of a follower's objective is a rising function of something simpler, such as a fourth power of a "
    "distance. Both have the same best replies, and the simpler one's conditions are not blurred by a flat slope.",
    formula=r"\arg\min_y \varphi(g(y)) = \arg\min_y g(y), \quad \varphi \text{ strictly increasing}",
)


def without_outer_functions(level: Level, kept: Mask) -> Level:
    """Over a program that begins with the level's. The members `kept` stay as they are, for their multipliers' sake."""
    program = level.program
    is_nonlinear = level.costs.touching(program.defined)
    if not (is_nonlinear & ~kept).any():
        return level
    bounds = with_function_ranges(program, program.lower, program.upper)
    builder, costs = ProgramBuilder(program), level.costs
    for member in np.flatnonzero(is_nonlinear & ~kept).tolist():
        inner = _Peeling(level, member, bounds, builder).peeled(level.costs[[member]])
        costs = costs if inner is None else costs.replaced(np.array([member]), inner)
    if costs is level.costs:
        return level
    member_of = np.pad(level.member, (0, builder.width - program.width), constant_values=NONE)
    return replace(level, program=builder.program(), member=member_of, costs=costs.merged())


def multiplier_rates(level: Level, original: Rows, point: Floats) -> Floats:
    """For each member, c φ'(g) at a completed point: the original cost's multipliers over the transformed one's."""

    def steepness(costs: Rows) -> Floats:
        slopes = tangents(level.program, costs, point).merged()
        return totals(slopes.row, np.abs(slopes.value) * (level.member[slopes.left] == slopes.row), level.count)

    is_changed = (original - level.costs).merged().lengths() > 0
    before, after = (steepness(costs * is_changed.astype(np.float64)) for costs in (original, level.costs))
    return np.where(is_changed, before / np.where(after > 0, after, np.inf), 1.0)


class _Peeling:
    def __init__(self, level: Level, member: int, bounds: Range, builder: ProgramBuilder) -> None:
        self._program, self._bounds, self._builder = level.program, bounds, builder
        self._live = level.program.dependents(level.member == member)

    def peeled(self, cost: Rows) -> Rows | None:
        """A plainer cost with the same minimizers, if there is one."""
        found = self._outer(cost)
        if found is None:
            return None
        sign, part = found
        if part.function == "sum":
            return self.peeled(part.arguments * sign) or part.arguments * sign
        direction = self._direction(part)
        if direction:
            inner = part.arguments * (sign * direction)
            return self._distance_squared(inner) or self.peeled(inner) or inner
        power = float(part.parameter[0])
        return (
            self._squared(part.arguments) * sign if part.function == "power" and power > 2 and power % 2 == 0 else None
        )

    def _outer(self, cost: Rows) -> tuple[float, Definition] | None:
        """If the member moves just one defined column of the cost, by a factor of known sign: the sign and function."""
        terms = cost.keeping(cost.marked(self._live)).varying()
        columns = terms.columns()[self._live[terms.columns()]]
        if len(columns) != 1 or not self._program.defined[columns[0]]:
            return None
        is_square = terms.left == terms.right
        if is_square.all():
            square = Definition("power", columns, Rows.of_columns(columns), np.zeros(1, np.int64), np.full(1, 2.0))
            return float(np.sign(terms.value.sum())), square
        factor = terms.fixed(np.arange(len(self._live)) == columns[0], np.ones(len(self._live)))
        low, high = (float(end[0]) for end in row_ranges(factor.merged(), *self._bounds))
        if is_square.any() or not low * high > 0:
            return None
        part = next(part for part in self._program.definitions if columns[0] in part.columns)
        return float(np.sign(low)), part.only(part.columns == columns[0])

    def _direction(self, part: Definition) -> float:
        """1 or -1 if the function is defined and strictly monotone wherever its argument can be, and otherwise 0."""
        low, power = float(row_ranges(part.arguments, *self._bounds)[0][0]), float(part.parameter[0])
        if part.function == "exp" or (part.function == "log" and low > 0):
            return 1.0
        if part.function != "power":
            return 0.0
        if power < 0:
            return -1.0 if low > 0 else 0.0
        return 1.0 if low >= 0 or power % 2 == 1 or self._is_sum_of_squares(part.arguments) else 0.0

    def _is_sum_of_squares(self, row: Rows) -> bool:
        """Intervals cannot see that a square which was multiplied out is never negative."""
        if len(row.value) == 1 and row.is_affine and row.value[0] > 0 and row.constant[0] >= 0:
            found = self._outer(row)
            return bool(found and found[1].function == "sum" and self._is_sum_of_squares(found[1].arguments))
        found_squares = None if row.is_affine else completed_squares(row)
        return bool(found_squares and not len(found_squares.top) and found_squares.rest >= 0)

    def _distance_squared(self, cost: Rows) -> Rows | None:
        """An absolute value or a Euclidean norm as its square, which has no kink."""
        found = self._outer(cost)
        if found is None:
            return None
        sign, part = found
        is_distance = part.function == "abs" or (part.function == "norm" and part.parameter[0] == 2)
        is_plain = part.arguments.is_affine and not part.arguments.touching(self._program.defined & self._live).any()
        return self._squared(part.arguments) * sign if is_distance and is_plain else None

    def _squared(self, rows: Rows) -> Rows:
        if rows.is_affine and not rows.touching(self._program.defined & self._live).any():
            return (rows * rows).total().merged()
        return self._builder.define("power", rows, parameter=2).total()
