"""Monotonicity analysis: which side of each definition t = f(a) the model needs.

If the cost and every row are nondecreasing in t, the model pushes t down, and t >= f(a) is enough.
If they are nonincreasing, it pushes t up, and t <= f(a) is enough. This polarity passes from a row
to its columns by the sign of each partial derivative over the bounds, and from t to the arguments
by the monotonicity of f. An equation, a cone, an indicator or an unknown sign pushes both ways.

It adds nothing to the program. Definitions must be visited from the last to the first.
"""

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.functions import Range, Shape, needs_nonnegative
from saddlepoint.model.core.intervals import row_ranges, with_function_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.quadratics import complete_squares
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.rewrites.tightening import propagate_bounds


class Polarity:
    def __init__(self, program: Program, bounds: Range) -> None:
        self._program, self._bounds = program, bounds
        self._defined = program.defined
        self._down, self._up = np.zeros(program.width, bool), np.zeros(program.width, bool)
        for rows in [part.rows for part in program.cones] + [p.rows for p in program.indicators]:
            self.propagate(rows, np.ones(len(rows), bool), np.ones(len(rows), bool))

    def of(self, columns: Ints) -> tuple[Mask, Mask]:
        """Whether each is pushed down, and so needs t >= f, and whether it is pushed up."""
        return self._down[columns], self._up[columns]

    def ranges(self, rows: Rows) -> Range:
        return row_ranges(rows, *self._bounds)

    def propagate(self, rows: Rows, down: Mask, up: Mask) -> None:
        """From rows that are pushed down, up or both ways, to their columns."""
        terms = rows.keeping(rows.marked(self._defined))
        pairs = terms.keeping(terms.right != NONE)
        row = np.concatenate([terms.row, pairs.row])
        column = np.concatenate([terms.left, pairs.right])
        other = np.concatenate([terms.right, pairs.left])
        value = np.concatenate([terms.value, pairs.value])
        keys, slot = np.unique(row * len(self._down) + column, return_inverse=True)
        low, high = self.ranges(Rows.of_terms(len(keys), slot, other, value).merged())
        may_rise, may_fall = high > 0, low < 0
        row, column = np.divmod(keys, max(len(self._down), 1))
        self._down[column[(down[row] & may_rise) | (up[row] & may_fall)]] = True
        self._up[column[(down[row] & may_fall) | (up[row] & may_rise)]] = True

    def propagate_through(self, definition: Definition, shape: Shape, down: Mask, up: Mask) -> None:
        """From a definition's columns to its arguments. A domain's floor pushes an argument up."""
        down, up = down[definition.group], up[definition.group]
        falling = shape.falling & ~shape.rising
        lowers = (down & ~falling) | (up & ~shape.rising)
        raises = (up & ~falling) | (down & ~shape.rising)
        has_floor = needs_nonnegative(definition)[definition.group]
        may_leave_domain = has_floor & (self.ranges(definition.arguments)[0] < 0)
        raises |= may_leave_domain
        # The bounds may rest on this very domain, which t >= f(a) alone would not enforce.
        is_doubtful = has_floor & ~raises & definition.arguments.touching(self._defined)
        if is_doubtful.any():
            arguments = definition.arguments[is_doubtful]
            raises[is_doubtful] = ~_is_nonnegative_anyway(self._program, arguments)
        self.propagate(definition.arguments, lowers, raises)


def _is_nonnegative_anyway(program: Program, rows: Rows) -> Mask:
    """Which rows are proved nonnegative without the domain of any root or logarithm."""
    needed, lower = program.pruned_for(rows), program.lower.copy()
    is_proved = row_ranges(rows, *with_function_ranges(needed, lower, program.upper))[0] >= 0
    if is_proved.all():
        return is_proved
    # Intervals cannot see that a sum of squares, once multiplied out, is never negative.
    for part in (part for part in needed.definitions if part.function == "sum"):
        for place in np.flatnonzero(part.arguments.quadratic()).tolist():
            squares, column = complete_squares(part.arguments[[place]]), part.columns[place]
            if squares and not len(squares.top):
                lower[column] = max(lower[column], squares.rest)
    bounds = propagate_bounds(program, (lower, program.upper), floors=False)
    return row_ranges(rows, *bounds)[0] >= 0
