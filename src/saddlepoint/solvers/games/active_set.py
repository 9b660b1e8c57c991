"""A small quadratic program that is solved again and again with new slopes."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.quadratics import symmetric_matrix
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, size_of


class ActiveSet:
    """A strictly convex QP, solved by guessing which rules bind: those of last round, mended a few times."""

    def __init__(self, program: Program, bend: Rows) -> None:
        size, self._program = program.width, program
        self._hessian = 2 * symmetric_matrix(bend, np.arange(size))
        weights = np.linalg.eigvalsh(self._hessian)
        self._is_strict = bool(weights[0] > NOISE * weights[-1])
        self._normals = np.vstack([program.rows.dense(np.arange(size)), np.eye(size), -np.eye(size)])
        self._limits = np.concatenate([-program.rows.constant, program.upper, -program.lower])
        self._equal: Mask = np.pad(program.equal, (0, 2 * size))
        self._binding = self._equal.copy()
        self._inverses: dict[bytes, Floats | None] = {}

    def solve(self, slopes: Floats, own: Floats) -> Solution | None:
        linear, binding, size = slopes - self._hessian @ own, self._binding.copy(), len(own)
        for _ in range(2 * len(binding) if self._is_strict else 0):
            inverse = self._inverse(binding)
            if inverse is None:
                break
            found = inverse @ np.concatenate([-linear, self._limits[binding]])
            point, prices = found[:size], np.zeros(len(binding))
            prices[binding] = found[size:]
            excess = np.where(binding, 0, (self._normals @ point - self._limits) / size_of(float(np.abs(point).max())))
            wrong_way = np.where(self._equal, 0, prices)
            if wrong_way.min() < -10 * EXACT * size_of(float(np.abs(linear).max())):
                binding[wrong_way.argmin()] = False
            elif excess.max() > EXACT:
                binding[excess.argmax()] = True
            else:
                self._binding, program = binding, self._program
                return Solution(
                    Status.OPTIMAL, point.clip(program.lower, program.upper), multipliers=prices[: len(program.rows)]
                )
        return None

    def _inverse(self, binding: Mask) -> Floats | None:
        key = binding.tobytes()
        if key not in self._inverses:
            normals = self._normals[binding]
            system = np.block([[self._hessian, normals.T], [normals, np.zeros((len(normals), len(normals)))]])
            is_regular = not len(normals) or np.linalg.matrix_rank(normals) == len(normals)
            self._inverses = dict(list(self._inverses.items())[-8:]) | {
                key: np.linalg.inv(system) if is_regular else None
            }
        return self._inverses[key]
