"""The symmetric cones, each with its Nesterov–Todd scaling W, for which W z = W⁻ᵀ s = λ.

Each holds its own rows G of the constraint `G x + s = h`, and adds G' W⁻¹ W⁻ᵀ G to the Schur
complement. Matrices are packed as in `conic_form`.
"""

from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from saddlepoint.model.core.arrays import Floats, Ints

_CHUNK = 2_000_000  # entries of a temporary matrix
# Nanoseconds, for choosing how a block forms its part of the Schur complement.
_PER_PAIR, _PER_PRODUCT, _PER_COLUMN = 12.0, 0.1, 60_000.0


class Cone(Protocol):
    degree: int
    identity: Floats
    scaled_point: Floats  # λ

    def rescale(self, slack: Floats, dual: Floats) -> None:
        """Raises `LinAlgError` if either has left the interior."""

    def scale(self, slack: Floats) -> Floats:
        """W⁻ᵀ s"""

    def unscale(self, scaled: Floats) -> Floats:
        """W⁻¹ u"""

    def multiply(self, one: Floats, other: Floats) -> Floats:
        """The Jordan product."""

    def divide(self, product: Floats) -> Floats:
        """The u for which λ ∘ u is that product."""

    def shrinkage(self, direction: Floats) -> float:
        """The least t for which t λ + direction is in the cone: the longest step is 1 / t."""

    def add_to_schur(self, schur: Floats) -> None: ...


def _add_sparse(schur: Floats, part: sparse.csr_array | sparse.csc_array) -> None:
    entries = part.tocoo()
    entries.sum_duplicates()
    schur[entries.row, entries.col] += entries.data


class Orthant:
    def __init__(self, rows: sparse.csr_array) -> None:
        self._rows, self.degree = rows, rows.shape[0]
        self.identity = self.scaled_point = self._factors = np.ones(self.degree)

    def rescale(self, slack: Floats, dual: Floats) -> None:
        if min(slack.min(), dual.min()) <= 0:
            raise linalg.LinAlgError
        self.scaled_point, self._factors = np.sqrt(slack * dual), np.sqrt(dual / slack)

    def scale(self, slack: Floats) -> Floats:
        return slack * self._factors

    def unscale(self, scaled: Floats) -> Floats:
        return scaled * self._factors

    def multiply(self, one: Floats, other: Floats) -> Floats:
        return one * other

    def divide(self, product: Floats) -> Floats:
        return product / self.scaled_point

    def shrinkage(self, direction: Floats) -> float:
        return float(-(direction / self.scaled_point).min())

    def add_to_schur(self, schur: Floats) -> None:
        _add_sparse(schur, self._rows.T @ sparse.diags_array(self._factors**2) @ self._rows)


