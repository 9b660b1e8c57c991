"""The quadratic part of rows as sums and differences of squares, which shows their curvature."""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally, totals
from saddlepoint.model.core.rows import Rows

_FLAT = 1e-11  # eigenvalues this small, against the largest, are rounding
_SPARSE_FROM = 60  # columns in a block from which a diagonally dominant one keeps its sparsity


@dataclass(frozen=True, eq=False)
class Squares:
    """The products of row r equal the sum of `weight[k] * forms[k]^2` over the k with `row[k]` = r, which ascends."""

    row: Ints
    weight: Floats
    forms: Rows

    def only(self, chosen: Mask) -> "Squares":
        return Squares(self.row[chosen], self.weight[chosen], self.forms[chosen])

    def negatives(self, count: int) -> Ints:
        return tally(self.row[self.weight < 0], count)

    @property
    def roots(self) -> Rows:
        return self.forms * np.sqrt(np.abs(self.weight))


def components(count: int, one: Ints, other: Ints) -> Ints:
    """The connected component of each of `count` nodes, given the edges."""
    if (one == other).all():
        return np.arange(count)
    from scipy.sparse import coo_array, csgraph  # slow to import, and linear models never come here

    graph = coo_array((np.ones(len(one)), (one, other)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.int64)


def squares(rows: Rows) -> Squares:
    pairs = rows.products().merged()
    width = int(pairs.left.max(initial=0)) + 1
    nodes, ends = np.unique(
        np.tile(pairs.row, 2) * width + np.concatenate([pairs.left, pairs.right]), return_inverse=True
    )
    one, other = ends.reshape(2, -1)
    block = components(len(nodes), one, other)
    size = tally(block, len(nodes))[block]
    row, column = np.divmod(nodes, width)
    crossing = np.where(one == other, 0.0, np.abs(pairs.value) / 2)
    spare = totals(one, np.where(one == other, pairs.value, -crossing), len(nodes)) - totals(
        other, crossing, len(nodes)
    )
    is_dominant = tally(block[spare < 0], len(nodes))[block] == 0
    sparse = (size == 1) | (is_dominant & (size >= _SPARSE_FROM))
    parts = [
        Squares(row[sparse], spare[sparse], Rows.of_columns(column[sparse])),
        _paired(pairs, sparse[one] & (one != other)),
    ]
    for count in np.unique(size[~sparse]).tolist():
        alike = np.flatnonzero(~sparse & (size == count))
        members = alike[np.argsort(block[alike], kind="stable")].reshape(-1, count)
        parts.append(_by_eigenvalues(members, (one, other), pairs.value, row, column))
    owner, weight = np.concatenate([part.row for part in parts]), np.concatenate([part.weight for part in parts])
    order = np.flatnonzero(weight)[np.argsort(owner[weight != 0], kind="stable")]
    return Squares(owner[order], weight[order], Rows.stacked([part.forms for part in parts])[order])


def _paired(pairs: Rows, chosen: Mask) -> Squares:
    """q x y is |q|/2 (x ± y)^2 less two squares, which a dominant diagonal can spare."""
    terms = pairs.keeping(chosen)
    forms = Rows.of_columns(terms.left) + Rows.of_columns(terms.right) * np.sign(terms.value)
    return Squares(terms.row, np.abs(terms.value) / 2, forms)


def _by_eigenvalues(members: Ints, edges: tuple[Ints, Ints], value: Floats, row: Ints, column: Ints) -> Squares:
    """For blocks of one size, each a row of `members`. Scaling by the diagonal makes the test free of units."""
    blocks, size = members.shape
    slot = np.full(len(row), -1)
    slot[members.ravel()] = np.arange(members.size)
    inside = slot[edges[0]] >= 0
    (block, first), second = np.divmod(slot[edges[0][inside]], size), slot[edges[1][inside]] % size
    matrices = np.zeros((blocks, size, size))
    matrices[block, first, second] = value[inside] / 2
    matrices += matrices.transpose(0, 2, 1).copy()
    diagonal = np.abs(np.diagonal(matrices, axis1=1, axis2=2))
    scale = np.sqrt(np.where((diagonal > 0).all(axis=1, keepdims=True), diagonal, 1.0))
    weights, vectors = np.linalg.eigh(matrices / scale[:, :, None] / scale[:, None, :])
    weights[np.abs(weights) <= _FLAT * np.abs(weights).max(axis=1, keepdims=True)] = 0
    vectors[np.abs(vectors) < 1e-15] = 0
    coefficients = vectors.transpose(0, 2, 1) * scale[:, None, :]
    forms = Rows.of_terms(
        members.size, np.arange(members.size).reshape(blocks, size, 1), column[members][:, None, :], coefficients
    )
    return Squares(row[members].ravel(), weights.ravel(), forms.keeping(forms.value != 0))


def is_convex(rows: Rows) -> Mask:
    return np.equal(squares(rows).negatives(len(rows)), 0)


def symmetric_matrix(row: Rows, columns: Ints) -> Floats:
    """Q with x'Qx the products of one row, over the ascending columns."""
    pairs = row.products()
    half = np.zeros((len(columns), len(columns)))
    np.add.at(half, (np.searchsorted(columns, pairs.left), np.searchsorted(columns, pairs.right)), pairs.value / 2)
    return half + half.T


@dataclass(frozen=True, eq=False)
class Completed:
    """One row as |parts|^2 - top^2 + rest, where `top` is at most one row."""

    parts: Rows
    top: Rows
    rest: float


def completed_squares(row: Rows) -> Completed | None:
    """None if the row has a linear term that no square can take in, or more than one negative square."""
    found, columns = squares(row), row.columns()
    if (found.weight < 0).sum() > 1 or len(columns) * len(found.weight) > 1e6:
        return None
    roots, signs, slopes = found.roots, np.sign(found.weight), row.dense(columns)[0]
    directions = 2 * roots.dense(columns).T * signs
    shifts = np.linalg.lstsq(directions, slopes)[0]
    if not np.allclose(directions @ shifts, slopes, rtol=1e-9, atol=1e-12 * np.abs(slopes).max(initial=0)):
        return None
    rest = float(row.constant[0] - signs @ shifts**2)
    rest = 0.0 if abs(rest) <= 1e-12 * (shifts @ shifts) else rest
    return Completed((roots + shifts)[signs > 0], (roots + shifts)[signs < 0], rest)
