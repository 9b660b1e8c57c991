"""A stress test or a sweep as it is kept: enough to draw and tell it with no solver, and without its runs."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Guarantee, Result, Status
from saddlepoint.model.core.stress import Stress


@dataclass(frozen=True)
class Varied:
    """`values` are texts, as `--set` would be given them. If `is_relative`, each is a change in per cent."""

    key: str
    values: tuple[str, ...]
    is_relative: bool = False

    def written(self, value: str) -> str:
        """As `--vary` takes it: `2.5`, or `+10%`."""
        return f"{'+' * (float(value) > 0)}{value}%" if self.is_relative else value

    def shown(self, value: str) -> str:
        return self.written(value).replace("%", " %")


@dataclass(frozen=True)
class Decided:
    """One first-stage symbol: its nonzero entries by title. Where there are too many, only their `checksum`."""

    name: str
    caption: str
    is_yes_no: bool
    entries: dict[str, float] | None
    checksum: float = 0.0


@dataclass
class SolvedPoint:
    status: Status
    message: str
    method: str | None
    guarantee: Guarantee | None
    objective: float | None
    bound: float | None
    seconds: float
    has_answer: bool
    values: dict[str, float]
    payoffs: dict[str, float]
    run_id: int | None = None
    plan: tuple[Decided, ...] = ()


@dataclass(frozen=True)
class SweepRecord:
    """`points` are in grid order, and None where unsolved. `now` is the model's own value of the first key."""

    variations: tuple[Varied, ...]
    titles: tuple[str, ...]
    now: float
    outputs: dict[str, str]
    points: tuple[SolvedPoint | None, ...]

    @property
    def is_coherent(self) -> bool:
        is_whole = len(self.points) == math.prod(len(found.values) for found in self.variations) > 0
        try:
            for found in self.variations:
                list(map(found.written, found.values))
        except ValueError:
            return False
        return is_whole and 0 < len(self.variations) == len(self.titles) <= 2


@dataclass(frozen=True, eq=False)
class Study:
    """`subject` is the digest of what was studied. A later study with the same subject and `name` takes its place."""

    subject: str
    name: str
    stress: Stress | None = None
    sweep: SweepRecord | None = None


def stress_study(source: Source, tested: Result, stress: Stress) -> Study:
    outcomes = hashlib.sha256(stress.plan.values.tobytes()).hexdigest()[:16]
    return Study(plan_digest(source, tested), f"stress {stress.origin} {outcomes}", stress=stress)


def sweep_study(source: Source, record: SweepRecord) -> Study:
    grid = hashlib.sha256(repr([(v.key, v.values, v.is_relative) for v in record.variations]).encode()).hexdigest()
    return Study(model_digest(source), f"sweep {grid[:16]}", sweep=record)


def model_digest(source: Source) -> str:
    """Of the text and the tables' bytes."""
    files = sorted((name, hashlib.sha256(data).hexdigest()) for name, data in source.files.items())
    return hashlib.sha256(ascii((source.text, files)).encode()).hexdigest()


def plan_digest(source: Source, result: Result) -> str:
    """Of the model, its first stage and any decision rule, in single precision to pass over a solver's last digits."""
    arrays = [table.values for table in result.values if table.role == "decision"]
    arrays += [result.rule.constants, result.rule.slopes] if result.rule else []
    digest = hashlib.sha256(f"{model_digest(source)} {result.has_answer}".encode())
    with np.errstate(over="ignore"):
        for values in arrays:
            digest.update((values + 0.0).astype("<f4").tobytes())
    return digest.hexdigest()
