"""Payoffs and the followers' decisions as one decision of a leader varies."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.result import Response, Result, Table
from saddlepoint.views.charts.figure import NEUTRAL, Chart, Figure, Line, Picker, Scale
from saddlepoint.views.charts.kinds.common import MOST_LINES, entry_titles, finite, is_integer
from saddlepoint.views.charts.kinds.responses import response_line
from saddlepoint.views.common.bilevel import has_leader_follower_plane, has_plan, reaction_question
from saddlepoint.views.common.entries import Titles, by_name, tables_with_role
from saddlepoint.views.common.game_questions import ReactionQuestion
from saddlepoint.views.common.players import player_titles
from saddlepoint.views.common.questions import no_reply_text
from saddlepoint.views.common.wording import with_unit

_PAYOFFS, _REACTION = "What each gets as the leader's choice varies", "How the followers react"
Earners = dict[str, tuple[str, str]]  # a title and a unit for each objective


def charts(result: Result) -> Iterator[Chart]:
    if not (result.tiers and has_plan(result)) or result.worst_case:  # each outcome would have its own curve
        return
    vary = Picker("Vary", tuple(entry_titles(result, result.tiers.leading)), shared=True)
    asks = partial(_question, result)
    # A yes or no makes a curve of two points.
    minor = all(
        table.kind == "binary"
        for table in tables_with_role(result, "decision")
        if table.name not in result.tiers.following
    )
    if earners := _earners(result):
        show = Picker("Show", (*["Everyone"] * _is_comparable(earners), *(title for title, _ in earners.values())))
        yield Chart("Payoffs", partial(_payoffs, result, earners), (vary, show), minor, asks=asks)
    tables = [table for table in tables_with_role(result, "decision") if table.name in result.tiers.following]
    if tables and not has_leader_follower_plane(result):  # the Region chart shows it already
        show = Picker("Show", tuple(table.caption for table in tables))
        yield Chart("Reaction", partial(_reaction, result, tables), (vary, show), minor, asks=asks)


def _question(result: Result, varied: int, _: int) -> ReactionQuestion:
    return reaction_question(result, varied)


def _earners(result: Result) -> Earners:
    found = {}
    if goal := result.goal:
        found[goal.name] = caption_and_unit(goal.label, goal.name)
    pairs = ((name, table) for table in result.payoffs for name in table.index.names(table.name))
    tables = dict(islice(pairs, MOST_LINES - len(found)))
    for name, title in player_titles(tables).items():
        found[name] = f"{title}: {tables[name].caption}", tables[name].unit
    return found


def _is_comparable(earners: Earners) -> bool:
    return len(earners) > 1 and len({unit for _, unit in earners.values()}) == 1


def _payoffs(result: Result, earners: Earners, varied: int, which: int, reply: Result | None) -> Figure:
    which -= _is_comparable(earners)
    names = list(earners) if which < 0 else [list(earners)[which]]
    value = with_unit("Payoff or cost" if which < 0 else earners[names[0]][0], earners[names[0]][1])
    frame = _frame(result, _PAYOFFS, varied, value, reply)
    if not (reply and reply.responses and reply.responses[0].series):
        return frame
    goals = reply.responses[0]
    lines = [_line(result, goals, name, earners[name][0], list(earners).index(name)) for name in names]
    got = by_name(result.payoffs) | ({result.goal.name: result.objective} if result.goal else {})
    marks = _overlaid([*lines, _answer(result, goals, [got[name] for name in names])])
    if result.goal and result.goal.name in names and np.isfinite(worst := finite([result.pessimistic])).all():
        marks += (Line("If ties go against the leader", marks[-1].x[:1], worst, 0, "rings", role="pessimistic"),)
    return replace(frame, marks=marks)


def _reaction(result: Result, tables: list[Table], varied: int, which: int, reply: Result | None) -> Figure:
    table = tables[which]
    frame = _frame(result, _REACTION, varied, with_unit(table.caption, table.unit), reply)
    if not (reply and reply.responses and reply.responses[0].series):
        return frame
    moves, titles, chosen = reply.responses[1], Titles([table]), by_name([table])
    names = [name for name in moves.series if name in chosen]
    lines = [_line(result, moves, name, titles.short(name), colour) for colour, name in enumerate(names)]
    marks = _overlaid([*lines, _answer(result, moves, [chosen[name] for name in names])])
    more = f" Only the {len(names)} that move most are shown." * (len(names) < len(chosen))
    return replace(frame, note=frame.note + more, y=replace(frame.y, whole=table.kind != "continuous"), marks=marks)


def _frame(result: Result, title: str, varied: int, value: str, reply: Result | None) -> Figure:
    name = reaction_question(result, varied).name
    across = Scale(entry_titles(result, [name])[0], whole=is_integer(result, name))
    return Figure(title, _note(result, reply), across, Scale(value), ())


def _note(result: Result, reply: Result | None) -> str:
    if not (reply and reply.responses):
        return no_reply_text(reply)
    if not reply.responses[0].series:
        return "The followers have no reply that meets the rules at any value tried."
    note = "The followers reply afresh at each value."
    note += " Other decisions made first stay as in the answer." * bool(result.tiers and len(result.tiers.leading) > 1)
    has_gaps = np.isnan(next(iter(reply.responses[0].series.values()))).any()
    return note + " Where nothing is drawn, a rule would break." * bool(has_gaps)


def _line(result: Result, response: Response, name: str, title: str, colour: int) -> Line:
    line = response_line(response, name, title, colour)
    return replace(line, style="broken") if is_integer(result, response.name) else line


def _answer(result: Result, response: Response, values: list[float | None]) -> Line:
    at = by_name(tables_with_role(result, "decision"))[response.name]
    title = "Answer" if result.has_answer else "Last point"
    return Line(title, np.full(len(values), at), finite(values), NEUTRAL, "markers")


def _overlaid(lines: list[Line]) -> tuple[Line, ...]:
    """A line that a later one would hide, as in a max-min problem, is drawn wide."""
    *curves, answer = lines
    hidden = [
        any(np.allclose(line.y, later.y, equal_nan=True) for later in curves[place + 1 :])
        for place, line in enumerate(curves)
    ]
    return *(replace(line, large=is_hidden) for line, is_hidden in zip(curves, hidden, strict=True)), answer
