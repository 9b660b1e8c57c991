"""The known distribution of some of the unknowns, which are independent of all the others."""

from dataclasses import dataclass, field

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints

NAMED_LAWS = ("gamma", "lognormal", "exponential", "poisson", "triangular", "beta")
KNOWN_FAMILIES = ("scenarios", "normal", "uniform", "independent", *NAMED_LAWS)


@dataclass(frozen=True, eq=False)
class Law:
    """In the units in which the model was written. `places` are positions among the unknowns.

    `scenarios` has `points` and `weights`. A law of one unknown is `start` + `scale` times the standard one with
    those `shapes`, as in scipy.stats.
    """

    name: str
    places: Ints
    mean: Floats
    covariance: Floats
    shapes: tuple[float, ...] = ()
    start: float = 0.0
    scale: float = 1.0
    points: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    weights: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def range(self) -> tuple[Floats, Floats]:
        """The least box that holds every outcome."""
        if self.name == "scenarios":
            return self.points.min(axis=0), self.points.max(axis=0)
        deviations, start = np.sqrt(self.covariance.diagonal().clip(0)), np.array([self.start])
        if self.name in NAMED_LAWS:
            return start, start + (self.scale if self.name in ("triangular", "beta") else np.inf)
        reach = np.where(deviations > 0, np.inf if self.name == "normal" else np.sqrt(len(self.places) + 2), 0.0)
        return self.mean - reach * deviations, self.mean + reach * deviations
