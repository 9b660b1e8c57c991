"""Two players' best replies to one another, and where replying in turn leads from a start that the user moves."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Response, Result, Status
from saddlepoint.views.charts.extent import around
from saddlepoint.views.charts.figure import NEUTRAL, Chart, Figure, Line, Picker, Point, Scale, Strokes
from saddlepoint.views.charts.kinds.common import entry_titles, is_integer
from saddlepoint.views.charts.kinds.responses import response_line
from saddlepoint.views.common.best_response_path import curves_overlap, interpolate_response, iterate_best_responses
from saddlepoint.views.common.entries import by_name, tables_with_role
from saddlepoint.views.common.game_questions import BestResponseQuestion
from saddlepoint.views.common.players import player_titles
from saddlepoint.views.common.questions import no_reply_text

_TITLE = "Each player's best reply to the other"
_MOST_ARROWS = 40
_OVERLAP = " Wherever the curves overlap, neither would move."
_ENDINGS = {
    "settles": "Replying in turn settles from this start.",
    "circles": "Replying in turn goes round in circles from this start.",
    "leaves": "From this start, a player has no reply on the chart.",
    "moves": "Replying in turn has not settled after hundreds of rounds.",
}


def charts(result: Result) -> Iterator[Chart]:
    owners = result.players or {}
    names = list(owners)
    rival = next((place for place, name in enumerate(names) if owners[name] != owners[names[0]]), None)
    if rival is None or not result.check or any(len(mixture.options) > 2 for mixture in result.mixtures):
        return
    titles = tuple(entry_titles(result, names))
    yield Chart(
        "Replies",
        partial(_figure, result, owners),
        (Picker("Across", titles), Picker("Up", titles, default=rival)),
        asks=lambda across, up: BestResponseQuestion((names[across], names[up])),
    )


def _figure(
    result: Result, owners: dict[str, str], across: int, up: int, reply: Result | None, handle: Point | None = None
) -> Figure:
    pair = [list(owners)[across], list(owners)[up]]
    x_title, y_title = entry_titles(result, pair)
    if not (reply and reply.responses):
        is_one = owners[pair[0]] == owners[pair[1]]
        note = (
            "Both decisions belong to one player. Choose one of each of two players."
            if is_one
            else no_reply_text(reply)
        )
        return Figure(_TITLE, note, Scale(x_title), Scale(y_title), ())
    first, second = _curves(result, owners, *reply.responses)
    ups, acrosses = (interpolate_response(part, is_integer(result, *part.series)) for part in reply.responses)
    is_overlaid = curves_overlap(reply.responses[0].xs, acrosses, ups)
    marks = replace(first, large=is_overlaid and first.style == "curve"), second, _answer(result, pair)
    x, y = around([line.x for line in marks], 0.03), around([line.y for line in marks], 0.05)
    size = np.array([np.ptp(x), np.ptp(y)])
    start = _start(reply.responses, handle)
    path, ending = iterate_best_responses(start, acrosses, ups, size)
    held = " All other decisions stay as in the answer." * (len(owners) > 2 and len(result.mixtures) != 2)
    course = _ENDINGS[ending] + _OVERLAP * is_overlaid
    note = f"{course}\nDrag the start, or move it with the arrow keys.{held}"
    begun = Line("Start", path[:1, 0], path[:1, 1], NEUTRAL, "markers", large=True)
    scales = Scale(x_title, ends=x), Scale(y_title, ends=y)
    return Figure(_TITLE, note, *scales, (*marks, begun, _arrows(path, size)), start, paper_note=course + held)


def _curves(result: Result, owners: dict[str, str], to_across: Response, to_up: Response) -> Iterator[Line]:
    titles = player_titles(owners.values())
    for colour, part in enumerate((to_up, to_across)):
        [name] = part.series
        title = f"{titles[owners[name]]}'s best reply"
        yield response_line(part, name, title, colour, is_integer(result, part.name), part is to_up)


def _answer(result: Result, pair: list[str]) -> Line:
    values = by_name(tables_with_role(result, "decision"))
    x, y = (np.array([values[name]]) for name in pair)
    if result.status is Status.EQUILIBRIUM:
        return Line("Equilibrium", x, y, 2, role="equilibrium")
    return Line("Last point reached", x, y, 2)


def _start(responses: tuple[Response, ...], handle: Point | None) -> Point:
    """Within the decisions' ranges. At first it is near a corner, where there are replies and a way to go."""
    known = [part.xs[~np.isnan(*part.series.values())] for part in responses]
    known = [xs if len(xs) else part.xs for xs, part in zip(known, responses, strict=True)]
    wanted = handle or [xs[0] + share * np.ptp(xs) for xs, share in zip(known, (0.1, 0.85), strict=True)]
    x, y = (float(np.clip(value, part.xs[0], part.xs[-1])) for value, part in zip(wanted, responses, strict=True))
    return x, y


def _arrows(path: Floats, size: Floats) -> Strokes:
    starts, ends = path[:-1][:_MOST_ARROWS], path[1:][:_MOST_ARROWS]
    is_seen = np.abs((ends - starts) / size).max(axis=1) > 0.01
    return Strokes("Replies in turn", starts[is_seen], ends[is_seen], NEUTRAL, "arrows")
