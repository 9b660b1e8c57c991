"""The tolerances of the methods, each a share of a size.

Methods see a model in its natural units: columns, rows and costs are scaled to a typical size of a
few units, and a cost has lost the part that cannot move. So `UNIT` is the model's own small amount,
whatever units it was written in.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from saddlepoint.model.core.arrays import Floats

Amount = TypeVar("Amount", float, Floats)

UNIT = 1.0
ROUNDING = 1e-6  # the feasibility tolerance: a constraint violated by no more than this holds
CLEARLY = 3 * ROUNDING  # a violation that is real, even after a solver's own slack
SOLVER_SLACK = 1e-7  # a solver's primal feasibility tolerance
NOISE = 1e-9  # values this close are the same, after a solve
EXACT = 1e-12  # the same, after plain arithmetic


class Band(NamedTuple):
    """Sizes from 2^low to 2^high suit the solvers. Any other is brought to 2^target."""

    low: float
    high: float
    target: float

    def shift(self, exponents: Floats) -> Floats:
        """The unit's exponent for sizes of 2^exponents. A power of two loses no digit."""
        is_outside = np.isfinite(exponents) & ((exponents < self.low) | (exponents > self.high))
        return np.where(is_outside, np.round(exponents) - self.target, 0.0)


ORDINARY = Band(-4, 12, 3)


def size_of(value: Amount) -> Amount:
    """What a tolerance is a share of: the value's own size or, near zero, one natural unit."""
    if isinstance(value, np.ndarray):
        return np.maximum(np.abs(value), UNIT)
    return max(abs(value), UNIT)


def exceeds(value: float, other: float, share: float = NOISE) -> bool:
    """Whether the value is above the other by more than that share of it."""
    return bool(value > other + (share * size_of(other) if np.isfinite(other) else 0.0))
