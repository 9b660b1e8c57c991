"""Shor's semidefinite relaxation of a QCQP, and its RLT constraints.

Each product x_i x_j becomes a column X_ij, which makes every row linear, and X = x x' is relaxed to

    Y = [1 x'; x X]  positive semidefinite

RLT (the reformulation-linearization technique) adds the linearized products g_i(x) g_j(x) >= 0 of
affine inequalities, and h(x) x_j = 0 of affine equalities. Integers are relaxed, but one with two
values keeps (x - l)(x - u) = 0. The optimum is a lower bound, and exact where Y has rank 1 and x is
integral. For n columns in products it adds n (n + 1) / 2 columns and a cone of side n + 1.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.program import Cones, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.rewrites.duality import symmetric_columns

_DEPENDENT = 1e-10  # a smaller pivot, as a share of the largest entry, is an equality said twice
_RANK_TOLERANCE = 1e-5  # a smaller eigenvalue, as a share of the largest entry, is zero


class Lifting:
    """`columns` ascend, and include all that stand in a product."""

    def __init__(self, program: Program, columns: Ints) -> None:
        self.columns, self._width = columns, program.width
        self.builder = ProgramBuilder(program.relaxed().keeping(np.zeros(len(program.rows), bool)))
        self._products = symmetric_columns(self.builder, len(columns))
        cells = np.block([[np.full((1, 1), NONE), columns[None]], [columns[:, None], self._products]])
        self.matrix = Rows.of_terms(cells.size, np.arange(cells.size), cells.ravel(), 1.0)
        self._independent = np.arange(len(cells))
        self.builder.cost = self.linearize(program.cost)
        self.builder.add_rows(self.linearize(program.rows), program.equal)
        binaries = columns[(program.integer & (program.upper - program.lower <= 1))[columns]]
        x = Rows.of_columns(binaries)
        at_a_bound = (x - program.lower[binaries]) * (x - program.upper[binaries])
        self.builder.add_rows(self.linearize(at_a_bound), True)

    def linearize(self, rows: Rows) -> Rows:
        products = rows.products()
        left, right = (np.searchsorted(self.columns, side) for side in (products.left, products.right))
        lifted = Rows.of_terms(len(rows), products.row, self._products[left, right], products.value)
        return (rows.affine_part() + lifted).merged()

    def add_products(self, rows: Rows) -> None:
        """RLT: of affine rows that are at most zero, each pair's product is at least zero."""
        one, other = np.triu_indices(len(rows), 1)
        self.builder.add_rows(self.linearize(-(rows[one] * rows[other])))

    def add_equalities(self, rows: Rows) -> None:
        """RLT: each affine equality times each column.

        That makes Y singular, which an interior-point method cannot bear, so only an independent
        principal submatrix is held semidefinite (facial reduction).
        """
        from scipy.linalg import qr  # slow to import

        if len(rows):
            _, triangle, order = qr(rows.dense(self.columns), mode="economic", pivoting=True)
            rank = int((np.abs(triangle.diagonal()) > _DEPENDENT * np.abs(triangle).max()).sum())
            self._independent = np.delete(self._independent, 1 + order[:rank])
            row, column = np.indices((len(rows), len(self.columns))).reshape(2, -1)
            products = rows[row] * Rows.of_columns(self.columns[column])
            self.builder.add_rows(self.linearize(products), True)

    def program(self) -> Program:
        kept = (self._independent[:, None] * (len(self.columns) + 1) + self._independent).ravel()
        program = self.builder.program()
        cone = Cones("psd", self.matrix[kept], np.array([len(kept)]))
        return replace(program, cones=(*program.cones, cone))

    def matrix_at(self, point: Floats) -> Floats:
        return self.matrix.at(point).reshape(len(self.columns) + 1, -1)

    def covariance_spectrum(self, point: Floats) -> tuple[Floats, Floats]:
        """The eigenvalues of X - x x', largest first, and their eigenvectors as rows."""
        matrix = self.matrix_at(point)
        values, vectors = np.linalg.eigh(matrix[1:, 1:] - np.outer(matrix[0, 1:], matrix[0, 1:]))
        return values[::-1].clip(0), vectors.T[::-1]

    def rank(self, point: Floats) -> int:
        threshold = _RANK_TOLERANCE * np.abs(self.matrix_at(point)).max()
        return 1 + int((self.covariance_spectrum(point)[0] > threshold).sum())

    def sample_points(self, point: Floats, random: np.random.Generator, count: int) -> Floats:
        """Randomized rounding: x, x ± the leading eigenvector, and draws from N(x, X - x x')."""
        values, vectors = self.covariance_spectrum(point)
        first = np.eye(1, len(values))
        draws = np.vstack([0 * first, first, -first, random.normal(size=(count, len(values)))])
        points = np.tile(point[: self._width], (len(draws), 1))
        points[:, self.columns] += (draws * np.sqrt(values)) @ vectors
        return points
