"""Independent laws: their joint moments, their product, and their quantiles.

Every draw is the quantile of a uniform number, so that an even sample of a cube gives an even sample of the laws.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.laws import Law
from saddlepoint.model.core.tolerances import EXACT

_IN_SCIPY = {"lognormal": "lognorm", "exponential": "expon", "triangular": "triang"}
_LEAST_EIGENVALUE = 1e-10  # of the correlation matrix, below which it counts as singular


def covariance_root(covariance: Floats) -> Floats:
    """R with R R' the covariance, and as few columns as its rank."""
    scale = np.sqrt(covariance.diagonal().clip(0))
    safe = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(safe, safe))
    kept = values > _LEAST_EIGENVALUE
    return np.asarray(scale[:, None] * vectors[:, kept] * np.sqrt(values[kept]))


def joint_moments(laws: Sequence[Law]) -> tuple[Floats, Floats]:
    size = sum(len(law.places) for law in laws)
    mean, covariance = np.zeros(size), np.zeros((size, size))
    for law in laws:
        mean[law.places], covariance[np.ix_(law.places, law.places)] = law.mean, law.covariance
    return mean, covariance


def product_of(laws: Sequence[Law], others: Floats) -> tuple[Floats, Floats]:
    """Every combination of the laws' scenarios, and its chance. The remaining unknowns are as in `others`."""
    counts = [len(law.weights) for law in laws]
    total = int(np.prod(counts))
    points, weights, run = np.tile(others, (total, 1)), np.ones(total), total
    for law, count in zip(laws, counts, strict=True):
        run //= count
        chosen = np.arange(total) // run % count
        points[:, law.places] = law.points[chosen]
        weights *= law.weights[chosen]
    return points, weights


@lru_cache(maxsize=4096)
def in_scipy(law: Law) -> Any:
    """A named law of one unknown, with its `ppf`, `cdf` and `sf`."""
    from scipy import stats  # slow to import

    if law.name == "poisson":
        return stats.poisson(*law.shapes)
    return getattr(stats, _IN_SCIPY.get(law.name, law.name))(*law.shapes, loc=law.start, scale=law.scale)


def even_cube(size: int, count: int, seed: int) -> Floats:
    """Scrambled Sobol points, which are spread far more evenly than independent ones."""
    from scipy.stats import qmc  # slow to import

    sobol = qmc.Sobol(size, rng=np.random.default_rng(seed))
    return np.asarray(sobol.random_base2((count - 1).bit_length())[:count])


def cube_size(laws: Sequence[Law]) -> int:
    """How many uniform numbers one draw takes."""
    return sum(map(_numbers_needed, laws))


def _numbers_needed(law: Law) -> int:
    return 1 if law.name == "scenarios" else len(law.places) + (law.name == "uniform")


def draw_from(laws: Sequence[Law], cube: Floats) -> Floats:
    """A scenario for each row of uniform numbers."""
    points = np.zeros((len(cube), sum(len(law.places) for law in laws)))
    blocks = np.split(cube.clip(EXACT, 1 - EXACT), np.cumsum([_numbers_needed(law) for law in laws])[:-1], axis=1)
    for law, block in zip(laws, blocks, strict=True):
        points[:, law.places] = _quantiles(law, block)
    return points


def _quantiles(law: Law, cube: Floats) -> Floats:
    from scipy.special import ndtri  # slow to import

    if law.name == "scenarios":
        return law.points[np.searchsorted(np.cumsum(law.weights)[:-1], cube[:, 0], side="right")]
    if law.name not in ("normal", "uniform"):
        return np.asarray(in_scipy(law).ppf(cube))
    root = covariance_root(law.covariance)
    rank = root.shape[1]
    standard = ndtri(cube[:, :rank])
    if law.name == "uniform" and rank == 1:
        standard = np.sqrt(3) * (2 * cube[:, :1] - 1)
    elif law.name == "uniform" and rank:
        standard *= np.sqrt(rank + 2) * cube[:, -1:] ** (1 / rank) / np.linalg.norm(standard, axis=1, keepdims=True)
    return np.asarray(law.mean + standard @ root.T)
