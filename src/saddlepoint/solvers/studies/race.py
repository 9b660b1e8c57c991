"""Every method that fits a model, on that model."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import isclose

from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.methods import Choice
from saddlepoint.solvers.studies.point import Point


def entrants(choices: Iterable[Choice]) -> list[Choice]:
    return [choice for choice in choices if choice.reason is None]


def heat(job: Job, method: str, seconds: float) -> Job:
    return replace(job, method=method, options={**job.options, "time_limit": repr(seconds)})


def is_proved(point: Point) -> bool:
    return point.status in (Status.OPTIMAL, Status.EQUILIBRIUM)


def best_value(points: Iterable[Point], sign: float) -> float | None:
    """Of a plan that meets the rules. An approximate one may look better than any can be."""
    sound = (point for point in points if point.has_answer and point.status is not Status.APPROXIMATE)
    return min((p.objective for p in sound if p.objective is not None), key=lambda value: sign * value, default=None)


def ties(value: float, best: float) -> bool:
    return isclose(value, best, rel_tol=1e-5, abs_tol=1e-7)


def ranked(points: Mapping[int, Point], sign: float) -> list[int]:
    """Proved answers by time, then the other plans by value, then bounds, then failures."""
    best = best_value(points.values(), sign)

    def standing(key: int) -> tuple[bool, bool, bool, float, float]:
        point = points[key]
        value = point.objective
        loss = 0.0 if is_proved(point) or value is None or best is None or ties(value, best) else abs(value - best)
        return not is_proved(point), not point.has_answer, point.status is not Status.BOUND, loss, point.seconds

    return sorted(points, key=standing)
