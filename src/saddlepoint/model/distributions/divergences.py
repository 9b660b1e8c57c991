"""The φ-divergences, and what a ball of one allows to happen to a single event."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT

_PHI: dict[str, Callable[[Floats], Floats]] = {
    "kl": lambda t: t * np.log(np.where(t > 0, t, 1.0)) - t + 1,
    "reverse_kl": lambda t: -np.log(t),
    "hellinger": lambda t: (np.sqrt(t) - 1) ** 2,
    "variation": lambda t: np.abs(t - 1),
    "j": lambda t: (t - 1) * np.log(t),
    "chi2": lambda t: (t - 1) ** 2,
}
KINDS = (*_PHI, "alpha")


@dataclass(frozen=True)
class Divergence:
    kind: str
    radius: float
    order: float = 0.0

    @property
    def slope(self) -> float:
        """Of φ far out: the price of each unit of weight on an outcome to which the reference gives none."""
        is_free = self.kind == "reverse_kl" or (self.kind == "alpha" and self.order < 1)
        return 0.0 if is_free else 1.0 if self.kind in ("hellinger", "variation") else np.inf

    @property
    def curvature(self) -> float:
        """φ''(1)."""
        return {"hellinger": 0.5, "j": 2.0, "chi2": 2.0}.get(self.kind, 1.0)

    def between(self, weights: Floats, reference: Floats) -> float:
        ratios, spilt = weights[reference > 0] / reference[reference > 0], weights[reference <= 0].sum()
        with np.errstate(divide="ignore"):
            is_alpha = self.kind == "alpha"
            phi = (
                4 / (1 - self.order**2) * (1 - ratios ** ((1 + self.order) / 2))
                if is_alpha
                else _PHI[self.kind](ratios)
            )
        return float(reference[reference > 0] @ phi + (spilt * self.slope if spilt > 0 else 0.0))

    def ratios(self, slopes: Floats) -> Floats:
        """Where a smooth φ has these slopes; infinite where it is never so steep."""
        power = (1 + self.order) / 2
        if self.kind == "j":  # log t + 1 - 1/t = s, by Newton's method in u = -log t, where it is convex
            logs = np.where(slopes < 0, np.log1p(np.abs(slopes)), 1 - slopes).clip(max=700)
            for _ in range(12):
                logs -= (logs + np.exp(logs) - 1 + slopes) / (1 + np.exp(logs))
            return np.asarray(np.exp(-logs))
        if self.kind == "alpha":
            return np.asarray(((power - 1) * slopes).clip(0) ** (1 / (power - 1)))
        formulas: dict[str, Callable[[Floats], Floats]] = {
            "kl": np.exp,
            "reverse_kl": lambda s: 1 / (-s).clip(0),
            "chi2": lambda s: (1 + s / 2).clip(0),
        }
        return np.asarray(formulas.get(self.kind, lambda s: (1 - s).clip(0) ** -2.0)(slopes))

    def _allows(self, chance: float, reference: float) -> bool:
        """The nearest distribution with that chance scales the reference evenly on the event, and off it."""
        return self.between(np.array([chance, 1 - chance]), np.array([reference, 1 - reference])) <= self.radius

    def worst_chance(self, reference: float) -> float:
        return last_true(lambda chance: self._allows(chance, reference), reference, 1.0)

    def adjusted(self, risk: float) -> float:
        """The most that the reference may give an event whose chance must stay within `risk`, or else -1."""
        if risk < 1 and self.worst_chance(0.0) > risk + EXACT:
            return -1.0
        return (
            risk
            if risk >= 1
            else float(
                np.exp(last_true(lambda log: not self._allows(risk, np.exp(log)), -700.0, np.log(max(risk, 1e-300))))
            )
        )


def last_true(holds: Callable[[float], bool], low: float, high: float, halvings: int = 64) -> float:
    """By bisection, where a test that holds at `low` stops holding."""
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
