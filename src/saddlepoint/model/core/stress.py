"""Out-of-sample performance of first-stage decisions."""

from dataclasses import dataclass, field
from typing import Literal

from saddlepoint.model.core.arrays import Floats

Interval = tuple[float, float]  # of 95 % confidence
Verdict = Literal["holds", "close", "broken"]  # close: missed, by less than the sampling error
MOST_SAMPLES = 100_000
ORIGINS = {
    "model": "As the model describes them",
    "edge": "Extremes of the model's set",
    "normal": "A bell curve",
    "uniform": "Each anywhere in its range",
    "data": "Held-back data from a file",
}


@dataclass(frozen=True, eq=False)
class Trial:
    """One plan's record. `values` has the objective in each scenario, and NaN where no recourse exists.

    `tail` is the 95 % value at risk. `breaches` gives each constraint's violation rate.
    `averages` says whether each expectation, CVaR or chance constraint holds over the whole sample, and `score`
    is the objective with its own measures taken over them.
    """

    values: Floats
    mean: float | None
    mean_interval: Interval | None
    worst: float | None
    tail: float | None
    violation_rate: float
    violation_interval: Interval
    breaches: dict[str, float]
    averages: dict[str, Verdict]
    score: float | None
    is_sound: bool  # it violated no constraint more often than the model allows


@dataclass(frozen=True, eq=False)
class Stress:
    """`naive` is the nominal plan, in the same scenarios. `gain` is how much better `plan` does."""

    origin: str
    plan: Trial
    naive: Trial | None = None
    naive_plan: dict[str, float] | None = None
    gain: Interval | None = None
    notes: tuple[str, ...] = ()
    captions: dict[str, str] = field(default_factory=dict)  # of the constraints that have a label
    clipped: int = 0  # scenarios that were drawn beyond the bounds, and tried at them
