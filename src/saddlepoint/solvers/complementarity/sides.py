"""An MPEC whose sides are `rate * (column - root)`, so that fixing one at zero only changes a bound."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.solvers.rewrites.complementarity import Mpec, parallel_rows
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lower_program


@dataclass(frozen=True, eq=False)
class Sides:
    """Every a_k, then every b_k. `program` has no pairs, and begins with the MPEC's columns."""

    program: Program
    columns: Ints
    rates: Floats
    roots: Floats

    def at(self, point: Floats) -> Floats:
        return np.asarray((point[self.columns] - self.roots) * self.rates)

    def lowered(self, style: Style) -> tuple["Sides", Lowered]:
        """Only now does a function inside a side stand in an equation, so that both sides of its graph are kept."""
        form = lower_program(self.program, style)
        return replace(self, program=form.program), form

    def products(self) -> Rows:
        sides, first = (Rows.of_columns(self.columns) - self.roots) * self.rates, np.arange(len(self.columns) // 2)
        return sides[first] * sides[first + len(first)]

    def bounds_with(self, zeros: Mask) -> tuple[Floats, Floats] | None:
        """Of all columns, with those sides at zero. None if they cross."""
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        np.maximum.at(lower, self.columns[zeros], self.roots[zeros])
        np.minimum.at(upper, self.columns[zeros], self.roots[zeros])
        if (lower - upper > EXACT * np.abs(upper)).any():
            return None
        return lower, np.maximum(lower, upper)


def sides_of(pairs: Mpec) -> Sides:
    rest, sides = pairs.rest, pairs.sides.merged()
    is_long = (sides.lengths() != 1) | sides.touching(rest.defined)
    formulas = Rows.of_columns(np.arange(rest.width))
    for part in rest.definitions:
        formulas = formulas.replaced(part.columns, part.arguments) if part.function == "sum" else formulas
    # A row that repeats a side's bound would make the active gradients dependent.
    is_side = parallel_rows(-rest.rows, Rows.stacked([sides, sides.substituted(formulas)]), rest.width) & ~rest.equal
    is_empty = (rest.rows.lengths() == 0) & (rest.rows.constant == 0)
    builder = ProgramBuilder(rest.keeping(~is_side & ~is_empty))
    slacks = builder.add_variables(int(is_long.sum()), 0)
    builder.add_rows(sides[is_long] - slacks, True)
    sides, program = sides.replaced(np.flatnonzero(is_long), slacks).merged(), builder.program()
    roots = -sides.constant / sides.value
    np.maximum.at(program.lower, sides.left[sides.value > 0], roots[sides.value > 0])
    np.minimum.at(program.upper, sides.left[sides.value < 0], roots[sides.value < 0])
    return Sides(program, sides.left, sides.value, roots)
