"""What can be asked about a robust run, and the job that answers it."""

from collections.abc import Mapping
from dataclasses import dataclass

from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import ExtremesJob, Job, OutlineJob, PriceOfRobustnessJob, WhatIfJob
from saddlepoint.views.common.entries import by_name, tables_with_role
from saddlepoint.views.common.questions import job_fields


@dataclass(frozen=True)
class ProjectionQuestion:
    """The set as seen in two unknowns."""

    names: tuple[str, str]

    def job(self, run: Job, result: Result) -> Job:
        return OutlineJob(*job_fields(run), names=self.names, plan=_first_stage(result))


@dataclass(frozen=True)
class ExtremesQuestion:
    """The scenarios in which some amounts are least and greatest."""

    names: tuple[str, ...]
    directions: tuple[tuple[float, ...], ...]

    def job(self, run: Job, result: Result) -> Job:
        return ExtremesJob(*job_fields(run), names=self.names, directions=self.directions, plan=_first_stage(result))


@dataclass(frozen=True)
class PriceOfRobustnessQuestion:
    """The price of robustness."""

    def job(self, run: Job, result: Result) -> Job:
        return PriceOfRobustnessJob(
            *job_fields(run), plan=_plan(result, by_name(result.nominal)), objective=result.objective
        )


@dataclass(frozen=True)
class WhatIfQuestion:
    """The plan at one outcome."""

    outcome: tuple[tuple[str, float], ...]

    def job(self, run: Job, result: Result) -> Job:
        outcome = dict(self.outcome)
        return WhatIfJob(*job_fields(run), plan=_plan(result, outcome), outcome=outcome)


def _first_stage(result: Result) -> dict[str, float]:
    return by_name(tables_with_role(result, "decision"))


def _plan(result: Result, outcome: Mapping[str, float]) -> dict[str, float]:
    return _first_stage(result) | apply_decision_rule(result, outcome)


def apply_decision_rule(result: Result, outcome: Mapping[str, float]) -> dict[str, float]:
    """The recourse that the result's rule gives. Without a rule, the solver chooses it."""
    rule = result.rule
    if rule is None:
        return {}
    values = rule.constants + rule.slopes @ [outcome[name] for name in rule.unknowns]
    return dict(zip(rule.names, (values.round(10) + 0.0).tolist(), strict=True))
