"""Quadratic forms as signed sums of squares, x'Qx = sum_k w_k (v_k'x)^2, which shows curvature.

Q is split into its connected blocks. A large, diagonally dominant block keeps its sparsity, and any
other is diagonalized.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally, totals
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE

_FLAT = 1e-11  # eigenvalues this small, against the largest, are rounding
_SPARSE_FROM = 60  # columns in a block from which a diagonally dominant one keeps its sparsity
_ZERO_ENTRY = 1e-15  # of a unit eigenvector
_MOST_DENSE = 1e6  # entries of the least-squares system that completes the squares


@dataclass(frozen=True, eq=False)
class Squares:
    """Row r's products are the sum of `weight[k] * forms[k]^2` over `row[k]` = r. `row` ascends."""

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
    # Slow to import, and linear models never come here.
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(one)), (one, other)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.int64)


def squares(rows: Rows) -> Squares:
    pairs = rows.products().merged()
    width = int(pairs.left.max(initial=0)) + 1
    keys = np.tile(pairs.row, 2) * width + np.concatenate([pairs.left, pairs.right])
    nodes, ends = np.unique(keys, return_inverse=True)
    one, other = ends.reshape(2, -1)
    block = components(len(nodes), one, other)
    size = tally(block, len(nodes))[block]
    row, column = np.divmod(nodes, width)
    crossing = np.where(one == other, 0.0, np.abs(pairs.value) / 2)
    signed = np.where(one == other, pairs.value, -crossing)
    spare = totals(one, signed, len(nodes)) - totals(other, crossing, len(nodes))
    is_dominant = tally(block[spare < 0], len(nodes))[block] == 0
    sparse = (size == 1) | (is_dominant & (size >= _SPARSE_FROM))
    parts = [
        Squares(row[sparse], spare[sparse], Rows.of_columns(column[sparse])),
        _pair_squares(pairs, sparse[one] & (one != other)),
    ]
    for count in np.unique(size[~sparse]).tolist():
        alike = np.flatnonzero(~sparse & (size == count))
        members = alike[np.argsort(block[alike], kind="stable")].reshape(-1, count)
        parts.append(_by_eigenvalues(members, (one, other), pairs.value, row, column))
    owner = np.concatenate([part.row for part in parts])
    weight = np.concatenate([part.weight for part in parts])
    order = np.flatnonzero(weight)[np.argsort(owner[weight != 0], kind="stable")]
    return Squares(owner[order], weight[order], Rows.stacked([part.forms for part in parts])[order])


def _pair_squares(pairs: Rows, chosen: Mask) -> Squares:
    """q x y is |q|/2 (x ± y)^2 less two squares, which a dominant diagonal can spare."""
    terms = pairs.keeping(chosen)
    forms = Rows.of_columns(terms.left) + Rows.of_columns(terms.right) * np.sign(terms.value)
    return Squares(terms.row, np.abs(terms.value) / 2, forms)


def _by_eigenvalues(members: Ints, edges: tuple[Ints, Ints], value: Floats, row: Ints, column: Ints) -> Squares:
    """For blocks of one size, each a row of `members`. Jacobi scaling frees the test of units."""
    blocks, size = members.shape
    slot = np.full(len(row), -1)
    slot[members.ravel()] = np.arange(members.size)
    inside = slot[edges[0]] >= 0
    block, first = np.divmod(slot[edges[0][inside]], size)
    second = slot[edges[1][inside]] % size
    matrices = np.zeros((blocks, size, size))
    matrices[block, first, second] = value[inside] / 2
    matrices += matrices.transpose(0, 2, 1).copy()
    diagonal = np.abs(np.diagonal(matrices, axis1=1, axis2=2))
    scale = np.sqrt(np.where((diagonal > 0).all(axis=1, keepdims=True), diagonal, 1.0))
    weights, vectors = np.linalg.eigh(matrices / scale[:, :, None] / scale[:, None, :])
    weights[np.abs(weights) <= _FLAT * np.abs(weights).max(axis=1, keepdims=True)] = 0
    vectors[np.abs(vectors) < _ZERO_ENTRY] = 0
    coefficients = vectors.transpose(0, 2, 1) * scale[:, None, :]
    form_rows = np.arange(members.size).reshape(blocks, size, 1)
    forms = Rows.of_terms(members.size, form_rows, column[members][:, None, :], coefficients)
    return Squares(row[members].ravel(), weights.ravel(), forms.keeping(forms.value != 0))


def is_convex(rows: Rows) -> Mask:
    return np.equal(squares(rows).negatives(len(rows)), 0)


def symmetric_matrix(row: Rows, columns: Ints) -> Floats:
    """Q with x'Qx the products of one row, over the ascending columns."""
    pairs = row.products()
    half = np.zeros((len(columns), len(columns)))
    cells = np.searchsorted(columns, pairs.left), np.searchsorted(columns, pairs.right)
    np.add.at(half, cells, pairs.value / 2)
    return half + half.T


@dataclass(frozen=True, eq=False)
class CompletedSquares:
    """One row as |parts|^2 - top^2 + rest, where `top` is at most one row."""

    parts: Rows
    top: Rows
    rest: float


def complete_squares(row: Rows) -> CompletedSquares | None:
    """None if no square can take in some linear term, or if two squares are negative."""
    found, columns = squares(row), row.columns()
    if (found.weight < 0).sum() > 1 or len(columns) * len(found.weight) > _MOST_DENSE:
        return None
    roots, signs, linear = found.roots, np.sign(found.weight), row.dense(columns)[0]
    directions = 2 * roots.dense(columns).T * signs
    shifts = np.linalg.lstsq(directions, linear)[0]
    rounding = EXACT * np.abs(linear).max(initial=0)
    if not np.allclose(directions @ shifts, linear, rtol=NOISE, atol=rounding):
        return None
    rest = float(row.constant[0] - signs @ shifts**2)
    rest = 0.0 if abs(rest) <= EXACT * (shifts @ shifts) else rest
    return CompletedSquares((roots + shifts)[signs > 0], (roots + shifts)[signs < 0], rest)
