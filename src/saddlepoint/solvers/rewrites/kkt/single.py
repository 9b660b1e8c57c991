"""The KKT conditions of one decision maker's problem min {f(x, y) : g(x, y) <= 0} in its columns y.

    stationarity              ∇_y f + Σ λ_r ∇_y g_r = 0
    dual feasibility          λ_r >= 0, and free for an equality
    complementary slackness   λ_r g_r = 0

The finite bounds of y count as rows, and primal feasibility is the caller's. With g linear in y the
conditions are necessary, and with f convex in y also sufficient. They add a multiplier for each
row, an equality for each y, and a complementarity constraint for each inequality.
`joint.py` and `big_m.py` are built from the same parts.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.bound_rows import bound_rows
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.rewrites.complementarity import add_complements, as_affine
from saddlepoint.solvers.rewrites.gradients import Gradient


@dataclass(frozen=True, eq=False)
class Conditions:
    """Constraints, each with the column of its multiplier."""

    rows: Rows
    equal: Mask
    multipliers: Ints


def rows_with_bounds(program: Program, own: Mask) -> tuple[Rows, Mask]:
    """The program's rows and then the finite bounds of those columns, and which are equalities."""
    bounds = bound_rows(program, own)
    return Rows.stacked([program.rows, bounds]), np.pad(program.equal, (0, len(bounds)))


def add_multipliers(builder: ProgramBuilder, rows: Rows, equal: Mask) -> Conditions:
    return Conditions(rows, equal, builder.add_columns(len(rows), np.where(equal, -np.inf, 0)))


def add_stationarity(builder: ProgramBuilder, program: Program, own: Mask) -> Conditions:
    """Requires the columns `own` to be stationary in a program over the builder's first columns.

    Its rows must be linear in those columns, and the builder must hold them already.
    """
    conditions = add_multipliers(builder, *rows_with_bounds(program, own))
    terms = Rows.stacked([program.cost, conditions.rows])
    factors = Rows.stacked([Rows.of_numbers([1.0]), Rows.of_columns(conditions.multipliers)])
    gradient = Gradient(builder, Level.single(program, own))
    gradient.add(terms, np.zeros(len(terms), np.int64), factors)
    builder.add_rows(gradient.slopes()[own], True)
    return conditions


def add_complementary_slackness(builder: ProgramBuilder, conditions: Conditions) -> None:
    """Only an active inequality may have a positive multiplier."""
    slacks = as_affine(builder, -conditions.rows[~conditions.equal])
    add_complements(builder, Rows.of_columns(conditions.multipliers[~conditions.equal]), slacks)


def dual_value(cost: Rows, conditions: Conditions, own: Mask) -> Rows:
    """An LP's dual objective: the Lagrangian without its terms in `own`, which cancel."""
    rest = conditions.rows.keeping(~conditions.rows.marked(own))
    return cost.keeping(~cost.marked(own)) + (rest * Rows.of_columns(conditions.multipliers)).total()
