"""Complementary pairs: put into a program, taken out of it, and written as products or as one chosen piece."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.backends.scaling import largest_coefficients


def as_affine(builder: ProgramBuilder, rows: Rows) -> Rows:
    """With a defined column in place of each row that holds a product."""
    curved = np.flatnonzero(rows.quadratic())
    return rows.replaced(curved, builder.define("sum", rows[curved])) if len(curved) else rows


def add_complements(builder: ProgramBuilder, one: Rows, other: Rows) -> None:
    """Of each pair of affine rows, which the builder keeps nonnegative, one is zero."""
    order = np.arange(2 * len(one)).reshape(2, -1).T.ravel()
    builder.add_rows(builder.define("complements", Rows.stacked([one, other])[order], order % max(len(one), 1)))


def unit_rows(rows: Rows) -> Rows:
    """Each divided by its largest coefficient."""
    largest = largest_coefficients(rows)
    return rows * (1 / np.where(largest > 0, largest, 1.0))


def repeats(rows: Rows, others: Rows, width: int) -> Mask:
    """Which rows are positive multiples of one of the others: equal values at two random points show it."""
    points = np.random.default_rng(0).uniform(1, 2, (2, width))
    mine, theirs = (unit_rows(part.merged()).at(points) for part in (rows, others))
    if not len(others):
        return np.zeros(len(rows), bool)
    order = np.argsort(theirs[0])
    near = order[np.searchsorted(theirs[0][order], mine[0] - 1e-13 * np.abs(mine[0])).clip(max=len(others) - 1)]
    return np.asarray(np.isclose(mine, theirs[:, near], rtol=2e-13, atol=0).all(axis=0))


@dataclass(frozen=True, eq=False)
class Pairs:
    """`rest` has `0 <= 0` in the `places` of the rows that asked for a zero in each pair. Sides have unit scale."""

    rest: Program
    one: Rows
    other: Rows
    places: Ints

    def __len__(self) -> int:
        return len(self.one)

    @property
    def sides(self) -> Rows:
        return Rows.stacked([self.one, self.other])

    def miss(self, point: Floats) -> float:
        return float(np.abs(np.minimum(self.one.at(point), self.other.at(point))).max(initial=0))

    def piece(self, point: Floats) -> Program:
        """The program in which each pair's smaller side at the point is zero."""
        is_first = self.one.at(point) <= self.other.at(point)
        zeros, rows = self.sides[np.arange(len(self)) + len(self) * ~is_first], self.rest.rows
        implied = np.flatnonzero(repeats(-rows, zeros, self.rest.width) & ~self.rest.equal)  # twins mislead SLSQP
        rest = replace(self.rest, rows=rows.replaced(implied, Rows.of_numbers(np.zeros(len(implied)))))
        return replace(self, rest=rest)._with(zeros)

    def as_products(self) -> Program:
        return self._with(self.one * self.other)

    def _with(self, zeros: Rows) -> Program:
        equal = self.rest.equal.copy()
        equal[self.places] = True
        return replace(self.rest, rows=self.rest.rows.replaced(self.places, zeros).merged(), equal=equal)


def pairs_of(program: Program) -> Pairs:
    """A `complements` inside other logic stays where it is."""
    program = program.pruned()
    rows = program.rows
    inner = [program.cost, *(part.arguments for part in program.definitions), *(p.rows for p in program.indicators)]
    uses = tally(np.concatenate([part.left for part in (rows, *inner)]), program.width)
    is_bare = ((rows.lengths() == 1) & (rows.constant == 0))[rows.row] & (rows.right == NONE) & (rows.value > 0)
    place = np.full(program.width, NONE)
    place[rows.left[is_bare]] = rows.row[is_bare]
    taken, kept, sides = np.zeros(program.width, bool), [], []
    for part in program.definitions:
        is_plain = (place[part.columns] != NONE) & (uses[part.columns] == 1) & (part.function == "complements")
        taken[part.columns[is_plain]] = True
        sides += [part.only(is_plain)] * bool(is_plain.any())
        kept += [part.only(~is_plain)] * (not is_plain.all())
    both = unit_rows(Rows.stacked([part.arguments for part in sides]))
    places = place[np.concatenate([np.zeros(0, np.int64), *(part.columns for part in sides)])]
    lower, upper = (np.where(taken, 0.0, end) for end in (program.lower, program.upper))
    rest = replace(program, lower=lower, upper=upper, rows=rows.keeping(~taken[rows.left]), definitions=tuple(kept))
    return Pairs(rest, both[np.arange(0, len(both), 2)], both[np.arange(1, len(both), 2)], places)
