"""The chance that a standard normal vector lies in some of several half-spaces s_i'u > b_i.

    P(union) = sum_i p_i E[1 / (number of half-spaces that hold u) | u in half-space i]

(Owen, Maximov and Chertkov). Each p_i is exact and each mean lies between 1 / m and 1, so only the
overlaps are sampled. The method integrates along rays instead.
"""

import numpy as np
from scipy import special
from scipy.stats import qmc

from saddlepoint.model.core.arrays import Floats

_POINTS, _LEAST_POINTS = 2**19, 2**6  # over all the half-spaces, and for one
_AT_ONCE = 2**14
_NEGLIGIBLE = 1e-9  # of the sum of the p_i: such a half-space counts in full, without sampling
_EDGE = 1e-12


def union_chance(slopes: Floats, rooms: Floats, seed: int) -> float:
    """No row of `slopes` is zero."""
    lengths = np.linalg.norm(slopes, axis=1)
    normals, distances = slopes / lengths[:, None], rooms / lengths
    chances, random = special.ndtr(-distances), np.random.default_rng([seed, 1])
    is_sampled = chances > _NEGLIGIBLE * chances.sum()
    total, normals, distances = float(chances[~is_sampled].sum()), normals[is_sampled], distances[is_sampled]
    for place, chance in enumerate(chances[is_sampled].tolist()):
        count = 2 ** int(np.ceil(np.log2(max(_POINTS * chance / chances.sum(), _LEAST_POINTS))))
        sobol, shares = qmc.Sobol(slopes.shape[1] + 1, rng=random), []
        for _ in range(max(count // _AT_ONCE, 1)):
            cube = sobol.random(min(count, _AT_ONCE)).clip(_EDGE, 1 - _EDGE)
            free, along = special.ndtri(cube[:, 1:]), -special.ndtri(cube[:, 0] * chance)
            points = free + np.outer(along - free @ normals[place], normals[place])
            shares.append(np.mean(1 / np.maximum((points @ normals.T > distances).sum(axis=1), 1)))
        total += chance * float(np.mean(shares))
    return min(total, 1.0)
