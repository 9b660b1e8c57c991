"""A tableau with the lexicographic rule, under which ties cannot make pivoting go round in circles."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT, size_of
from saddlepoint.solvers.core.control import SolveControl

Numbers = NDArray[Any]  # floats, or Python's integers for exact work


class Tableau:
    """slack + matrix · x = limits.

    The columns are the limits, the slacks and then x, each numbered from 0 after the limits.

    Integers stay integers: every entry is then `_divisor` times its value.
    """

    def __init__(self, matrix: Numbers, limits: Numbers) -> None:
        self._is_exact = matrix.dtype == object
        unit = np.eye(len(limits), dtype=np.int64).astype(matrix.dtype)
        self._cells: Numbers = np.column_stack([limits, unit, matrix])
        self._divisor: Any = 1
        self.basis = list(range(len(limits)))

    def copy(self) -> "Tableau":
        other = object.__new__(Tableau)
        other.__dict__.update(self.__dict__, basis=list(self.basis))
        return other

    def leaving(self, entering: int, sign: int = 1, favourite: int = -1) -> int | None:
        """The row that first reaches zero, or None on a ray. The variable `favourite` wins a tie."""
        column = self._cells[:, entering + 1] * sign
        rows = np.flatnonzero(column > (0 if self._is_exact else 100 * EXACT * size_of(float(np.abs(column).max()))))
        for place in range(len(self.basis) + 1):
            if len(rows) <= 1:
                break
            tops = self._cells[rows, place]
            if self._is_exact:
                exact = [Fraction(*pair) for pair in zip(tops, column[rows], strict=True)]
                rows = rows[np.array(exact, object) == min(exact)]
            else:
                ratios = tops / column[rows]
                rows = rows[ratios <= ratios.min() + 10 * EXACT * size_of(float(ratios.min()))]
            if place == 0 and favourite in self.basis and self.basis.index(favourite) in rows:
                return self.basis.index(favourite)
        return int(rows[0]) if len(rows) else None

    def pivot(self, row: int, entering: int) -> int:
        """Returns the variable that left."""
        cells, pivot = self._cells, self._cells[row, entering + 1]
        if self._is_exact:
            self._cells = (cells * pivot - np.outer(cells[:, entering + 1], cells[row])) // self._divisor
            self._cells[row], self._divisor = cells[row], pivot
        else:
            self._cells = cells - np.outer(cells[:, entering + 1], cells[row] / pivot)
            self._cells[row] = cells[row] / pivot
        left, self.basis[row] = self.basis[row], entering
        return left

    def values(self) -> Numbers:
        """Of the slacks and then x. In exact work they are multiples of the true values."""
        values = np.zeros(self._cells.shape[1] - 1, np.int64).astype(self._cells.dtype)
        values[self.basis] = self._cells[:, 0]
        return values


def lemke(matrix: Floats, offsets: Floats, control: SolveControl) -> Floats | None:
    """z >= 0 with w = matrix · z + offsets >= 0 and z · w = 0, or None if the path ends on a ray."""
    size = len(offsets)
    if (offsets >= 0).all():
        return np.zeros(size)
    tableau, artificial = Tableau(np.column_stack([-matrix, -np.ones(size)]), offsets), 2 * size
    entering, row = artificial, tableau.leaving(artificial, sign=-1)
    for _ in range(200 * size + 1000):
        control.check()
        if row is None:
            break
        left = tableau.pivot(row, entering)
        if left == artificial:
            return np.asarray(tableau.values()[size:artificial])
        entering = (left + size) % artificial
        row = tableau.leaving(entering, favourite=artificial)
    return None
