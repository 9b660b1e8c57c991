"""A model of two decisions: where it is feasible, how its objective runs, and the answer."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from saddlepoint.model.core.result import Plane, Result, Status
from saddlepoint.views.charts.contours import round_levels, segments
from saddlepoint.views.charts.figure import NEUTRAL, Chart, Contours, Figure, Line, Mark, Region, Scale
from saddlepoint.views.charts.kinds.common import entry_titles, finite, goal_title
from saddlepoint.views.common.bilevel import has_leader_follower_plane


def charts(result: Result) -> Iterator[Chart]:
    if result.plane is not None and not has_leader_follower_plane(result):
        yield Chart("Region", partial(region_figure, result, result.plane))


def region_figure(result: Result, plane: Plane) -> Figure:
    across, up = (
        Scale(title, whole=plane.dots is not None, ends=(float(axis[0]), float(axis[-1])))
        for title, axis in zip(entry_titles(result, plane.names), (plane.xs, plane.ys), strict=True)
    )
    marks = (*_ground(result, plane), *_points(result, plane))
    return Figure("The plans that the rules allow", _note(result, plane), across, up, marks)


def _ground(result: Result, plane: Plane) -> Iterator[Mark]:
    xs, ys, objective = plane.xs, plane.ys, finite(plane.objective)
    yield Region("Inequalities hold" if plane.lines else "Allowed", xs, ys, plane.excess, 0)
    inside = objective[plane.excess <= 0]
    if levels := round_levels(inside if inside.size > objective.size / 10 else objective):
        yield Contours(goal_title(result), xs, ys, objective, levels, NEUTRAL, labelled=True)
        if _has_answer(result, plane) and result.objective is not None and _is_reached(plane, result.objective):
            yield Contours("As good as the answer", xs, ys, objective, (result.objective,), 1, dashed=True)
    for place, line in enumerate(plane.lines, 1):
        yield Contours(f"Equality {place}" if len(plane.lines) > 1 else "Equality holds", xs, ys, line, (0.0,), 2)


def _is_reached(plane: Plane, level: float) -> bool:
    """At a peak, the answer's contour is the answer alone."""
    return len(segments(plane.xs, plane.ys, finite(plane.objective), level)) > 8


def _points(result: Result, plane: Plane) -> Iterator[Line]:
    if plane.dots is not None and len(plane.dots):
        yield Line("Whole-number plans", plane.dots[:, 0], plane.dots[:, 1], 0, "dots")
    if plane.path is not None:
        yield Line("Path of the method", plane.path[:, 0], plane.path[:, 1], 3)
    if plane.answer and _has_answer(result, plane):
        x, y = np.array(plane.answer)[:, None]
        yield Line("Answer" if result.has_answer else "Last point", x, y, 1)


def _has_answer(result: Result, plane: Plane) -> bool:
    return plane.answer is not None and result.status is not Status.BOUND


def _note(result: Result, plane: Plane) -> str:
    if result.status is Status.INFEASIBLE:
        return "No point meets every rule."
    where = "on the green curve, within the shaded region" if plane.lines else "in the shaded region"
    note = f"A plan must {'be a dot' if plane.dots is not None else 'lie'} {where}."
    better = "Higher" if result.goal and result.goal.sense == "maximize" else "Lower"
    return f"{note} Grey lines join plans of equal value. {better} is better." if result.goal else note
