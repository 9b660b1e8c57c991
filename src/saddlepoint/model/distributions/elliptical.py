"""Along any direction, a normal or uniform vector is its mean plus its deviation times one standard variable."""

import numpy as np
from scipy import special

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.distributions.ambiguity_sets import Elliptical


def _beta(ambiguity: Elliptical) -> tuple[float, float]:
    """A coordinate of a point in a ball is a symmetric beta variable: its parameter, and the ball's radius."""
    return (ambiguity.moments.rank + 1) / 2, (ambiguity.moments.rank + 2) ** 0.5


def exceeding(ambiguity: Elliptical, level: Floats | float) -> Floats:
    if ambiguity.is_normal:
        return np.asarray(special.ndtr(-level))
    shape, radius = _beta(ambiguity)
    return np.asarray(special.betainc(shape, shape, np.clip((1 - level / radius) / 2, 0, 1)))


def level_exceeded(ambiguity: Elliptical, chance: Floats | float) -> Floats:
    if ambiguity.is_normal:
        return np.asarray(-special.ndtri(chance))
    shape, radius = _beta(ambiguity)
    return np.asarray(radius * (1 - 2 * special.betaincinv(shape, shape, chance)))


def tail_mean(ambiguity: Elliptical, share: float) -> float:
    level = float(level_exceeded(ambiguity, share))
    if ambiguity.is_normal:
        return float(np.exp(-(level**2) / 2) / np.sqrt(2 * np.pi) / share)
    shape, radius = _beta(ambiguity)
    return float(radius * max(1 - (level / radius) ** 2, 0) ** shape / (2 * shape * special.beta(0.5, shape) * share))


def standard_draws(ambiguity: Elliptical, count: int, seed: int) -> Floats:
    """Scrambled Sobol points, which are spread far more evenly than independent ones."""
    from scipy.stats import qmc  # slow to import

    rank = ambiguity.moments.rank
    cube = qmc.Sobol(rank + 1, rng=np.random.default_rng(seed)).random_base2((count - 1).bit_length())[:count]
    normal = special.ndtri(cube[:, :rank].clip(EXACT, 1 - EXACT))
    if ambiguity.is_normal or not rank:
        return np.asarray(normal)
    if rank == 1:
        return np.asarray(_beta(ambiguity)[1] * (2 * cube[:, :1] - 1))
    return np.asarray(
        normal / np.linalg.norm(normal, axis=1, keepdims=True) * _beta(ambiguity)[1] * cube[:, rank:] ** (1 / rank)
    )
