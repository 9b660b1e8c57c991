"""Keeps a fixed-point iteration moving: shorter steps when it circles, and extrapolation when it crawls or drifts."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import ROUNDING

_PATIENCE = 8  # rounds without a smaller step that count as circling
_CRAWLING_FROM = 40
_MEMORY = 20

_SAME_STEP = 1e-3  # two steps that differ by less than this share are a drift
_LEAST_SINGULAR = 1e-8  # of the largest singular value, in the mix of recent steps


class Acceleration:
    def __init__(self, damping: float | None, eager: bool = False, least_share: float = 2**-7) -> None:
        """With `damping` given, steps keep that share and nothing is adapted. An `eager` pace extrapolates early."""
        self.share, self._adapts = 1.0 if damping is None else damping, damping is None
        self.extrapolated, self._least_share = False, least_share
        self._crawling_from, self._rounds = 4 if eager else _CRAWLING_FROM, 0
        self._ran_away = False  # with whole steps; shortened and extrapolated ones may then circle instead
        self._metric: Floats | float = 1.0
        self._forget()

    def _forget(self) -> None:
        self._steps: list[float] = []
        self._history: list[tuple[Floats, Floats]] = []
        self._visited: list[Floats] = []
        self._retreat: Floats | None = None  # the plain step, for when an extrapolated one does worse
        self._period, self._stride = 0, 1.0

    def measure_by(self, metric: Floats) -> None:
        """The weight of each entry in a step's length. A proximal map shrinks steps only in its own metric."""
        if not np.allclose(metric, self._metric, rtol=0.3, atol=0):
            self._metric = metric
            self._forget()

    def _length(self, step: Floats) -> float:
        return float(np.linalg.norm(step * self._metric))

    @property
    def rate(self) -> float:
        """How much of a step is left in the next one."""
        recent = self._steps[-5:]
        return min((recent[-1] / recent[0]) ** (1 / (len(recent) - 1)), 1.0) if len(recent) > 1 and recent[0] else 0.0

    @property
    def is_shortened(self) -> bool:
        return self._adapts and self.share < 1

    def trouble(self) -> str | None:
        """Why going on is hopeless, if it is."""
        if self._adapts and self.share > self._least_share:
            return None
        is_circling = self._period or self._is_stuck(5 * _PATIENCE)
        if self._is_growing() or (is_circling and self._ran_away):
            return "the replies grow without limit"
        repeats = f", and repeat every {self._period} rounds" if self._period else ""
        return f"the replies go round in circles{repeats}" if is_circling else None

    def _is_growing(self) -> bool:
        recent = self._steps[-_PATIENCE:]
        return len(recent) == _PATIENCE and bool((np.diff(recent) > 0).all()) and recent[-1] > 30 * self._steps[0]

    def _is_stuck(self, rounds: int) -> bool:
        is_level = len(self._steps) > rounds and min(self._steps[-rounds:]) >= 0.999 * min(self._steps[:-rounds])
        return is_level and self._stride == 1

    def next(self, point: Floats, reply: Floats) -> Floats:
        step, self._rounds = reply - point, self._rounds + 1
        if self._retreat is not None and self._length(step) > 1.001 * self._steps[-1]:
            retreat, self._retreat, self._history, self._stride = self._retreat, None, self._history[-1:], 1.0
            return retreat
        self._retreat = None
        self._steps.append(self._length(step))
        near = [self._length(point - earlier) <= ROUNDING * self._steps[-1] for earlier in reversed(self._visited)]
        self._period = near.index(True) + 1 if True in near[1:] and not near[0] else 0
        self._visited = [*self._visited[-_MEMORY:], point]
        is_circling = self._period or self._is_stuck(int(_PATIENCE / np.sqrt(self.share)))
        if self._adapts and self.share > self._least_share and is_circling:
            self._ran_away |= self._is_growing()
            self.share /= 2
            self._forget()
        elif self._adapts and self._rounds >= self._crawling_from:
            return self._extrapolation(point, step)
        return point + self.share * step

    def _extrapolation(self, point: Floats, step: Floats) -> Floats:
        """Anderson's mix of recent points whose steps cancel best.

        Equal steps cannot cancel, so their stride doubles.
        """
        plain, is_drifting = point + self.share * step, False
        if self._history:
            is_drifting = self._length(step - self._history[-1][1]) <= _SAME_STEP * self._steps[-1]
        self._history = [*self._history[-_MEMORY:], (point, step)][-1 if is_drifting else 0 :]
        self._stride = 2 * self._stride if is_drifting else 1.0
        if len(self._history) == 1 and not is_drifting:
            return plain
        self.extrapolated, self._retreat = True, plain
        if is_drifting:
            return point + self._stride * self.share * step
        points, steps = (np.diff(np.array(part), axis=0) for part in zip(*self._history, strict=True))
        mix = np.linalg.lstsq((steps * self._metric).T, step * self._metric, rcond=_LEAST_SINGULAR)[0]
        return np.asarray(plain - mix @ (points + self.share * steps))
