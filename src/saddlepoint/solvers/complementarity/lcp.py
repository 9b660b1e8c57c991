"""The linear complementarity problem LCP(q, M): recognised from a program, and solved in four ways.

    0 <= z ⊥ Mz + q >= 0

A mixed LCP is brought to this form: a free column is a difference of two, and an equation two
inequalities. Each solver only says which side of each pair is zero. The point itself is then solved
for in the model's own rows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, size_of
from saddlepoint.solvers.complementarity import pivoting
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.complementarity import Mpec, parallel_rows
from saddlepoint.solvers.rewrites.kkt.single import rows_with_bounds

MOST_LCP_PAIRS = 1_500  # the matrix is dense
_SEMIDEFINITE = 10 * EXACT  # of the largest eigenvalue
_POSITIVE_BOUND = 10 * ROUNDING  # of the largest entry of q
Found = Floats | Status | None  # z; a proof that there is none; or neither


@dataclass(frozen=True, eq=False)
class Lcp:
    matrix: Floats  # M
    offsets: Floats  # q
    columns: Rows  # each of the program's columns in z

    @property
    def size(self) -> int:
        return len(self.offsets)

    @property
    def is_monotone(self) -> bool:
        eigenvalues = np.linalg.eigvalsh(self.matrix + self.matrix.T)
        return bool(eigenvalues[0] >= -_SEMIDEFINITE * np.abs(eigenvalues).max())

    def slacks(self, columns: Ints) -> Rows:
        """w = Mz + q, for z in those columns."""
        return Rows.of_matrix(self.matrix, columns) + self.offsets


LcpSolver = Callable[[Lcp, Run], Found]


def recognise_lcp(pairs: Mpec, sides: Rows) -> Lcp | None:
    """`sides` are the pairs' in their own units."""
    rest, count = pairs.rest, len(pairs)
    in_pair = np.isin(np.arange(rest.width), sides.columns())
    used = (rest.used() | in_pair) & (rest.lower < rest.upper)
    if not rest.is_linear or rest.integer.any() or not 0 < used.sum() <= MOST_LCP_PAIRS:
        return None
    rows, equal = rows_with_bounds(rest, used)
    is_trivial = (rows.lengths() == 0) & (np.where(equal, np.abs(rows.constant), rows.constant) <= 0)
    if not (equal | is_trivial | parallel_rows(-rows, sides, rest.width)).all():
        return None
    chosen = _match_sides_to_columns(sides, count)
    if chosen is None:
        return None
    z_sides, w_sides = sides[chosen].merged(), sides[(chosen + count) % (2 * count)]
    equations, free = rows[equal & ~is_trivial], np.setdiff1d(np.flatnonzero(used), z_sides.left)
    if len(free) != len(equations):
        return None

    columns = Rows.of_numbers(np.where(used, 0.0, np.clip(0, rest.lower, rest.upper)))
    paired = (Rows.of_columns(np.arange(count)) - z_sides.constant) * (1 / z_sides.value)
    columns += paired.summed(z_sides.left, rest.width)
    signed_parts = count + np.arange(2 * len(free)).reshape(2, -1)
    columns += Rows.of_terms(rest.width, free, signed_parts, [[1.0], [-1.0]])
    equations = _align_equations(equations, w_sides.dense(free).T, z_sides)
    slacks = Rows.stacked([w_sides, equations, -equations]).substituted(columns)
    return Lcp(slacks.dense(np.arange(len(slacks))), slacks.constant, columns)


def _match_sides_to_columns(sides: Rows, count: int) -> Ints | None:
    """For each pair, a side that is one column, with no column taken twice."""
    from scipy import sparse  # slow to import, and most models never come here
    from scipy.sparse.csgraph import maximum_bipartite_matching

    short = sides.keeping((sides.lengths() == 1)[sides.row])
    if not len(short.row):
        return None
    first = np.full(count, -1)
    first[short.row[short.row < count]] = short.left[short.row < count]
    column = first
    if (first < 0).any() or len(np.unique(first)) != count:
        edges, shape = (short.row % count, short.left), (count, short.left.max() + 1)
        graph = sparse.csr_array((np.ones(len(short.row)), edges), shape)
        column = maximum_bipartite_matching(graph, "column")
    return None if (column < 0).any() else np.arange(count) + count * (column != first)


