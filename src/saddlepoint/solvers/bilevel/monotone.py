"""Monotone transformation: a cost that is an increasing function of g is replaced by g.

    argmin c φ(g(y)) = argmin g(y)   for c > 0 and φ strictly increasing

It is for a level of separable blocks. (y - x)^4 has a gradient within a solver's tolerance of zero
over a range of y ten thousand times wider than (y - x)^2 has, and a leader would pick from that
range. The multipliers are divided by c φ'(g). It adds no row, and at most a column for a square.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Mask, totals
from saddlepoint.model.core.derivatives import linearize_at
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.intervals import row_ranges, with_function_ranges
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import complete_squares
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level

MONOTONE = Step(
    "The same replies from a plainer objective",
    "A part of a follower's objective is a rising function of something simpler, such as a fourth "
    "power of a distance. Both have the same best replies, and the simpler one's conditions are "
    "not blurred by a flat slope.",
    formula=r"\arg\min_y \varphi(g(y)) = \arg\min_y g(y), \quad \varphi \text{ strictly increasing}",
)


def remove_outer_functions(level: Level, kept: Mask) -> Level:
    """Over a program that begins with the level's. The players `kept` stay as they are."""
    program = level.program
    candidates = level.costs.touching(program.defined) & ~kept
    if not candidates.any():
        return level
    bounds = with_function_ranges(program, program.lower, program.upper)
    builder, costs = ProgramBuilder(program), level.costs
    for player in np.flatnonzero(candidates).tolist():
        inner = _Simplifier(level, player, bounds, builder).simplify(level.costs[[player]])
        costs = costs if inner is None else costs.replaced(np.array([player]), inner)
    if costs is level.costs:
        return level
    owner = np.pad(level.player, (0, builder.width - program.width), constant_values=NONE)
    return replace(level, program=builder.program(), player=owner, costs=costs.merged())


def multiplier_rates(level: Level, original: Rows, point: Floats) -> Floats:
    """For each player, c φ'(g): the original cost's multipliers over the transformed one's."""
    is_changed = (original - level.costs).merged().lengths() > 0

    def gradient_norms(costs: Rows) -> Floats:
        gradients = linearize_at(level.program, costs * is_changed.astype(np.float64), point).merged()
        is_own = level.player[gradients.left] == gradients.row
        return totals(gradients.row, np.abs(gradients.value) * is_own, level.count)

    before, after = gradient_norms(original), gradient_norms(level.costs)
    return np.where(is_changed, before / np.where(after > 0, after, np.inf), 1.0)


class _Simplifier:
    def __init__(self, level: Level, player: int, bounds: Range, builder: ProgramBuilder) -> None:
        self._program, self._bounds, self._builder = level.program, bounds, builder
        self._moved = level.program.dependents(level.player == player)

    def simplify(self, cost: Rows) -> Rows | None:
        """A simpler cost with the same minimizers, if there is one."""
        found = self._outer_function(cost)
        if found is None:
            return None
        sign, part = found
        if part.function == "sum":
            return self.simplify(part.arguments * sign) or part.arguments * sign
        if direction := self._monotonicity(part):
            inner = part.arguments * (sign * direction)
            return self._square_distance(inner) or self.simplify(inner) or inner
        power = float(part.parameter[0])
        is_high_even_power = part.function == "power" and power > 2 and power % 2 == 0
        return self._sum_squares(part.arguments) * sign if is_high_even_power else None

    def _outer_function(self, cost: Rows) -> tuple[float, Definition] | None:
        """The sign of c, and φ, if the player moves just one column of the cost: a defined one."""
        terms = cost.keeping(cost.marked(self._moved)).varying()
        columns = terms.columns()[self._moved[terms.columns()]]
        if len(columns) != 1 or not self._program.defined[columns[0]]:
            return None
        is_square = terms.left == terms.right
        if is_square.all():
            group, exponent = np.zeros(1, np.int64), np.full(1, 2.0)
            square = Definition("power", columns, Rows.of_columns(columns), group, exponent)
            return float(np.sign(terms.value.sum())), square
        width = len(self._moved)
        factor = terms.fixed(np.arange(width) == columns[0], np.ones(width))
        low, high = (float(end[0]) for end in row_ranges(factor.merged(), *self._bounds))
        if is_square.any() or not low * high > 0:
            return None
        part = next(part for part in self._program.definitions if columns[0] in part.columns)
        return float(np.sign(low)), part.only(part.columns == columns[0])

    def _monotonicity(self, part: Definition) -> float:
        """1 or -1 if the function is defined and strictly monotone on its argument's range, or 0."""
        low = float(row_ranges(part.arguments, *self._bounds)[0][0])
        power = float(part.parameter[0])
        if record := SMOOTH_FUNCTIONS.get(part.function):
            return float(record.direction) if record.domain == "real" or low > 0 else 0.0
        if part.function != "power":
            return 0.0
        if power < 0:
            return -1.0 if low > 0 else 0.0
        return 1.0 if low >= 0 or power % 2 == 1 or self._is_sum_of_squares(part.arguments) else 0.0

    def _is_sum_of_squares(self, row: Rows) -> bool:
        """Intervals cannot see that a square which was multiplied out is never negative."""
        if len(row.value) == 1 and row.is_affine and row.value[0] > 0 and row.constant[0] >= 0:
            found = self._outer_function(row)
            if found is None or found[1].function != "sum":
                return False
            return self._is_sum_of_squares(found[1].arguments)
        completed = None if row.is_affine else complete_squares(row)
        return bool(completed and not len(completed.top) and completed.rest >= 0)

    def _square_distance(self, cost: Rows) -> Rows | None:
        """An absolute value or a Euclidean norm as its square, which has no kink."""
        found = self._outer_function(cost)
        if found is None:
            return None
        sign, part = found
        is_distance = part.function == "abs" or (part.function == "norm" and part.parameter[0] == 2)
        if is_distance and self._is_affine(part.arguments):
            return self._sum_squares(part.arguments) * sign
        return None

    def _is_affine(self, rows: Rows) -> bool:
        return rows.is_affine and not rows.touching(self._program.defined & self._moved).any()

    def _sum_squares(self, rows: Rows) -> Rows:
        if self._is_affine(rows):
            return (rows * rows).total().merged()
        return self._builder.define("power", rows, parameter=2).total()