class SecondOrder:
    """Many cones at once. With J = diag(1, -1, …, -1), W⁻² = (2 J w w' J - J) / η²."""

    def __init__(self, rows: sparse.csr_array, sizes: Ints) -> None:
        self._rows, self.degree = rows, len(sizes)
        self._heads = np.cumsum(sizes) - sizes
        self._cone = np.repeat(np.arange(len(sizes)), sizes)
        self.identity = np.zeros(rows.shape[0])
        self.identity[self._heads] = 1
        self._signs = 2 * self.identity - 1
        self.scaled_point, self._axis = self.identity, self.identity
        self._stretch = np.ones(rows.shape[0])

    def _dot(self, one: Floats, other: Floats) -> Floats:
        """Each cone's, repeated for all of its entries."""
        return np.asarray(np.add.reduceat(one * other, self._heads)[self._cone])

    def _head(self, vector: Floats) -> Floats:
        return np.asarray(vector[self._heads][self._cone])

    def _radius(self, vector: Floats) -> Floats:
        determinant = self._dot(vector, self._signs * vector)
        if min(determinant.min(), vector[self._heads].min()) <= 0:
            raise linalg.LinAlgError
        return np.asarray(np.sqrt(determinant))

    def _boost(self, axis: Floats, vector: Floats) -> Floats:
        """The hyperbolic rotation that takes the unit vector `axis` to the identity."""
        head = self._dot(axis, self._signs * vector)
        along = (head + self._head(vector)) / (1 + self._head(axis))
        return np.where(self._signs > 0, head, vector - along * axis)

    def rescale(self, slack: Floats, dual: Floats) -> None:
        slack_radius, dual_radius = self._radius(slack), self._radius(dual)
        unit_slack, unit_dual = slack / slack_radius, dual / dual_radius
        length = np.sqrt(2 + 2 * self._dot(unit_slack, unit_dual))
        self._axis = (unit_slack + self._signs * unit_dual) / length
        self._stretch = np.sqrt(slack_radius / dual_radius)
        self.scaled_point = self.scale(slack)

    def scale(self, slack: Floats) -> Floats:
        return self._boost(self._axis, slack) / self._stretch

    def unscale(self, scaled: Floats) -> Floats:
        return self.scale(scaled)  # W is symmetric

    def multiply(self, one: Floats, other: Floats) -> Floats:
        tail = self._head(one) * other + self._head(other) * one
        return np.where(self._signs > 0, self._dot(one, other), tail)

    def divide(self, product: Floats) -> Floats:
        point = self.scaled_point
        head = self._dot(point, self._signs * product) / self._radius(point) ** 2
        return np.where(self._signs > 0, head, (product - head * point) / self._head(point))

    def shrinkage(self, direction: Floats) -> float:
        radius = self._radius(self.scaled_point)
        seen = self._boost(self.scaled_point / radius, direction) / radius
        tail = np.where(self._signs > 0, 0.0, seen)
        return float((np.sqrt(self._dot(tail, tail)) - self._head(seen)).max())

    def add_to_schur(self, schur: Floats) -> None:
        weights = np.sqrt(2) * self._signs * self._axis / self._stretch
        by_cone = sparse.csr_array((weights, (self._cone, np.arange(len(weights)))))
        rank_one = (by_cone @ self._rows).toarray()
        schur += rank_one.T @ rank_one
        diagonal = sparse.diags_array(-self._signs / self._stretch**2)
        _add_sparse(schur, self._rows.T @ diagonal @ self._rows)


