"""The worst weights within a smooth phi-divergence, without a solver.

    argmax_p  p'q - alpha D(p, p0)   is   p_s = p0_s (phi')^-1((q_s - mu) / alpha)

where mu makes the weights sum to 1. Their divergence falls as alpha grows, so a second bisection
finds the alpha at which it meets the radius.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.divergences import Divergence, last_true

_LOG_STEEPNESS = (-14, 21)  # the range of 1 / alpha, for costs whose spread is 1
_LOG_REACH = (-40, 6)  # of mu from its least value, in units of alpha
_HALVINGS = 36
_FIRST_REACH = 64.0  # of the slopes of phi, doubled until it holds the root


def is_smooth(ambiguity: Weighted) -> bool:
    """Whether the formula holds: no weight may move to a sample that has none."""
    divergence = ambiguity.divergence
    if divergence is None or divergence.kind == "variation":
        return False
    return bool(ambiguity.weights.all() or np.isinf(divergence.slope))


def penalized_weights(reference: Floats, costs: Floats, divergence: Divergence, multiplier: float) -> Floats:
    seen = reference > 0
    gaps, masses = (costs[seen] - costs[seen].max()) / multiplier, reference[seen]
    with np.errstate(all="ignore"):
        shift = 0.0 if divergence.kind == "kl" else _normalizing_shift(masses, gaps, divergence)
        weights = np.zeros(len(reference))
        weights[seen] = masses * divergence.ratios(gaps + shift)
    return np.asarray(weights / weights.sum())


def _normalizing_shift(masses: Floats, gaps: Floats, divergence: Divergence) -> float:
    def is_light(shift: float) -> bool:
        return float(masses @ divergence.ratios(gaps + shift)) <= 1

    if np.isfinite(divergence.slope):  # the ratios have a pole there, so it is approached on a log scale
        reach = last_true(lambda log: not is_light(divergence.slope - np.exp(log)), *_LOG_REACH, _HALVINGS)
        return float(divergence.slope - np.exp(reach))
    high = _FIRST_REACH
    while is_light(high):
        high *= 2
    return last_true(is_light, -high, high, _HALVINGS + 10)


def worst_in_smooth_ball(reference: Floats, costs: Floats, divergence: Divergence) -> Floats:
    spread = float(np.ptp(costs))

    def at(log_steepness: float) -> Floats:
        return penalized_weights(reference, costs, divergence, spread / np.exp(log_steepness))

    def is_inside(log_steepness: float) -> bool:
        return divergence.between(at(log_steepness), reference) <= divergence.radius

    return at(last_true(is_inside, *_LOG_STEEPNESS, _HALVINGS))
