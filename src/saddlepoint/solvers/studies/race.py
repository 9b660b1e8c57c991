"""Every method that fits a model, on that model."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import isclose

from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.methods import Choice
from saddlepoint.solvers.studies.point import Point

_TIE, _TIE_AT_ZERO = 1e-5, 1e-7  # relative and absolute; methods stop at gaps of their own


def applicable_methods(choices: Iterable[Choice]) -> list[Choice]:
    return [choice for choice in choices if choice.reason is None]


def timed_job(job: Job, method: str, seconds: float) -> Job:
    return replace(job, method=method, options={**job.options, "time_limit": repr(seconds)})


def is_proved(point: Point) -> bool:
    return point.status in (Status.OPTIMAL, Status.EQUILIBRIUM)


def best_value(points: Iterable[Point], sign: float) -> float | None:
    """Of a feasible point. An approximate one may look better than the optimum."""
    sound = (point for point in points if point.has_answer and point.status is not Status.APPROXIMATE)
    values = (point.objective for point in sound if point.objective is not None)
    return min(values, key=lambda value: sign * value, default=None)


def is_tied(value: float, best: float) -> bool:
    return isclose(value, best, rel_tol=_TIE, abs_tol=_TIE_AT_ZERO)


def rank_points(points: Mapping[int, Point], sign: float) -> list[int]:
    """Proved answers by time, then the other plans by value, then bounds, then failures."""
    best = best_value(points.values(), sign)

    def standing(key: int) -> tuple[bool, bool, bool, float, float]:
        point = points[key]
        value = point.objective
        loss = 0.0
        if not (is_proved(point) or value is None or best is None or is_tied(value, best)):
            loss = abs(value - best)
        return not is_proved(point), not point.has_answer, point.status is not Status.BOUND, loss, point.seconds

    return sorted(points, key=standing)
