"""What optimality conditions imply of products such as price times quantity, used to remove or to bound them."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.derivatives import slopes_in
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import row_maxima, solve_program
from saddlepoint.solvers.rewrites.kkt.joint import System
from saddlepoint.solvers.rewrites.tightening import linear_relaxation, propagate_bounds

SUBSTITUTION = Step(
    "Price times quantity, without the product",
    "Under the optimality conditions, a decision times its balance is zero, and so is a price times its rule. A sum "
    "of these cancels the products.",
    formula=r"p^\top y = p^\top y + \sum_j \alpha_j\, y_j \nabla_j L + \sum_r \beta_r\, \lambda_r g_r",
)
DUALITY_CUT = Step(
    "A valid inequality from strong duality",
    "The follower's cost equals its dual value. With each of the leader's terms in that value at its proved extreme, "
    "this is linear. It cuts off no solution, and raises the bounds of the search.",
    formula=r"d^\top y \le \sum_r \lambda_r \big(\max_x A_r x - b_r\big)",
)
_MOST_RANGES = 400  # each takes a linear program


def without_products(row: Rows, system: System, control: SolveControl) -> Rows:
    """One row that equals this one under the conditions: linear if that can be, else convex, else the row itself."""
    if row.is_affine or not len(system.columns):
        return row
    identities = system.identities()
    both = Rows.stacked([row, identities]).products().merged()
    is_own = np.isin(both.left, system.columns), np.isin(both.right, system.columns)
    is_price = np.isin(both.left, system.conditions.prices) | np.isin(both.right, system.conditions.prices)
    for doomed in (np.ones(len(both.row), bool), is_price | (is_own[0] != is_own[1])):
        found = _cancelled(row, identities, both.keeping(doomed), control)
        if found is not None and is_convex(found)[0]:
            return row if is_convex(row)[0] and not found.is_affine else found
    return row


def _cancelled(row: Rows, identities: Rows, doomed: Rows, control: SolveControl) -> Rows | None:
    """The row plus the mix of identities in which those products vanish. `doomed` has the row's first."""
    width = int(max(doomed.left.max(initial=0), row.left.max(), identities.left.max(initial=0))) + 1
    products, slot = np.unique(doomed.left * width + doomed.right, return_inverse=True)
    builder = ProgramBuilder()
    builder.add_columns(len(identities))
    builder.add_rows(Rows.of_terms(len(products), slot, doomed.row - 1, doomed.value), True)
    mix = solve_program(builder.program(), replace(control, on_bounds=None)).point
    if mix is None:
        return None
    terms = Rows.stacked([row, identities * mix]).total()
    total = terms.merged()
    is_doomed: Mask = np.isin(total.left * width + total.right, products) & (total.right >= 0)
    sizes: Floats = replace(terms, value=np.abs(terms.value)).merged().value
    if (np.abs(total.value[is_doomed]) > 100 * EXACT * sizes.max()).any():
        return None
    return total.keeping(~is_doomed)


def duality_cut(program: Program, system: System, own_rows: int, control: SolveControl) -> Rows:
    """At most one linear row that the conditions imply. The program's first `own_rows` are the model's.

    The duality gap is zero, and each product z s(x) in it is at least b s(x) + (z - b) s', for a bound b of z and
    the extreme s' of s on the side that this bound calls for.
    """
    gap, nothing = system.identities().total().merged(), Rows.of_numbers([])
    inner = np.isin(np.arange(program.width), np.concatenate([system.columns, system.conditions.prices]))
    pairs = gap.products()
    if not len(gap.value) or not system.is_affine or (inner[pairs.left] == inner[pairs.right]).any():
        return nothing
    slopes = slopes_in(pairs, inner)
    if not len(slopes.column):
        return gap + -NOISE * np.abs(gap.constant)
    primal = program.keeping(np.arange(len(program.rows)) < own_rows).pruned()
    bounds = propagate_bounds(primal)
    side = np.where(np.isfinite(bounds[0][slopes.column]), 1.0, -1.0)
    ends = np.where(side > 0, bounds[0][slopes.column], bounds[1][slopes.column])
    if not np.isfinite(ends).all() or len(ends) > _MOST_RANGES:
        return nothing
    extremes = -side * row_maxima(control)(linear_relaxation(primal, bounds), slopes.formulas * -side)
    if not np.isfinite(extremes).all():
        return nothing
    return (
        gap.affine_part() + (slopes.formulas * ends + (Rows.of_columns(slopes.column) - ends) * extremes).total()
    ).merged()
