"""One decision of a leader and one of a follower: the region, the reaction within it, and a planner's choice."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.base.phrases import amount, caption_and_unit
from saddlepoint.model.core.result import Cooperation, Plane, Result
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.views.charts.figure import Chart, Figure, Line
from saddlepoint.views.charts.kinds.common import is_integer
from saddlepoint.views.charts.kinds.plane import region_figure
from saddlepoint.views.charts.kinds.responses import response_line
from saddlepoint.views.common.bilevel import has_leader_follower_plane, reaction_question
from saddlepoint.views.common.questions import no_reply_text

_TITLE = "What the rules allow, and how the follower reacts"


def charts(result: Result) -> Iterator[Chart]:
    if result.plane and has_leader_follower_plane(result):
        yield Chart("Region", partial(_figure, result, result.plane), asks=partial(reaction_question, result, 0))


def _figure(result: Result, plane: Plane, reply: Result | None) -> Figure:
    ground = replace(region_figure(result, plane), title=_TITLE)
    if not (reply and reply.responses):
        return replace(ground, note=no_reply_text(reply))
    moves = reply.responses[1]
    [name] = moves.series
    reaction = response_line(moves, name, "Follower's reaction", 2, is_turned=name == plane.names[0])
    reaction = replace(reaction, role="response")
    if is_integer(result, moves.name):
        reaction = replace(reaction, style="markers")
    *behind, answer = ground.marks
    marks = (*behind, reaction, *_planner(plane, reply.cooperation), answer)
    note = f"The leader must pick from the reaction. {_planner_in_words(result, reply)}"
    return replace(ground, note=note.strip(), marks=marks)


def _planner(plane: Plane, found: Cooperation | None) -> Iterator[Line]:
    if found:
        x, y = (np.array([found.values[name]]) for name in plane.names)
        yield Line("Central planner", x, y, 4, "markers", large=True, role="planner")


def _planner_in_words(result: Result, reply: Result) -> str:
    found, goal = reply.cooperation, result.goal
    if found is None or goal is None:
        return ""
    if found.total - found.selfish <= ROUNDING * max(1.0, abs(found.selfish)):
        return "Choosing for both, it could do no better."
    sign, unit = 1 if goal.sense == "maximize" else -1, caption_and_unit(goal.label, goal.name)[1]
    planned, led = (amount(round(sign * value, 9) + 0.0, unit, 4) for value in (found.total, found.selfish))
    return f"Choosing for both, it would get {planned} in place of {led}."
