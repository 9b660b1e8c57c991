"""Adaptive damping and safeguarded Anderson acceleration for x = T(x), with residual r = T(x) - x.

    damped (Krasnoselskii-Mann):   x <- x + α r
    Anderson, type II:             x <- x + α r - (ΔX + α ΔR) γ,   γ = argmin ‖r - ΔR γ‖

ΔX and ΔR are differences of recent iterates and residuals. α is halved when the iterates cycle or
stall, and Anderson steps begin when convergence is slow. One that lengthens the residual is taken
back. The fixed points stay the same, and convergence is not guaranteed.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import ROUNDING

DIVERGES = "the replies grow without limit"

_PATIENCE = 8  # rounds without a shorter residual that count as a stall
_ANDERSON_FROM, _EAGER_FROM = 40, 4  # rounds
_MEMORY = 20  # iterates
_RATE_WINDOW = 5  # residuals
_LEAST_DAMPING = 2**-7
_SAME_METRIC = 0.3  # relative change of the weights that leaves the history usable
_SAME_RESIDUAL = 1e-3  # two residuals that differ by less than this share are a drift
_SHORTER, _LONGER = 0.999, 1.001  # ratios of residuals that count as a change
_BLOWN_UP = 30  # times the first residual
_LEAST_SINGULAR = 1e-8  # of the largest singular value of ΔR


class Acceleration:
    def __init__(self, damping: float | None, eager: bool = False, least_damping: float = _LEAST_DAMPING) -> None:
        """With `damping` given, nothing is adapted. `eager` starts Anderson steps early."""
        self.damping = 1.0 if damping is None else damping
        self.has_extrapolated = False
        self._adapts, self._least_damping = damping is None, least_damping
        self._anderson_from, self._rounds = _EAGER_FROM if eager else _ANDERSON_FROM, 0
        self._has_diverged = False  # with longer steps; damped ones may then cycle instead
        self._metric: Floats | float = 1.0
        self._restart()

    def _restart(self) -> None:
        self._norms: list[float] = []  # of the residuals
        self._history: list[tuple[Floats, Floats]] = []  # iterates with their residuals
        self._visited: list[Floats] = []
        self._fallback: Floats | None = None  # the damped step, in case an Anderson step does worse
        self._period, self._stride = 0, 1.0

    def set_metric(self, metric: Floats) -> None:
        """The weight of each entry in the norm. A proximal map contracts only in its own metric."""
        if not np.allclose(metric, self._metric, rtol=_SAME_METRIC, atol=0):
            self._metric = metric
            self._restart()

    def _norm(self, step: Floats) -> float:
        return float(np.linalg.norm(step * self._metric))

    @property
    def rate(self) -> float:
        """The observed rate of linear convergence."""
        recent = self._norms[-_RATE_WINDOW:]
        if len(recent) < 2 or not recent[0]:
            return 0.0
        return float(min((recent[-1] / recent[0]) ** (1 / (len(recent) - 1)), 1.0))

    @property
    def is_damped(self) -> bool:
        return self._adapts and self.damping < 1

    @property
    def _can_damp(self) -> bool:
        return self._adapts and self.damping > self._least_damping

    def failure(self) -> str | None:
        """Why going on is hopeless, if it is."""
        if self._can_damp:
            return None
        is_cycling = self._period or self._is_stalled(5 * _PATIENCE)
        if self._is_diverging() or (is_cycling and self._has_diverged):
            return DIVERGES
        repeats = f", and repeat every {self._period} rounds" if self._period else ""
        return f"the replies go round in circles{repeats}" if is_cycling else None

    def _is_diverging(self) -> bool:
        recent = self._norms[-_PATIENCE:]
        is_rising = len(recent) == _PATIENCE and bool((np.diff(recent) > 0).all())
        return is_rising and recent[-1] > _BLOWN_UP * self._norms[0]

    def _is_stalled(self, rounds: int) -> bool:
        if len(self._norms) <= rounds or self._stride != 1:
            return False
        return min(self._norms[-rounds:]) >= _SHORTER * min(self._norms[:-rounds])

    def advance(self, point: Floats, image: Floats) -> Floats:
        """The next iterate, from x and T(x)."""
        residual = image - point
        norm = self._norm(residual)
        self._rounds += 1
        fallback, self._fallback = self._fallback, None
        if fallback is not None and norm > _LONGER * self._norms[-1]:
            self._history, self._stride = self._history[-1:], 1.0
            return fallback

        self._norms.append(norm)
        self._period = self._cycle_length(point, ROUNDING * norm)
        self._visited = [*self._visited[-_MEMORY:], point]
        is_cycling = self._period or self._is_stalled(int(_PATIENCE / np.sqrt(self.damping)))
        if self._can_damp and is_cycling:
            self._has_diverged |= self._is_diverging()
            self.damping /= 2
            self._restart()
        elif self._adapts and self._rounds >= self._anderson_from:
            return self._anderson_step(point, residual)
        return point + self.damping * residual

    def _cycle_length(self, point: Floats, tolerance: float) -> int:
        """How many rounds ago the iteration was here, if that is two or more; otherwise zero."""
        near = [self._norm(point - earlier) <= tolerance for earlier in reversed(self._visited)]
        return near.index(True) + 1 if True in near[1:] and not near[0] else 0

    def _anderson_step(self, point: Floats, residual: Floats) -> Floats:
        damped, is_drifting = point + self.damping * residual, False
        if self._history:
            difference = self._norm(residual - self._history[-1][1])
            is_drifting = difference <= _SAME_RESIDUAL * self._norms[-1]
        if is_drifting:  # equal residuals cannot cancel, so the stride doubles instead
            self._history, self._stride = [(point, residual)], 2 * self._stride
            self.has_extrapolated, self._fallback = True, damped
            return point + self._stride * self.damping * residual

        self._history, self._stride = [*self._history[-_MEMORY:], (point, residual)], 1.0
        if len(self._history) == 1:
            return damped
        self.has_extrapolated, self._fallback = True, damped
        points, residuals = zip(*self._history, strict=True)
        delta_x, delta_r = np.diff(np.array(points), axis=0), np.diff(np.array(residuals), axis=0)
        weighted = (delta_r * self._metric).T
        gamma = np.linalg.lstsq(weighted, residual * self._metric, rcond=_LEAST_SINGULAR)[0]
        return np.asarray(damped - gamma @ (delta_x + self.damping * delta_r))
