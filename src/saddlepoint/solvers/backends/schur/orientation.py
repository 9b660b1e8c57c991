"""A conic program, or its dual, whichever has the fewer variables.

    primal   minimize c' x   subject to   A x + s = b,  s in {0} × K
    dual     minimize b' y   subject to   A' y + c = 0,  y in R × K

Where a column stands in one entry of one matrix, as those of `psd(X)` do, its equation of the dual
is solved for that entry's multiplier. A matrix variable with m constraints thus becomes a matrix
inequality in about m variables.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from saddlepoint.model.core.arrays import Floats, Ints, tally
from saddlepoint.solvers.backends.conic_form import ConicForm


@dataclass(frozen=True, eq=False)
class Oriented:
    """In the shape of a `ConicForm`, with the same cones. `back` gives that form's x and y from these."""

    hessian: sparse.csr_array
    cost: Floats
    matrix: sparse.csr_array
    rhs: Floats
    equalities: int
    is_dual: bool
    back: Callable[[Floats, Floats], tuple[Floats, Floats]]

    @property
    def order(self) -> int:
        """Of the dense system that each step solves."""
        return len(self.cost) + self.equalities


def orient(form: ConicForm) -> Oriented:
    hessian = sparse.csr_array(form.hessian + sparse.triu(form.hessian, 1).T)
    matrix = sparse.csr_array(form.matrix, copy=True)
    matrix.eliminate_zeros()
    data = hessian, form.linear_cost, matrix, form.rhs
    primal = Oriented(*data, form.equalities, False, lambda point, duals: (point, duals))
    if hessian.nnz:
        return primal
    matrices_from = form.equalities + next(form.matrix_blocks())[0].start
    return min(primal, _dualize(primal, matrices_from), key=lambda oriented: oriented.order)


def _choose_pivots(primal: Oriented, matrices_from: int) -> tuple[Ints, Ints]:
    """Rows and columns that meet in a diagonal matrix: matrices' entries, then bounds on other columns."""
    entries = primal.matrix.tocoo()
    row, column, width = entries.row.astype(np.int64), entries.col.astype(np.int64), len(primal.cost)
    in_matrix = row >= matrices_from
    is_alone = in_matrix & (tally(column[in_matrix], width)[column] == 1)
    rows, first = np.unique(row[is_alone], return_index=True)
    is_taken = tally(column[np.isin(row, rows)], width) > 0
    is_bound = (row >= primal.equalities) & (tally(row, len(primal.rhs))[row] == 1) & ~is_taken[column]
    bounded, chosen = np.unique(column[is_bound], return_index=True)
    return np.concatenate([rows, row[is_bound][chosen]]), np.concatenate([column[is_alone][first], bounded])


def _dualize(primal: Oriented, matrices_from: int) -> Oriented:
    matrix, first = primal.matrix, primal.equalities
    height, width = matrix.shape
    pivots, owned = _choose_pivots(primal, matrices_from)
    coefficients = matrix[pivots][:, owned].diagonal()
    others, free = np.setdiff1d(np.arange(height), pivots), np.setdiff1d(np.arange(width), owned)

    # y = origin + basis u, where u holds the other rows' multipliers.
    origin = np.zeros(height)
    origin[pivots] = -primal.cost[owned] / coefficients
    solved = sparse.diags_array(-1 / coefficients) @ matrix[others][:, owned].T
    stacked = sparse.vstack([solved, sparse.eye_array(len(others))], format="csr")
    basis = sparse.csr_array(stacked)[np.argsort(np.concatenate([pivots, others]))]
    equations = matrix[:, free].T

    def back(point: Floats, duals: Floats) -> tuple[Floats, Floats]:
        slack, original = duals[len(free) :], np.zeros(width)
        original[free] = -duals[: len(free)]
        original[owned] = ((primal.rhs - matrix @ original)[pivots] - slack[pivots - first]) / coefficients
        return original, origin + basis @ point

    return Oriented(
        hessian=sparse.csr_array((len(others), len(others))),
        cost=basis.T @ primal.rhs,
        matrix=sparse.csr_array(sparse.vstack([equations @ basis, -basis[first:]], format="csr")),
        rhs=np.concatenate([-primal.cost[free] - equations @ origin, origin[first:]]),
        equalities=len(free),
        is_dual=True,
        back=back,
    )
