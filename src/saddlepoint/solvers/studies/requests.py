"""The jobs that question a run."""

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import CrossValidationJob, Job, StressJob
from saddlepoint.solvers.core.naming import flatten_tables


def stress_job(
    job: Job,
    result: Result,
    samples: int,
    seed: int,
    origin: str,
    spread: float,
    data: tuple[str, bytes] | None,
    sheet: str = "",
) -> StressJob:
    if not result.has_answer:
        raise fault("this run has no plan to test; choose one that ended with an answer.")
    plan = flatten_tables(tuple(table for table in result.values if table.role == "decision"))
    return StressJob(
        job.source,
        job.method,
        _without_time_limit(job),
        plan=plan,
        rule=result.rule,
        worst=result.distribution,
        samples=samples,
        seed=seed,
        origin=origin,
        spread=spread,
        data=data,
        sheet=sheet,
    )


def cross_validation_job(job: Job, radius: float, folds: int, seed: int) -> CrossValidationJob:
    return CrossValidationJob(job.source, job.method, _without_time_limit(job), radius=radius, folds=folds, seed=seed)


def _without_time_limit(job: Job) -> dict[str, str]:
    """A limit that was meant for one solve would cut hundreds short. It may stand in the model's text, too."""
    return {**job.options, "time_limit": "1e9"}
