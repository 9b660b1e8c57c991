"""The KKT conditions of a decision maker inside a larger program, with `complements` left for the lowering."""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.rewrites.complementarity import add_complements, as_affine
from saddlepoint.solvers.rewrites.gradients import Gradient


@dataclass(frozen=True, eq=False)
class Conditions:
    """`prices` has a column for each of the rows, which are the program's and then its finite bounds."""

    rows: Rows
    equal: Mask
    prices: Ints


def bound_rows(program: Program, own: Mask) -> Rows:
    """One row, of one term, for each finite bound of those columns."""
    columns = np.flatnonzero(own)
    bounds = Rows.stacked(
        [Rows.of_columns(columns) - program.upper[columns], -Rows.of_columns(columns) + program.lower[columns]]
    )
    return bounds[np.isfinite(bounds.constant)]


def with_bounds(program: Program, own: Mask) -> tuple[Rows, Mask]:
    bounds = bound_rows(program, own)
    return Rows.stacked([program.rows, bounds]), np.pad(program.equal, (0, len(bounds)))


def add_stationarity(builder: ProgramBuilder, program: Program, own: Mask) -> Conditions:
    """Requires the columns `own` to be stationary in the program, which is over the builder's first columns.

    Its rows must be linear in those columns, and the builder must hold them already.
    """
    rows, equal = with_bounds(program, own)
    prices = builder.add_columns(len(rows), np.where(equal, -np.inf, 0))
    gradient = Gradient(builder, Level.single(program, own))
    factors = Rows.stacked([Rows.of_numbers([1.0]), Rows.of_columns(prices)])
    gradient.add(Rows.stacked([program.cost, rows]), np.zeros(len(factors), np.int64), factors)
    builder.add_rows(gradient.slopes()[own], True)
    return Conditions(rows, equal, prices)


def add_slackness(builder: ProgramBuilder, conditions: Conditions) -> None:
    """Only a tight inequality may have a price."""
    slacks = as_affine(builder, -conditions.rows[~conditions.equal])
    add_complements(builder, Rows.of_columns(conditions.prices[~conditions.equal]), slacks)


def dual_value(cost: Rows, conditions: Conditions, own: Mask) -> Rows:
    """For a linear program: what is left of the Lagrangian once it is stationary. It is at most the least cost."""
    rest = conditions.rows.keeping(~conditions.rows.marked(own))
    return cost.keeping(~cost.marked(own)) + (rest * Rows.of_columns(conditions.prices)).total()
