"""Each product x_i x_j as a column X_ij of its own, with [1 x'; x X] semidefinite in place of X = x x'."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.program import Cones, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.rewrites.duality import symmetric_columns


class Lifting:
    """`columns` ascend, and include all that stand in a product."""

    def __init__(self, program: Program, columns: Ints) -> None:
        self.columns, self._width = columns, program.width
        self.builder = ProgramBuilder(program.relaxed().keeping(np.zeros(len(program.rows), bool)))
        self._pairs = symmetric_columns(self.builder, len(columns))
        cells = np.block([[np.full((1, 1), NONE), columns[None]], [columns[:, None], self._pairs]])
        self.matrix = Rows.of_terms(cells.size, np.arange(cells.size), cells.ravel(), 1.0)
        self._independent = np.arange(len(cells))
        self.builder.cost = self.linear(program.cost)
        self.builder.add_rows(self.linear(program.rows), program.equal)
        whole = columns[program.integer[columns] & (program.upper - program.lower <= 1)[columns]]
        either = (Rows.of_columns(whole) - program.lower[whole]) * (Rows.of_columns(whole) - program.upper[whole])
        self.builder.add_rows(self.linear(either), True)

    def linear(self, rows: Rows) -> Rows:
        pairs = rows.products()
        left, right = (np.searchsorted(self.columns, side) for side in (pairs.left, pairs.right))
        return (
            rows.affine_part() + Rows.of_terms(len(rows), pairs.row, self._pairs[left, right], pairs.value)
        ).merged()

    def add_products(self, rows: Rows) -> None:
        """Of affine rows that are at most zero, each pair's product is at least zero."""
        one, other = np.triu_indices(len(rows), 1)
        self.builder.add_rows(self.linear(-(rows[one] * rows[other])))

    def add_equalities(self, rows: Rows) -> None:
        """A squared equality is the same as its product with each column. That makes the matrix singular, which
        an interior-point method cannot bear, so only the part that is still free is held semidefinite.
        """
        from scipy.linalg import qr  # slow to import

        if len(rows):
            _, triangle, order = qr(rows.dense(self.columns), mode="economic", pivoting=True)
            rank = int((np.abs(triangle.diagonal()) > 1e-10 * np.abs(triangle).max()).sum())
            self._independent = np.delete(self._independent, 1 + order[:rank])
            row, column = np.indices((len(rows), len(self.columns))).reshape(2, -1)
            self.builder.add_rows(self.linear(rows[row] * Rows.of_columns(self.columns[column])), True)

    def program(self) -> Program:
        kept = (self._independent[:, None] * (len(self.columns) + 1) + self._independent).ravel()
        program = self.builder.program()
        return replace(program, cones=(*program.cones, Cones("psd", self.matrix[kept], np.array([len(kept)]))))

    def matrix_at(self, point: Floats) -> Floats:
        return self.matrix.at(point).reshape(len(self.columns) + 1, -1)

    def spread(self, point: Floats) -> tuple[Floats, Floats]:
        """The eigenvalues of X - x x', largest first, and their eigenvectors as rows. All are zero at rank one."""
        matrix = self.matrix_at(point)
        values, vectors = np.linalg.eigh(matrix[1:, 1:] - np.outer(matrix[0, 1:], matrix[0, 1:]))
        return values[::-1].clip(0), vectors.T[::-1]

    def rank(self, point: Floats) -> int:
        return 1 + int((self.spread(point)[0] > 1e-5 * np.abs(self.matrix_at(point)).max()).sum())

    def guesses(self, point: Floats, random: np.random.Generator, count: int) -> Floats:
        """Points to try: x itself, a step either way along the widest spread, and draws with that spread."""
        values, vectors = self.spread(point)
        first = np.eye(1, len(values))
        draws = np.vstack([0 * first, first, -first, random.normal(size=(count, len(values)))])
        points = np.tile(point[: self._width], (len(draws), 1))
        points[:, self.columns] += (draws * np.sqrt(values)) @ vectors
        return points
