"""The worst mean of losses q over a sampled ambiguity set P, from below by linear cuts.

    by weights:    eta >= p'q                                   for each p in P that was found
    by tangents:   eta = alpha r + gamma,   gamma >= p'q - alpha D(p, p0),   alpha >= 0

The second is the outer approximation of the dual of a divergence ball. For KL its function is
alpha log sum_s p0_s exp(q_s / alpha), and the cut for p ~ p0 exp(q^k / alpha^k) is the tangent at
(alpha^k, q^k). That has no gradient at alpha = 0, so the tangent at the best alpha for q^k, which
the worst weights give, is always added too.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.solvers.distributional.smooth_weights import is_smooth, penalized_weights

TANGENTS = Step(
    "Tangents to the worst mean",
    "The worst mean within a divergence is the least value of a convex function of the losses and one multiplier. "
    "Its tangent planes lie below it, so each round's linear program gives a bound.",
    formula=r"\min \; \alpha r + \gamma : \quad \gamma \ge \sum_s p^k_s\, \theta_s - \alpha\, D(p^k, p^0)",
)


class WorstMeanEpigraph:
    """`value` is at least the worst mean, as far as the cuts say. Only a smooth divergence has tangents."""

    def __init__(self, builder: ProgramBuilder, ambiguity: Weighted, by_tangents: bool) -> None:
        self._ambiguity, self._level = ambiguity, builder.add_variables(1)
        self._divergence = ambiguity.divergence if by_tangents and is_smooth(ambiguity) else None
        self.value = self._level
        if self._divergence:
            self._multiplier = builder.add_variables(1, 0)
            self.value = self._level + self._multiplier * self._divergence.radius

    @property
    def steps(self) -> tuple[Step, ...]:
        return (TANGENTS,) if self._divergence else ()

    def tangent_weights(self, point: Floats, losses: Floats) -> list[Floats]:
        """Those of the tangent at the master's own multiplier, where there is one."""
        if self._divergence is None:
            return []
        multiplier, reference = float(self._multiplier.at(point)[0]), self._ambiguity.weights
        if multiplier <= ROUNDING * np.ptp(losses) or not np.ptp(losses):
            return []
        weights = penalized_weights(reference, losses, self._divergence, multiplier)
        return [weights] if np.isfinite(self._divergence.between(weights, reference)) else []

    def cut(self, mean: Rows, weights: Floats) -> Rows:
        """`mean` is at most the mean of the losses under those weights."""
        if self._divergence is None:
            return mean - self._level
        return mean - self._level - self._multiplier * self._divergence.between(weights, self._ambiguity.weights)
