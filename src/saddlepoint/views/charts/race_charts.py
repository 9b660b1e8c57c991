"""A race as bars, and in a sentence. The methods come in the order of their standing."""

from collections.abc import Callable, Mapping

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.solvers.studies.point import Point
from saddlepoint.solvers.studies.race import best_value, is_proved, is_tied
from saddlepoint.views.charts.extent import around
from saddlepoint.views.charts.figure import Bars, Figure, Line, Scale
from saddlepoint.views.charts.kinds.common import finite
from saddlepoint.views.common.wording import duration

GUARANTEE_NAMES = {
    Guarantee.EXACT: "Exact",
    Guarantee.CONSERVATIVE: "Safe, maybe not best",
    Guarantee.RELAXATION: "A bound",
    Guarantee.APPROXIMATE: "Approximate",
    Guarantee.LOCAL: "May miss the best",
}
RaceResults = Mapping[str, Point]


def value_of(point: Point) -> float | None:
    """A game has no objective, so its first payoff stands in."""
    if not point.has_answer or point.status is Status.BOUND:
        return point.bound if point.status is Status.BOUND else None
    return next(iter(point.payoffs.values()), None) if point.objective is None else point.objective


def value_text(point: Point) -> str:
    is_bound = point.status is Status.BOUND and value_of(point) is not None
    return "bound " * is_bound + _bare_value(point, 6)


def _bare_value(point: Point, digits: int) -> str:
    if (value := value_of(point)) is None:
        return "solved" if point.has_answer else "no answer"
    return number(round(value, 9), digits)


def _by_promise(field: RaceResults, figure: Callable[[Point], float | None]) -> list[tuple[str, Floats, int]]:
    groups = [
        (
            words,
            finite([figure(p) if (p.guarantee or Guarantee.EXACT) is promise else None for p in field.values()]),
            colour,
        )
        for colour, (promise, words) in enumerate(GUARANTEE_NAMES.items())
    ]
    return [group for group in groups if not np.isnan(group[1]).all()]


def times(field: RaceResults) -> Figure:
    names = tuple(f"{name} · {_bare_value(point, 5)}" for name, point in field.items())
    marks = tuple(Bars(*group) for group in _by_promise(field, lambda point: float(f"{point.seconds:.2g}")))
    note = "A shorter bar is faster. Its colour says what the method promises, and its value stands under its name."
    return Figure(
        "How long each method took, and what it found",
        note,
        Scale("Method", names, names_all=True),
        Scale("Seconds"),
        marks,
    )


def values(field: RaceResults, caption: str) -> Figure:
    places, labels = (
        np.arange(len(field), dtype=np.float64),
        np.array([_bare_value(p, 5) for p in field.values()]),
    )
    marks = tuple(
        Line(words, places[~np.isnan(ys)], ys[~np.isnan(ys)], colour, "markers", tuple(labels[~np.isnan(ys)].tolist()))
        for words, ys, colour in _by_promise(field, value_of)
    )
    names = tuple(f"{name} · {duration(point.seconds)}" for name, point in field.items())
    note = "Marks at one height agree. Their colour says what the method promises, and its time stands under its name."
    return Figure(
        "What each method found, and how long it took",
        note,
        Scale("Method", names, names_all=True),
        Scale(caption, ends=around([mark.y for mark in marks], 0.25)),
        marks,
    )


def in_words(field: RaceResults, sign: float) -> str:
    name, winner = next(iter(field.items()))
    if not winner.has_answer:
        return "No method found an answer."
    best, time = best_value(field.values(), sign), duration(winner.seconds)
    if is_proved(winner):
        words = (
            f"“{name}” is the fastest to "
            f"{'find an equilibrium' if winner.status is Status.EQUILIBRIUM else 'prove the best answer'}, in {time}."
        )
    else:
        words = f"No method proved its answer. “{name}” found the best one, in {time}."
    if best is None:
        return (
            f"{words} Of {counted(len(field), 'method')}, {sum(point.has_answer for point in field.values())} found "
            "an answer."
        )
    agreeing = sum(
        point.has_answer and point.objective is not None and is_tied(point.objective, best) for point in field.values()
    )
    return f"{words} Of {counted(len(field), 'method')}, {agreeing} reached {number(round(best, 9))}."