class Semidefinite:
    """W⁻ᵀ S = Q S Q' is diagonal. With V = Q' Q, the Schur complement has tr(F_i V F_j V).

    For sparse F that is a sum over pairs of entries, and for dense ones a product of matrices
    (Fujisawa, Kojima and Nakata).
    """

    def __init__(self, rows: sparse.csr_array, order: int) -> None:
        self.degree = order
        self._i, self._j = np.tril_indices(order)
        self._weights = np.where(self._i == self._j, 1.0, np.sqrt(2))
        self._places = np.zeros((order, order), np.int64)
        self._places[self._i, self._j] = self._places[self._j, self._i] = np.arange(len(self._i))
        self.identity = self.scaled_point = self._pack(np.eye(order))
        self._factor, self._eigenvalues = np.eye(order), np.ones(order)

        self._rows = rows.tocsc()
        self._sparse, self._dense, _ = split_columns(self._rows, order)
        few = self._rows[:, self._sparse].tocsr()
        self._entries = np.flatnonzero(np.diff(few.indptr))
        self._few = sparse.diags_array(self._weights[self._entries]) @ few[self._entries]
        self._supports = [self._support(column) for column in self._dense]

    def _support(self, column: int) -> tuple[Ints, sparse.csr_array]:
        """The rows of a column's matrix that are not empty, and the matrix on those alone."""
        terms = slice(*self._rows.indptr[column : column + 2])
        entries = self._rows.indices[terms]
        ends = np.concatenate([self._i[entries], self._j[entries]])
        support, local = np.unique(ends, return_inverse=True)
        halves = np.tile(self._rows.data[terms] * self._weights[entries] / 2, 2)
        return support, sparse.csr_array((halves, (local, np.roll(local, len(entries)))))

    def _pack(self, matrix: Floats) -> Floats:
        return (matrix[self._i, self._j] + matrix[self._j, self._i]) * (self._weights / 2)

    def _unpack(self, vector: Floats) -> Floats:
        return (vector / self._weights)[self._places]

    def rescale(self, slack: Floats, dual: Floats) -> None:
        slack_root, dual_root = (np.linalg.cholesky(self._unpack(part)) for part in (slack, dual))
        left, self._eigenvalues, _ = np.linalg.svd(dual_root.T @ slack_root)
        self._factor = (dual_root @ left / np.sqrt(self._eigenvalues)).T
        self.scaled_point = self._pack(np.diag(self._eigenvalues))

    def scale(self, slack: Floats) -> Floats:
        return self._pack(self._factor @ self._unpack(slack) @ self._factor.T)

    def unscale(self, scaled: Floats) -> Floats:
        return self._pack(self._factor.T @ self._unpack(scaled) @ self._factor)

    def multiply(self, one: Floats, other: Floats) -> Floats:
        return self._pack(self._unpack(one) @ self._unpack(other))

    def divide(self, product: Floats) -> Floats:
        return 2 * product / (self._eigenvalues[self._i] + self._eigenvalues[self._j])

    def shrinkage(self, direction: Floats) -> float:
        roots = np.sqrt(self._eigenvalues)
        return float(-np.linalg.eigvalsh(self._unpack(direction) / np.outer(roots, roots))[0])

    def add_to_schur(self, schur: Floats) -> None:
        inverse = self._factor.T @ self._factor
        for column, (support, matrix) in zip(self._dense, self._supports, strict=True):
            if 2 * len(support) < self.degree:
                side = inverse[support]
                traces = self._rows.T @ self._pack(side.T @ (matrix @ side))
            else:  # through Q, since a long sum of V's entries cancels where there is no interior
                side = self._factor[:, support]
                scaled = side @ (matrix.toarray() @ side.T)
                traces = self._rows.T @ self._pack(self._factor.T @ scaled @ self._factor)
                traces[column] = (scaled**2).sum()
            schur[column] += traces
            schur[self._sparse, column] += traces[self._sparse]
        if len(self._sparse):
            self._add_sparse_columns(schur, inverse)

    def _add_sparse_columns(self, schur: Floats, inverse: Floats) -> None:
        i, j = self._i[self._entries], self._j[self._entries]
        at_i, at_j = inverse[i], inverse[j]
        by_column = self._few.T.tocsr()
        step = max(1, _CHUNK // len(i))
        for start in range(0, len(i), step):
            chunk = slice(start, start + step)
            pairs = at_i[:, i[chunk]] * at_j[:, j[chunk]]
            pairs += at_i[:, j[chunk]] * at_j[:, i[chunk]]
            in_chunk = by_column[:, chunk]
            touched = np.flatnonzero(np.diff(in_chunk.indptr))
            part = in_chunk[touched] @ (by_column @ pairs).T
            schur[np.ix_(self._sparse[touched], self._sparse)] += part / 2


def split_columns(rows: sparse.csc_array, order: int) -> tuple[Ints, Ints, float]:
    """A block's columns to take entry by entry, those to take as matrices, and the seconds for both."""
    lengths = np.diff(rows.indptr)
    columns = np.flatnonzero(lengths)
    columns = columns[np.argsort(lengths[columns], kind="stable")]
    entries = np.minimum(np.cumsum([0, *lengths[columns]]), rows.shape[0]).astype(float)
    terms = np.cumsum([0, *lengths[columns]])
    support = np.minimum(2 * lengths[columns], order)
    as_matrix = _PER_COLUMN + rows.nnz + order**2 * (_PER_PAIR + _PER_PRODUCT * support)
    later = np.cumsum([0, *as_matrix[::-1]])[::-1]
    nanoseconds = entries * (_PER_PAIR * entries + terms) + later
    best = int(np.argmin(nanoseconds))
    return np.sort(columns[:best]), columns[best:], float(nanoseconds[best]) / 1e9
