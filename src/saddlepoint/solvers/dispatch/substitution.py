"""Bilinear terms of an MPEC, removed or bounded by what its KKT conditions imply.

At a KKT point, y_j ∇_j L = 0 for each decision and λ_r g_r = 0 for each constraint. Only those
identities are used that are quadratic.

Substitution. For any α and β, a row q equals q + Σ α_j y_j ∇_j L + Σ β_r λ_r g_r there. An LP finds
the α and β that cancel its products, such as price times quantity. It adds nothing.

Strong-duality cut. The identities add up to the duality gap, which is zero. For a linear follower
its products are z s(x), of a follower's column or multiplier z and an affine s in the leader's x.
With z >= b and s >= s', or z <= b and s <= s', McCormick's z s >= b s + (z - b) s' makes the gap
one valid linear row. It needs such a bound on each z, and LPs prove each s'.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import row_maxima, solve_program
from saddlepoint.solvers.rewrites.kkt.joint import KktSystem
from saddlepoint.solvers.rewrites.tightening import linear_relaxation, propagate_bounds

SUBSTITUTION = Step(
    "Price times quantity, without the product",
    "Under the optimality conditions, a decision times its balance is zero, and so is a price "
    "times its rule. A sum of these cancels the products.",
    formula=r"p^\top y = p^\top y + \sum_j \alpha_j\, y_j \nabla_j L + \sum_r \beta_r\, \lambda_r g_r",
)
DUALITY_CUT = Step(
    "A valid inequality from strong duality",
    "The follower's cost equals its dual value. With each of the leader's terms in that value at "
    "its proved extreme, this is linear. It cuts off no solution, and raises the bounds of the "
    "search.",
    formula=r"d^\top y \le \sum_r \lambda_r \big(\max_x A_r x - b_r\big)",
)
_MOST_RANGES = 400  # each takes a linear program
_CANCELLED = 100 * EXACT  # what may be left of a product, as a share of the largest term


def eliminate_products(row: Rows, system: KktSystem, control: SolveControl) -> Rows:
    """A row that equals this one at KKT points: linear if possible, else convex, else the same."""
    if row.is_affine or not len(system.columns):
        return row
    identities = system.identities()
    products = Rows.stacked([row, identities]).products().merged()
    factors = np.array([products.left, products.right])
    has_multiplier = np.isin(factors, system.conditions.multipliers).any(axis=0)
    mixes_levels = np.isin(factors, system.columns).sum(axis=0) == 1
    for unwanted in (np.ones(len(products.row), bool), has_multiplier | mixes_levels):
        found = _cancel(row, identities, products.keeping(unwanted), control)
        if found is not None and is_convex(found)[0]:
            return row if is_convex(row)[0] and not found.is_affine else found
    return row


def _cancel(row: Rows, identities: Rows, unwanted: Rows, control: SolveControl) -> Rows | None:
    """The row plus the combination of identities in which the unwanted products vanish.

    `unwanted` has the row's products first, and then those of each identity.
    """
    width = 1 + max(int(part.left.max(initial=0)) for part in (unwanted, row, identities))
    keys, equation = np.unique(unwanted.left * width + unwanted.right, return_inverse=True)
    builder = ProgramBuilder()
    builder.add_columns(len(identities))
    builder.add_rows(Rows.of_terms(len(keys), equation, unwanted.row - 1, unwanted.value), True)
    weights = solve_program(builder.program(), control.quiet()).point
    if weights is None:
        return None
    terms = Rows.stacked([row, identities * weights]).total()
    total = terms.merged()
    is_unwanted: Mask = np.isin(total.left * width + total.right, keys) & (total.right >= 0)
    sizes: Floats = replace(terms, value=np.abs(terms.value)).merged().value
    if (np.abs(total.value[is_unwanted]) > _CANCELLED * sizes.max()).any():
        return None
    return total.keeping(~is_unwanted)


def duality_cut(program: Program, system: KktSystem, own_rows: int, control: SolveControl) -> Rows:
    """The strong-duality cut, or no row. The program's first `own_rows` are the model's."""
    gap, no_cut = system.identities().total().merged(), Rows.of_numbers([])
    followers = np.concatenate([system.columns, system.conditions.multipliers])
    is_follower = np.isin(np.arange(program.width), followers)
    products = gap.products()
    is_bilinear = (is_follower[products.left] != is_follower[products.right]).all()
    if not len(gap.value) or not system.is_affine or not is_bilinear:
        return no_cut
    gradient = partial_derivatives(products, is_follower)
    z, s = gradient.column, gradient.formulas
    if not len(z):
        return gap + -NOISE * np.abs(gap.constant)
    primal = program.keeping(np.arange(len(program.rows)) < own_rows).pruned()
    lower, upper = propagate_bounds(primal)
    side = np.where(np.isfinite(lower[z]), 1.0, -1.0)
    z_bound = np.where(side > 0, lower[z], upper[z])
    if not np.isfinite(z_bound).all() or len(z) > _MOST_RANGES:
        return no_cut
    relaxation = linear_relaxation(primal, (lower, upper))
    s_bound = -side * row_maxima(control)(relaxation, s * -side)
    if not np.isfinite(s_bound).all():
        return no_cut
    underestimates = s * z_bound + (Rows.of_columns(z) - z_bound) * s_bound
    return (gap.affine_part() + underestimates.total()).merged()
