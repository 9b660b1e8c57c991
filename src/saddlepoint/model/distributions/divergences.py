"""The φ-divergences D(p, q) = sum_s q_s φ(p_s / q_s), and one event's probability within a ball.

The worst p scales q evenly on the event and off it, so that is a problem on two points. Hence an
ambiguous chance constraint is the reference's own at an adjusted risk level (Jiang and Guan).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.unknowns.shorthands import TINY

_LARGEST_LOG = 700.0  # whose exponential is still a float
_NEWTON_STEPS = 12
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
        """lim φ(t) / t: the cost of each unit of mass where the reference has none."""
        is_free = self.kind == "reverse_kl" or (self.kind == "alpha" and self.order < 1)
        return 0.0 if is_free else 1.0 if self.kind in ("hellinger", "variation") else np.inf

    @property
    def curvature(self) -> float:
        """φ''(1)."""
        return {"hellinger": 0.5, "j": 2.0, "chi2": 2.0}.get(self.kind, 1.0)

    def between(self, weights: Floats, reference: Floats) -> float:
        seen = reference > 0
        ratios, unseen = weights[seen] / reference[seen], weights[~seen].sum()
        with np.errstate(divide="ignore"):
            if self.kind == "alpha":
                phi = 4 / (1 - self.order**2) * (1 - ratios ** ((1 + self.order) / 2))
            else:
                phi = _PHI[self.kind](ratios)
        return float(reference[seen] @ phi + (unseen * self.slope if unseen > 0 else 0.0))

    def ratios(self, slopes: Floats) -> Floats:
        """Where a smooth φ has these slopes; infinite where it is never so steep."""
        power = (1 + self.order) / 2
        if self.kind == "j":  # log t + 1 - 1/t = s, by Newton's method in u = -log t, where it is convex
            logs = np.where(slopes < 0, np.log1p(np.abs(slopes)), 1 - slopes).clip(max=_LARGEST_LOG)
            for _ in range(_NEWTON_STEPS):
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
        """Whether the ball lets an event of that reference probability have that one."""
        two_points = np.array([chance, 1 - chance]), np.array([reference, 1 - reference])
        return self.between(*two_points) <= self.radius

    def worst_chance(self, reference: float) -> float:
        return last_true(lambda chance: self._allows(chance, reference), reference, 1.0)

    def adjusted(self, risk: float) -> float:
        """The largest reference probability whose worst case is within `risk`; -1 if none is."""
        if risk >= 1:
            return risk
        if self.worst_chance(0.0) > risk + EXACT:
            return -1.0

        def is_safe(log_reference: float) -> bool:
            return not self._allows(risk, np.exp(log_reference))

        return float(np.exp(last_true(is_safe, -_LARGEST_LOG, np.log(max(risk, TINY)))))


def last_true(holds: Callable[[float], bool], low: float, high: float, halvings: int = 64) -> float:
    """By bisection, where a test that holds at `low` stops holding."""
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
