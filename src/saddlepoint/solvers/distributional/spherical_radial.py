"""The chance that a standard normal vector u leaves a polyhedron {s_i'u <= b_i} that holds the origin.

With u = rho v for a uniform direction v, rho follows the chi distribution (Deák). So

    P(exit) = E_v [1 - F_chi(rho(v))],      rho(v) = min {b_i / s_i'v : s_i'v > 0}

which is continuous in v, and has a gradient from the same directions (van Ackooij and Henrion).
The directions are scrambled Sobol points, in independent batches whose spread gives the error.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments
from saddlepoint.model.distributions.elliptical import standard_draws
from saddlepoint.model.unknowns.shorthands import TINY

_BATCHES, _IN_BATCH = 16, 2_048  # each direction is also taken backwards


@dataclass(frozen=True, eq=False)
class Exits:
    """Ray k leaves through `relations[k]` at `points[k]`. The chance grows by `rates[k]` times that relation there."""

    chance: float
    error: float  # one standard error
    relations: Ints
    points: Floats
    rates: Floats


class Rays:
    def __init__(self, rank: int, seed: int) -> None:
        normal = Elliptical(Moments(np.zeros(rank), np.eye(rank)))
        draws = np.array([standard_draws(normal, _IN_BATCH, seed + batch) for batch in range(_BATCHES)])
        directions = draws / np.linalg.norm(draws, axis=2, keepdims=True)
        self._batches = np.concatenate([directions, -directions], axis=1)

    def exits(self, slopes: Floats, rooms: Floats) -> Exits:
        """`rooms` are the b_i."""
        rank, rooms = slopes.shape[1], np.maximum(rooms, TINY)
        scaled = (slopes / rooms[:, None]).T
        relations = np.concatenate([(batch @ scaled).argmax(axis=1) for batch in self._batches])
        directions = self._batches.reshape(len(relations), rank)
        nearness = np.einsum("kj,kj->k", directions, scaled.T[relations])
        leaves = nearness > TINY**0.25
        radii, beyond = 1 / nearness[leaves], np.zeros(len(relations))
        beyond[leaves] = special.chdtrc(rank, radii**2)
        estimates = beyond.reshape(_BATCHES, -1).mean(axis=1)

        # d rho = -rho / b_i times the change of relation i at the exit.
        log_density = (rank - 1) * np.log(radii) - radii**2 / 2 - (rank / 2 - 1) * np.log(2) - special.gammaln(rank / 2)
        rates = np.exp(log_density) * radii / rooms[relations[leaves]] / len(relations)
        error = float(estimates.std(ddof=1)) / _BATCHES**0.5
        return Exits(float(estimates.mean()), error, relations[leaves], directions[leaves] * radii[:, None], rates)
