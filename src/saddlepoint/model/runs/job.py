"""A request to solve, and the news that comes back while it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Distribution, Iteration, Result, Rule

OUTSIDE = "This outcome is outside the set."


@dataclass(frozen=True)
class Job:
    """`settings` and `fixes` are NAME=VALUE texts. `method` and `options` override the model's own `option` lines."""

    source: Source
    method: str | None = None
    options: Mapping[str, str] = field(default_factory=dict)
    settings: tuple[str, ...] = ()
    fixes: tuple[str, ...] = ()
    # A Dask cluster for this solve's scenarios. It is no option, so that no model or stored run can name an address.
    scheduler: str | None = field(default=None, kw_only=True)
    traces_data: bool = field(default=True, kw_only=True)  # if there is no plan, look for the number behind that


@dataclass(frozen=True, kw_only=True)
class Export(Job):
    """A job whose program is written to `path`, and not solved."""

    path: Path


@dataclass(frozen=True, kw_only=True)
class WhatIfJob(Job):
    """The best recourse for a plan in one scenario. Both go by entry names; a parameter left out is nominal.

    Recourse that the plan names is held too. `Result.outside_set` says if the set does not hold the scenario.
    """

    plan: Mapping[str, float]
    outcome: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class PriceOfRobustnessJob(Job):
    """What a robust plan costs, and saves, against the plan that ignores uncertainty. It fills `Result.price`.

    Recourse that the plan names is its response to the nominal values.
    """

    plan: Mapping[str, float]
    objective: float | None


@dataclass(frozen=True, kw_only=True)
class OutlineJob(Job):
    """The uncertainty set projected on two parameters, as a polygon's vertices. It fills `Result.outline`.

    One parameter named twice gives the ends of its range.
    """

    names: tuple[str, str]
    plan: Mapping[str, float] = field(default_factory=dict)  # for a set that depends on it


@dataclass(frozen=True, kw_only=True)
class ExtremesJob(Job):
    """The scenario that lies furthest along each direction, over the parameters `names`. It fills `Result.outline`."""

    names: tuple[str, ...]
    directions: tuple[tuple[float, ...], ...]
    plan: Mapping[str, float] = field(default_factory=dict)  # for a set that depends on it


@dataclass(frozen=True, kw_only=True)
class BestResponseJob(Job):
    """Two players' best responses to one another's decision, with all else as in the plan.

    It fills `Result.responses`.
    """

    plan: Mapping[str, float]
    names: tuple[str, str]


@dataclass(frozen=True, kw_only=True)
class ReactionJob(Job):
    """Objectives and followers' decisions as one decision of a leader varies. It fills `Result.responses`.

    `with_planner` adds `Result.cooperation`, where there is one.
    """

    plan: Mapping[str, float]
    name: str
    with_planner: bool = False


@dataclass(frozen=True, kw_only=True)
class CooperationJob(Job):
    """What a central planner would choose, beside the plan. It fills `Result.cooperation`."""

    plan: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class StressJob(Job):
    """The plan in drawn scenarios, or in the rows of `data`: a file's name and bytes. It fills `Result.stress`."""

    plan: Mapping[str, float]
    rule: Rule | None = None
    worst: Distribution | None = None  # lends its mean and covariance to a family that states none
    samples: int = 1000
    seed: int = 0
    origin: str = "model"
    spread: float = 1.0
    data: tuple[str, bytes] | None = None
    sheet: str = ""  # of `data`; without one, the sheet that has a column for each unknown


@dataclass(frozen=True, kw_only=True)
class CrossValidationJob(Job):
    """How plans made with this radius fare on samples that were held back. It fills `Result.stress`."""

    radius: float
    folds: int = 5
    seed: int = 0


@dataclass(frozen=True)
class Progress:
    """Every field but `phase` is news: None leaves the last value standing.

    `job` is the job as compiled: settings and fixes written into the text, and every table's bytes in `files`.
    `best` is what to report if the solver must be killed now; the listener supplies its trace and status.
    """

    phase: str
    job: Job | None = None
    iteration: Iteration | None = None
    distribution: Distribution | None = None
    best: Result | None = None
    is_finishing: bool = False  # the method has ended, and only the check is left
    time_limit: str | None = None  # as the model writes it, known before it is compiled
