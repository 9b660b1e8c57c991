"""Complementarity constraints 0 <= a(x) ⟂ b(x) >= 0: added to a program, and split off an MPEC.

In a program each is the row min(a, b) <= 0 on a `complements` column, with affine a and b whose
nonnegativity is required by other rows. Split off, they can be put back in two ways:

    as products    a(x) b(x) = 0                     exact, and nonconvex
    as a piece     a(x) = 0 or b(x) = 0, as given    a restriction, with no complementarity left

Either takes the place of the original row, so that all rows keep their numbers.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.backends.scaling import largest_coefficients

_SAME = 1e-13  # the relative difference up to which two normalized rows have the same value


def as_affine(builder: ProgramBuilder, rows: Rows) -> Rows:
    """With a defined column in place of each row that holds a product."""
    curved = np.flatnonzero(rows.quadratic())
    return rows.replaced(curved, builder.define("sum", rows[curved])) if len(curved) else rows


def add_complements(builder: ProgramBuilder, one: Rows, other: Rows) -> None:
    """Of each pair of affine rows, which the builder keeps nonnegative, one is zero."""
    order = np.arange(2 * len(one)).reshape(2, -1).T.ravel()
    sides = Rows.stacked([one, other])[order]
    builder.add_rows(builder.define("complements", sides, order % max(len(one), 1)))


def normalize_rows(rows: Rows) -> Rows:
    """Each divided by its largest coefficient."""
    largest = largest_coefficients(rows)
    return rows * (1 / np.where(largest > 0, largest, 1.0))


def parallel_rows(rows: Rows, others: Rows, width: int) -> Mask:
    """Which rows are positive multiples of one of the others, by their values at two random points."""
    if not len(others):
        return np.zeros(len(rows), bool)
    points = np.random.default_rng(0).uniform(1, 2, (2, width))
    mine, theirs = (normalize_rows(part.merged()).at(points) for part in (rows, others))
    order = np.argsort(theirs[0])
    places = np.searchsorted(theirs[0][order], mine[0] - _SAME * np.abs(mine[0]))
    nearest = order[places.clip(max=len(others) - 1)]
    return np.asarray(np.isclose(mine, theirs[:, nearest], rtol=2 * _SAME, atol=0).all(axis=0))


@dataclass(frozen=True, eq=False)
class Mpec:
    """An MPEC: `one` ⟂ `other`, both normalized, and the `rest`, with `0 <= 0` in their `places`."""

    rest: Program
    one: Rows
    other: Rows
    places: Ints

    def __len__(self) -> int:
        return len(self.one)

    @property
    def sides(self) -> Rows:
        return Rows.stacked([self.one, self.other])

    def residual(self, point: Floats) -> float:
        """The natural residual: the largest |min(a, b)|."""
        return float(np.abs(np.minimum(self.one.at(point), self.other.at(point))).max(initial=0))

    def piece(self, point: Floats) -> Program:
        """The program in which each constraint's smaller side at the point is zero."""
        is_first = self.one.at(point) <= self.other.at(point)
        zeros, rows = self.sides[np.arange(len(self)) + len(self) * ~is_first], self.rest.rows
        # a >= 0 beside a = 0 makes the active gradients dependent, which misleads a local solver.
        implied = np.flatnonzero(parallel_rows(-rows, zeros, self.rest.width) & ~self.rest.equal)
        rows = rows.replaced(implied, Rows.of_numbers(np.zeros(len(implied))))
        return replace(self, rest=replace(self.rest, rows=rows))._with_equalities(zeros)

    def as_products(self) -> Program:
        return self._with_equalities(self.one * self.other)

    def _with_equalities(self, zeros: Rows) -> Program:
        equal = self.rest.equal.copy()
        equal[self.places] = True
        return replace(self.rest, rows=self.rest.rows.replaced(self.places, zeros).merged(), equal=equal)


def mpec_of(program: Program) -> Mpec:
    """A `complements` inside other logic stays where it is."""
    program = program.pruned()
    own_row = _own_rows(program)
    is_taken, taken, kept = np.zeros(program.width, bool), [], []
    for part in program.definitions:
        is_plain = (own_row[part.columns] != NONE) & (part.function == "complements")
        is_taken[part.columns[is_plain]] = True
        if is_plain.any():
            taken.append(part.only(is_plain))
        if not is_plain.all():
            kept.append(part.only(~is_plain))
    rest = replace(
        program,
        lower=np.where(is_taken, 0.0, program.lower),
        upper=np.where(is_taken, 0.0, program.upper),
        rows=program.rows.keeping(~is_taken[program.rows.left]),
        definitions=tuple(kept),
    )
    sides = normalize_rows(Rows.stacked([part.arguments for part in taken]))
    columns = np.concatenate([np.zeros(0, np.int64), *(part.columns for part in taken)])
    first = np.arange(0, len(sides), 2)
    return Mpec(rest, sides[first], sides[first + 1], own_row[columns])


def _own_rows(program: Program) -> Ints:
    """For each column t, the row `t <= 0` if that is its only use, and otherwise NONE."""
    rows = program.rows
    elsewhere = [
        program.cost,
        *(part.arguments for part in program.definitions),
        *(part.rows for part in program.indicators),
    ]
    uses = tally(np.concatenate([part.left for part in (rows, *elsewhere)]), program.width)
    is_alone = ((rows.lengths() == 1) & (rows.constant == 0))[rows.row]
    is_bare = is_alone & (rows.right == NONE) & (rows.value > 0)
    own_row = np.full(program.width, NONE)
    own_row[rows.left[is_bare]] = rows.row[is_bare]
    return np.where(uses == 1, own_row, NONE)
