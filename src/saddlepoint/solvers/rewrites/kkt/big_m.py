"""The KKT conditions of min c' x over a polytope A x <= b as a MILP, with proved big-M values.

    c + A' λ = 0,   A x <= b,   0 <= λ_r <= M_r z_r,   b_r - A_r x <= S_r (1 - z_r),   z binary

c may be affine in any columns, x too. At such a point c' x = -b' λ, which is linear.

S_r is the largest slack of row r, by an LP. If c' (u - x) <= D for any two points, then
Σ λ_r (b_r - A_r u) <= D for every u, and so M_r = D / S_r cuts off no KKT point. A row with no slack
anywhere, such as each half of an equality, needs no binary and no M. It adds a multiplier for each
row, and a binary and two rows for each of the others.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.bound_rows import bound_rows
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.tightening import RowMaxima


@dataclass(frozen=True, eq=False)
class Faces:
    """A polyhedron's rows and bounds as inequalities, each with its largest slack."""

    rows: Rows
    slack: Floats

    @property
    def is_always_active(self) -> Mask:
        return self.slack <= NOISE


def faces_of(program: Program, row_maxima: RowMaxima) -> Faces:
    rows = Rows.stacked([program.rows, -program.rows[program.equal], bound_rows(program)])
    return Faces(rows, row_maxima(program, -rows))


def add_kkt_milp(
    work: Rewriter,
    faces: Faces,
    columns: Ints,
    gradient: Rows,
    cost_range: float,
    known_bounds: Floats | float = np.inf,
) -> Rows:
    """Requires the columns to be a KKT point x for the gradient c, and returns c' x as a linear row.

    `cost_range` is D, and `known_bounds` are further proved bounds on the multipliers.
    """
    rows, can_be_slack = faces.rows.mapped(columns), ~faces.is_always_active
    big_m = np.minimum(cost_range / np.maximum(faces.slack, NOISE), known_bounds)
    multipliers = work.add_columns(len(rows), 0, np.where(can_be_slack, big_m, np.inf))
    work.add_rows(rows)
    work.add_rows(gradient + faces.rows.transposed(multipliers, len(columns)), True)
    switched = can_be_slack & np.isfinite(faces.slack)  # with unbounded slack, M is zero
    is_active = Rows.of_columns(work.add_binaries(int(switched.sum())))
    work.add_big_m(is_active, -rows[switched], faces.slack[switched])
    work.add_big_m(-is_active + 1.0, Rows.of_columns(multipliers[switched]))
    return Rows.of_terms(1, 0, multipliers, rows.constant)
