"""Bunching (Wets): scenarios that share an optimal basis need no solve of their own.

Where W and q are the same in all scenarios, a basis that is optimal for one is dual feasible for all,
at every first stage. With its tight rows T, basic columns B and the others N,

    y_B = -W_TB^-1 (W_TN y_N + h_T(x, f))

is linear in the features f, and is optimal wherever it meets the bounds and the other rows.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.distributional.decomposition.stages import SecondStage

_WORST_CONDITION = 1e7  # of a basis whose inverse is accurate enough to pass for a solve


@dataclass(frozen=True, eq=False)
class Bunch:
    """One basis at one first stage. Its matrices and its `cost` take a scenario's features."""

    response: Floats
    cost: Floats
    violations: Floats

    def holds(self, features: Floats) -> Mask:
        return np.asarray((self.violations @ features.T <= NOISE).all(axis=0))


class Basis:
    """`matrix` is W with q below it. `point` is any basic solution, for the values of y_N."""

    def __init__(self, matrix: Floats, basic: Mask, slack: Mask, point: Floats, duals: Floats) -> None:
        self.duals, self._matrix, self._basic, self._slack = duals, matrix, basic, slack
        self._resting = np.where(basic, 0.0, point)
        self._resting_rows = matrix @ self._resting
        square = matrix[:-1][np.ix_(~slack, basic)]
        self._inverse = np.linalg.inv(square)
        if np.abs(square).max(initial=0) * np.abs(self._inverse).max(initial=0) > _WORST_CONDITION:
            raise np.linalg.LinAlgError

    def bunch(self, stage: SecondStage, offsets: Floats) -> Bunch:
        basic, slack, rows = self._basic, self._slack, offsets.copy()
        rows[:, 0] += self._resting_rows
        values = -self._inverse @ rows[:-1][~slack]
        rows += self._matrix[:, basic] @ values
        response = np.zeros((stage.width, stage.feature_count))
        response[:, 0], response[basic] = self._resting, values
        below, above = -values, values.copy()
        below[:, 0] += stage.lower[basic]
        above[:, 0] -= stage.upper[basic]
        violations = np.vstack([below, above, rows[:-1][slack], -rows[:-1][slack & stage.equal]])
        return Bunch(response, rows[-1], violations[np.isfinite(violations[:, 0])])
