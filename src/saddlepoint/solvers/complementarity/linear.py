"""Linear complementarity problems: recognised from a program, and searched in four ways.

Each search only says which side of each pair is zero. The point itself is then solved for in the model's own rows.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, size_of
from saddlepoint.solvers.complementarity import pivoting
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.complementarity import Pairs, repeats
from saddlepoint.solvers.rewrites.kkt.single import with_bounds

MOST_PAIRS = 1_500  # the matrix is dense
Found = Floats | Status | None  # z; a proof that there is none; or neither


@dataclass(frozen=True, eq=False)
class Lcp:
    """0 <= z ⊥ matrix · z + offsets >= 0. `columns` gives each of the program's columns in z."""

    matrix: Floats
    offsets: Floats
    columns: Rows

    @property
    def size(self) -> int:
        return len(self.offsets)

    @property
    def is_monotone(self) -> bool:
        weights = np.linalg.eigvalsh(self.matrix + self.matrix.T)
        return bool(weights[0] >= -10 * EXACT * np.abs(weights).max())

    def slacks(self, columns: Ints) -> Rows:
        return Rows.of_matrix(self.matrix, columns) + self.offsets


def lcp_of(pairs: Pairs, sides: Rows) -> Lcp | None:
    """`sides` are the pairs' in their own units. A free column is two signed ones, and an equation two inequalities."""
    rest, count = pairs.rest, len(pairs)
    used = (rest.used() | np.isin(np.arange(rest.width), sides.columns())) & (rest.lower < rest.upper)
    if not rest.is_linear or rest.integer.any() or not 0 < used.sum() <= MOST_PAIRS:
        return None
    rows, equal = with_bounds(rest, used)
    is_empty = (rows.lengths() == 0) & (np.where(equal, np.abs(rows.constant), rows.constant) <= 0)
    if not (equal | is_empty | repeats(-rows, sides, rest.width)).all() or (chosen := _partners(sides, count)) is None:
        return None
    own, equations = sides[chosen].merged(), rows[equal & ~is_empty]
    free = np.setdiff1d(np.flatnonzero(used), own.left)
    if len(free) != len(equations):
        return None
    columns = Rows.of_numbers(np.where(used, 0.0, np.clip(0, rest.lower, rest.upper)))
    columns += ((Rows.of_columns(np.arange(count)) - own.constant) * (1 / own.value)).summed(own.left, rest.width)
    split = count + np.arange(2 * len(free)).reshape(2, -1)
    columns += Rows.of_terms(rest.width, free, split, [[1.0], [-1.0]])
    others = sides[(chosen + count) % (2 * count)]
    equations = _facing(equations, others.dense(free).T, own)
    slacks = Rows.stacked([others, equations, -equations]).substituted(columns)
    return Lcp(slacks.dense(np.arange(len(slacks))), slacks.constant, columns)


def _partners(sides: Rows, count: int) -> Ints | None:
    """For each pair, a side that is one column, with no column taken twice."""
    from scipy import sparse  # slow to import, and most models never come here
    from scipy.sparse.csgraph import maximum_bipartite_matching

    short = sides.keeping((sides.lengths() == 1)[sides.row])
    if not len(short.row):
        return None
    links = sparse.csr_array((np.ones(len(short.row)), (short.row % count, short.left)), (count, short.left.max() + 1))
    first = np.full(count, -1)
    first[short.row[short.row < count]] = short.left[short.row < count]
    is_plain = (first >= 0).all() and len(np.unique(first)) == count
    column = first if is_plain else maximum_bipartite_matching(links, "column")
    return None if (column < 0).any() else np.arange(count) + count * (column != first)


def _facing(equations: Rows, pulls: Floats, own: Rows) -> Rows:
    """The equations in the order and sign that best mirror the free columns, as balances mirror prices."""
    from scipy.optimize import linear_sum_assignment

    if not len(equations):
        return equations
    columns = np.sort(own.left)
    slopes = equations.dense(columns)[:, np.searchsorted(columns, own.left)] / own.value
    likeness = pulls @ slopes.T / np.maximum(np.linalg.norm(slopes, axis=1), np.finfo(float).tiny)
    free, order = linear_sum_assignment(-np.abs(likeness))
    return equations[order] * np.where(likeness[free, order] > 0, -1.0, 1.0)


def by_lemke(lcp: Lcp, run: Run) -> Found:
    return pivoting.lemke(lcp.matrix, lcp.offsets, run.control)


def by_qp(lcp: Lcp, run: Run) -> Found:
    builder = ProgramBuilder()
    columns = builder.add_columns(lcp.size, 0)
    builder.add_rows(-lcp.slacks(columns))
    builder.cost = (Rows.of_columns(columns) * lcp.slacks(columns)).total()
    found = run.solve(builder.program())
    return Status.INFEASIBLE if found.status is Status.INFEASIBLE else found.point


def by_lifting(lcp: Lcp, run: Run) -> Found:
    """products[i, j] stands for binary i times z[j]. A least value of zero need not be a solution."""
    builder, size = ProgramBuilder(), lcp.size
    columns, tight = builder.add_columns(size, 0), builder.add_binaries(size)
    products = builder.add_columns(size * size, 0).reshape(size, size)
    cells = np.arange(size * size).reshape(size, size)
    lifted = Rows.of_terms(size * size, cells[:, :, None], products[:, None, :], lcp.matrix)
    lifted = (lifted + Rows.of_terms(size * size, cells, tight[:, None], lcp.offsets)).merged()
    builder.add_rows(Rows.stacked([-lifted, lifted - lcp.slacks(columns)[(cells % size).ravel()]]))
    spare = Rows.of_columns(products) - Rows.of_columns(columns[(cells % size).ravel()])
    builder.add_rows(spare, np.eye(size, dtype=bool).ravel())
    builder.cost = lifted[np.diag(cells)].total()
    found = run.solve(builder.program())
    if found.point is None or found.bound > 10 * ROUNDING * size_of(float(np.abs(lcp.offsets).max())):
        return Status.INFEASIBLE
    return found.point[:size]


def by_scaling(lcp: Lcp, run: Run) -> Found:
    """A scale of zero within the solver's tolerance proves nothing, as the solution may just be large."""
    found = run.solve(_scaled(lcp))
    assert found.point is not None
    return found.point[: lcp.size] / found.point[-1] if found.point[-1] > EXACT else None


def _scaled(lcp: Lcp) -> Program:
    builder = ProgramBuilder()
    columns, active = builder.add_columns(lcp.size, 0, 1), Rows.of_columns(builder.add_binaries(lcp.size))
    scale = builder.add_columns(1, 0, 1)
    slacks = lcp.slacks(columns).varying() + Rows.of_terms(lcp.size, np.arange(lcp.size), scale, lcp.offsets)
    builder.add_rows(Rows.stacked([-slacks, slacks + active - 1.0, Rows.of_columns(columns) - active]))
    builder.cost = -Rows.of_columns(scale)
    return builder.program()