def _align_equations(equations: Rows, free_coefficients: Floats, z_sides: Rows) -> Rows:
    """The equations in the order and sign that bring M nearest to skew symmetry, as in a KKT system."""
    from scipy.optimize import linear_sum_assignment

    if not len(equations):
        return equations
    columns = np.sort(z_sides.left)
    in_z = equations.dense(columns)[:, np.searchsorted(columns, z_sides.left)] / z_sides.value
    norms = np.maximum(np.linalg.norm(in_z, axis=1), np.finfo(float).tiny)
    likeness = free_coefficients @ in_z.T / norms
    free, order = linear_sum_assignment(-np.abs(likeness))
    return equations[order] * np.where(likeness[free, order] > 0, -1.0, 1.0)


def solve_by_lemke(pivots_per_pair: int, lcp: Lcp, run: Run) -> Found:
    return pivoting.lemke(lcp.matrix, lcp.offsets, run.control, pivots_per_pair)


def solve_as_qp(lcp: Lcp, run: Run) -> Found:
    """min z'(Mz + q) over z >= 0, Mz + q >= 0. For a monotone LCP that is feasible, it is zero."""
    builder = ProgramBuilder()
    z = builder.add_columns(lcp.size, 0)
    w = lcp.slacks(z)
    builder.add_rows(-w)
    builder.cost = (Rows.of_columns(z) * w).total()
    found = run.solve(builder.program())
    return Status.INFEASIBLE if found.status is Status.INFEASIBLE else found.point


def solve_as_lifted_milp(lcp: Lcp, run: Run) -> Found:
    """Reformulation-linearization (RLT), with a binary b_i for w_i = 0 and W_ij for b_i z_j.

    min Σ_i b_i w_i   s.t.   0 <= b_i w_j <= w_j,   0 <= W_ij <= z_j,   W_ii = z_i

    It is a relaxation: a positive minimum proves that there is no solution, and zero proves
    nothing.
    """
    builder, size = ProgramBuilder(), lcp.size
    z, b = builder.add_columns(size, 0), builder.add_binaries(size)
    products = builder.add_columns(size * size, 0).reshape(size, size)
    cells = np.arange(size * size).reshape(size, size)
    j = (cells % size).ravel()
    b_w = Rows.of_terms(size * size, cells[:, :, None], products[:, None, :], lcp.matrix)
    b_w = (b_w + Rows.of_terms(size * size, cells, b[:, None], lcp.offsets)).merged()
    builder.add_rows(Rows.stacked([-b_w, b_w - lcp.slacks(z)[j]]))
    is_diagonal = np.eye(size, dtype=bool).ravel()
    builder.add_rows(Rows.of_columns(products) - Rows.of_columns(z[j]), is_diagonal)
    builder.cost = b_w[np.diag(cells)].total()
    found = run.solve(builder.program())
    threshold = _POSITIVE_BOUND * size_of(float(np.abs(lcp.offsets).max()))
    if found.point is None or found.bound > threshold:
        return Status.INFEASIBLE
    return found.point[:size]


def solve_as_scaled_milp(lcp: Lcp, run: Run) -> Found:
    """The Pardalos-Rosen MILP, whose solution gives z = y / α.

    max α   s.t.   0 <= My + αq <= 1 - b,   0 <= y <= b,   0 <= α <= 1,   b binary

    An α within the solver's tolerance of zero proves nothing, as z may just be large.
    """
    builder, size = ProgramBuilder(), lcp.size
    y, b = builder.add_columns(size, 0, 1), Rows.of_columns(builder.add_binaries(size))
    alpha = builder.add_columns(1, 0, 1)
    w = lcp.slacks(y).varying() + Rows.of_terms(size, np.arange(size), alpha, lcp.offsets)
    builder.add_rows(Rows.stacked([-w, w + b - 1.0, Rows.of_columns(y) - b]))
    builder.cost = -Rows.of_columns(alpha)
    point = run.solve(builder.program()).point
    assert point is not None
    return point[:size] / point[-1] if point[-1] > EXACT else None
