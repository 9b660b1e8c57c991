"""A warm-started active-set method for a small strictly convex QP whose linear term keeps changing.

    min x'Hx / 2 + q'x   s.t.   Ax <= b, with some rows equations

For a working set W, solve [H A_W'; A_W 0] (x, λ) = (-q, b_W). Drop the most negative multiplier, or
else add the most violated row. It starts from the last optimal W and gives up on dependent rows or
after a fixed number of changes; a point that it returns meets the KKT conditions.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.quadratics import symmetric_matrix
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, size_of

_CACHED_INVERSES = 8
_DUAL_TOLERANCE = 10 * EXACT


class ActiveSet:
    def __init__(self, program: Program, quadratic: Rows) -> None:
        size, self._program = program.width, program
        columns = np.arange(size)
        self._hessian = 2 * symmetric_matrix(quadratic, columns)
        eigenvalues = np.linalg.eigvalsh(self._hessian)
        self._is_definite = bool(eigenvalues[0] > NOISE * eigenvalues[-1])
        self._normals = np.vstack([program.rows.dense(columns), np.eye(size), -np.eye(size)])
        self._limits = np.concatenate([-program.rows.constant, program.upper, -program.lower])
        self._equal: Mask = np.pad(program.equal, (0, 2 * size))
        self._working = self._equal.copy()
        self._inverses: dict[bytes, Floats | None] = {}

    def solve(self, gradient: Floats, at: Floats) -> Solution | None:
        """For the objective that has this gradient at that point."""
        linear, working, size = gradient - self._hessian @ at, self._working.copy(), len(at)
        dual_tolerance = _DUAL_TOLERANCE * size_of(float(np.abs(linear).max()))
        for _ in range(2 * len(working) if self._is_definite else 0):
            inverse = self._kkt_inverse(working)
            if inverse is None:
                break
            solution = inverse @ np.concatenate([-linear, self._limits[working]])
            point, multipliers = solution[:size], np.zeros(len(working))
            multipliers[working] = solution[size:]
            signed = np.where(self._equal, 0, multipliers)
            excess = (self._normals @ point - self._limits) / size_of(float(np.abs(point).max()))
            violation = np.where(working, 0, excess)
            if signed.min() < -dual_tolerance:
                working[signed.argmin()] = False
            elif violation.max() > EXACT:
                working[violation.argmax()] = True
            else:
                self._working, program = working, self._program
                point = point.clip(program.lower, program.upper)
                return Solution(Status.OPTIMAL, point, multipliers=multipliers[: len(program.rows)])
        return None

    def _kkt_inverse(self, working: Mask) -> Floats | None:
        key = working.tobytes()
        if key not in self._inverses:
            normals, count = self._normals[working], int(working.sum())
            matrix = np.block([[self._hessian, normals.T], [normals, np.zeros((count, count))]])
            is_regular = not count or np.linalg.matrix_rank(normals) == count
            self._inverses = dict(list(self._inverses.items())[-_CACHED_INVERSES:])
            self._inverses[key] = np.linalg.inv(matrix) if is_regular else None
        return self._inverses[key]
