"""Out-of-sample results: how a first-stage solution fared over many scenarios."""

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
    """One solution's record.

    `values` has the objective in each scenario, and NaN where no recourse exists. `tail` is its
    value at risk: only one scenario in twenty is worse. `breaches` gives each constraint's rate of
    violation. `averages` says whether each expectation, CVaR or chance constraint holds over all
    the scenarios together, and `score` is the objective with its own measures taken over them.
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
    """`naive` is the nominal solution in the same scenarios, and `gain` what `plan` gains on it."""

    origin: str
    plan: Trial
    naive: Trial | None = None
    naive_plan: dict[str, float] | None = None
    gain: Interval | None = None
    notes: tuple[str, ...] = ()
    captions: dict[str, str] = field(default_factory=dict)  # of the constraints that have a label
