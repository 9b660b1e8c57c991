"""Which way a model would like each column to move, which decides what side of a function's graph must hold."""

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.functions import Range, Shape, needs_nonnegative
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import NONE, Rows


class Pressure:
    def __init__(self, program: Program, bounds: Range) -> None:
        self._bounds = bounds
        self._defined = program.defined
        self._down, self._up = np.zeros(program.width, bool), np.zeros(program.width, bool)
        for rows in (*(cones.rows for cones in program.cones), *(part.rows for part in program.indicators)):
            self.push(rows, np.ones(len(rows), bool), np.ones(len(rows), bool))

    def on(self, columns: Ints) -> tuple[Mask, Mask]:
        """Whether each is pushed down, so that it must be held above its function, and whether it is pushed up."""
        return self._down[columns], self._up[columns]

    def ranges(self, rows: Rows) -> Range:
        return row_ranges(rows, *self._bounds)

    def push(self, rows: Rows, down: Mask, up: Mask) -> None:
        """Passes the pressure on rows to their columns, by the sign of each slope within the bounds."""
        terms = rows.keeping(rows.marked(self._defined))
        pairs = terms.keeping(terms.right != NONE)
        row, column = np.concatenate([terms.row, pairs.row]), np.concatenate([terms.left, pairs.right])
        other, value = np.concatenate([terms.right, pairs.left]), np.concatenate([terms.value, pairs.value])
        keys, slot = np.unique(row * len(self._down) + column, return_inverse=True)
        low, high = row_ranges(Rows.of_terms(len(keys), slot, other, value).merged(), *self._bounds)
        row, column = np.divmod(keys, max(len(self._down), 1))
        self._down[column[(down[row] & (high > 0)) | (up[row] & (low < 0))]] = True
        self._up[column[(down[row] & (low < 0)) | (up[row] & (high > 0))]] = True

    def pass_through(self, definition: Definition, shape: Shape, down: Mask, up: Mask) -> None:
        down, up = down[definition.group], up[definition.group]
        falling = shape.falling & ~shape.rising
        lowers, raises = (down & ~falling) | (up & ~shape.rising), (up & ~falling) | (down & ~shape.rising)
        has_floor = needs_nonnegative(definition)
        floor = row_ranges(definition.arguments, *self._bounds)[0]
        self.push(definition.arguments, lowers, raises | (has_floor[definition.group] & (floor < 0)))
