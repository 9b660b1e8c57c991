"""Tail probabilities, quantiles and CVaR of a normal vector, or a uniform one on an ellipsoid.

Along any direction, a'xi = a'mean + |root' a| z for one standardized variable z. That is standard
normal or, in n dimensions, sqrt(n + 2) (2 Beta((n + 1) / 2, (n + 1) / 2) - 1).
"""

import numpy as np
from scipy import special

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.distributions.ambiguity_sets import Elliptical
from saddlepoint.model.distributions.laws import even_cube


def _beta(ambiguity: Elliptical) -> tuple[float, float]:
    """The parameter of z's beta distribution, and the radius of the standardized ball."""
    return (ambiguity.moments.rank + 1) / 2, (ambiguity.moments.rank + 2) ** 0.5


def tail_probability(ambiguity: Elliptical, level: Floats | float) -> Floats:
    if ambiguity.is_normal:
        return np.asarray(special.ndtr(-level))
    shape, radius = _beta(ambiguity)
    return np.asarray(special.betainc(shape, shape, np.clip((1 - level / radius) / 2, 0, 1)))


def upper_quantile(ambiguity: Elliptical, chance: Floats | float) -> Floats:
    if ambiguity.is_normal:
        return np.asarray(-special.ndtri(chance))
    shape, radius = _beta(ambiguity)
    return np.asarray(radius * (1 - 2 * special.betaincinv(shape, shape, chance)))


def tail_mean(ambiguity: Elliptical, share: float) -> float:
    level = float(upper_quantile(ambiguity, share))
    if ambiguity.is_normal:
        return float(np.exp(-(level**2) / 2) / np.sqrt(2 * np.pi) / share)
    shape, radius = _beta(ambiguity)
    height = max(1 - (level / radius) ** 2, 0) ** shape
    return float(radius * height / (2 * shape * special.beta(0.5, shape) * share))


def standard_draws(ambiguity: Elliptical, count: int, seed: int) -> Floats:
    rank = ambiguity.moments.rank
    cube = even_cube(rank + 1, count, seed)
    normal = special.ndtri(cube[:, :rank].clip(EXACT, 1 - EXACT))
    if ambiguity.is_normal or not rank:
        return np.asarray(normal)
    if rank == 1:
        return np.asarray(_beta(ambiguity)[1] * (2 * cube[:, :1] - 1))
    on_sphere = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    return np.asarray(on_sphere * _beta(ambiguity)[1] * cube[:, rank:] ** (1 / rank))
