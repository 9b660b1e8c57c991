"""Along any direction, a normal or uniform vector is its mean plus its deviation times one standard variable."""

import numpy as np
from scipy import special

from saddlepoint.model.arrays import Floats
from saddlepoint.model.distributions.laws import Elliptical
from saddlepoint.model.tolerances import EXACT


def _beta(law: Elliptical) -> tuple[float, float]:
    """A coordinate of a point in a ball is a symmetric beta variable: its parameter, and the ball's radius."""
    return (law.moments.rank + 1) / 2, (law.moments.rank + 2) ** 0.5


def exceeding(law: Elliptical, level: Floats | float) -> Floats:
    if law.is_normal:
        return np.asarray(special.ndtr(-level))
    shape, radius = _beta(law)
    return np.asarray(special.betainc(shape, shape, np.clip((1 - level / radius) / 2, 0, 1)))


def level_exceeded(law: Elliptical, chance: Floats | float) -> Floats:
    if law.is_normal:
        return np.asarray(-special.ndtri(chance))
    shape, radius = _beta(law)
    return np.asarray(radius * (1 - 2 * special.betaincinv(shape, shape, chance)))


def tail_mean(law: Elliptical, share: float) -> float:
    level = float(level_exceeded(law, share))
    if law.is_normal:
        return float(np.exp(-(level**2) / 2) / np.sqrt(2 * np.pi) / share)
    shape, radius = _beta(law)
    return float(radius * max(1 - (level / radius) ** 2, 0) ** shape / (2 * shape * special.beta(0.5, shape) * share))


def standard_draws(law: Elliptical, count: int, seed: int) -> Floats:
    """Scrambled Sobol points, which are spread far more evenly than independent ones."""
    from scipy.stats import qmc  # slow to import

    rank = law.moments.rank
    cube = qmc.Sobol(rank + 1, rng=np.random.default_rng(seed)).random_base2((count - 1).bit_length())[:count]
    normal = special.ndtri(cube[:, :rank].clip(EXACT, 1 - EXACT))
    if law.is_normal or not rank:
        return np.asarray(normal)
    if rank == 1:
        return np.asarray(_beta(law)[1] * (2 * cube[:, :1] - 1))
    return np.asarray(
        normal / np.linalg.norm(normal, axis=1, keepdims=True) * _beta(law)[1] * cube[:, rank:] ** (1 / rank)
    )
