"""Complementary pivoting: a tableau with the lexicographic ratio test, and Lemke's method.

    0 <= z ⊥ w = Mz + q + z0·1 >= 0

z0 enters to make the basis feasible. Then the complement of each leaving variable enters, until z0
leaves (a solution) or the path ends on a secondary ray. The lexicographic rule prevents cycling.
An integer tableau pivots without fractions (Bareiss), and so exactly.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT, size_of
from saddlepoint.solvers.core.control import SolveControl

Numbers = NDArray[Any]  # floats, or Python's integers for exact work
_LEAST_PIVOT, _SAME_RATIO = 100 * EXACT, 10 * EXACT  # relative
_SPARE_PAIRS = 5  # so that a tiny problem has pivots enough


class Tableau:
    """slack + matrix · x = limits. Variables are numbered from 0: the slacks, and then x.

    The first column holds the limits. In integers, every entry is `_divisor` times its value.
    """

    def __init__(self, matrix: Numbers, limits: Numbers) -> None:
        self._is_exact = matrix.dtype == object
        identity = np.eye(len(limits), dtype=np.int64).astype(matrix.dtype)
        self._cells: Numbers = np.column_stack([limits, identity, matrix])
        self._divisor: Any = 1
        self.basis = list(range(len(limits)))

    def copy(self) -> "Tableau":
        other = object.__new__(Tableau)
        other.__dict__.update(self.__dict__, basis=list(self.basis))
        return other

    def ratio_test(self, entering: int, sign: int = 1, preferred: int = -1) -> int | None:
        """The row that first reaches zero, or None on a ray. The variable `preferred` wins a tie."""
        column = self._cells[:, entering + 1] * sign
        least = 0 if self._is_exact else _LEAST_PIVOT * size_of(float(np.abs(column).max()))
        rows = np.flatnonzero(column > least)
        for index in range(len(self.basis) + 1):  # the limits, then the inverse of the basis
            if len(rows) <= 1:
                break
            numerators = self._cells[rows, index]
            if self._is_exact:
                exact = [Fraction(*pair) for pair in zip(numerators, column[rows], strict=True)]
                rows = rows[np.array(exact, object) == min(exact)]
            else:
                ratios = numerators / column[rows]
                rows = rows[ratios <= ratios.min() + _SAME_RATIO * size_of(float(ratios.min()))]
            if index == 0 and preferred in self.basis and self.basis.index(preferred) in rows:
                return self.basis.index(preferred)
        return int(rows[0]) if len(rows) else None

    def pivot(self, row: int, entering: int) -> int:
        """Returns the leaving variable."""
        cells = self._cells
        column = cells[:, entering + 1]
        pivot = column[row]
        if self._is_exact:
            self._cells = (cells * pivot - np.outer(column, cells[row])) // self._divisor
            self._cells[row], self._divisor = cells[row], pivot
        else:
            self._cells = cells - np.outer(column, cells[row] / pivot)
            self._cells[row] = cells[row] / pivot
        leaving, self.basis[row] = self.basis[row], entering
        return leaving

    def values(self) -> Numbers:
        """Of the slacks and then x. In exact work they are multiples of the true values."""
        values = np.zeros(self._cells.shape[1] - 1, np.int64).astype(self._cells.dtype)
        values[self.basis] = self._cells[:, 0]
        return values


def lemke(matrix: Floats, offsets: Floats, control: SolveControl, pivots_per_pair: int) -> Floats | None:
    """z for M = `matrix` and q = `offsets`, or None on a ray or at the limit on pivots."""
    size = len(offsets)
    if (offsets >= 0).all():
        return np.zeros(size)
    tableau = Tableau(np.column_stack([-matrix, -np.ones(size)]), offsets)
    entering = artificial = 2 * size
    row = tableau.ratio_test(artificial, sign=-1)
    for _ in range(pivots_per_pair * (size + _SPARE_PAIRS)):
        control.check()
        if row is None:
            break
        leaving = tableau.pivot(row, entering)
        if leaving == artificial:
            return np.asarray(tableau.values()[size:artificial])
        entering = (leaving + size) % artificial  # its complement
        row = tableau.ratio_test(entering, preferred=artificial)
    return None
