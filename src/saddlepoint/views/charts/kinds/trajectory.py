"""Decisions on their way to an equilibrium: round by round, and in the plane of two of them."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Iteration, Result, Status
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.views.charts.figure import NEUTRAL, Chart, Figure, Line, Picker, Scale
from saddlepoint.views.charts.kinds.common import (
    MOST_LINES,
    ROUNDS,
    entry_parts,
    entry_titles,
    finite,
    largest,
    numbers_of,
    thin_trace,
)
from saddlepoint.views.common.entries import by_name

_MOST_CHOICES = 200


def charts(result: Result) -> Iterator[Chart]:
    trace = [entry for entry in thin_trace(result.trace) if entry.values]
    if not trace or not trace[-1].values:
        return
    names = list(islice(trace[-1].values, _MOST_CHOICES))
    minor = trace[-1].lower is not None or trace[-1].upper is not None  # then the bounds tell the story
    yield Chart("Trajectory", partial(_by_round, result, trace, names), minor=minor, rounds=numbers_of(trace))
    if len(names) > 1 and result.plane is None:  # the Region chart shows the path already
        titles = tuple(entry_titles(result, names))
        pickers = Picker("Across", titles), Picker("Up", titles, default=1)
        yield Chart("Plane", partial(_in_plane, result, trace, names), pickers, minor, rounds=numbers_of(trace))


def _by_round(result: Result, trace: list[Iteration], names: list[str]) -> Figure:
    moves = _path(trace[-1:], names)[0] - _path(trace[:1], names)[0]
    names = [names[place] for place in largest(moves, MOST_LINES)]
    rounds, path = finite([entry.iteration for entry in trace]), _path(trace, names)
    captions = {entry_parts(result, name)[0] for name in names}
    if len(captions) == 1:
        value, titles = (
            captions.pop(),
            [entry_parts(result, name)[1] or entry_titles(result, [name])[0] for name in names],
        )
    else:
        value, titles = "Value of the decision", entry_titles(result, names)
    lines = tuple(Line(title, rounds, path[:, place], place) for place, title in enumerate(titles))
    total = len(trace[-1].values or ())
    note = _ending(result) + (f" Only the {len(names)} that moved most are shown." if total > len(names) else "")
    return Figure("How the decisions moved, round by round", note, ROUNDS, Scale(value), lines)


def _in_plane(result: Result, trace: list[Iteration], names: list[str], across: int, up: int) -> Figure:
    pair = [names[across], names[up]]
    x, y = _path(trace, pair).T
    end = Line("Latest round", x[-1:], y[-1:], 1)
    if result.status is Status.EQUILIBRIUM:
        found = by_name(result.values)
        end_x, end_y = (finite([found.get(name)]) for name in pair)
        end = Line("Equilibrium", end_x, end_y, 1, role="equilibrium")
    marks = Line("Path", x, y, 0), Line("Start", x[:1], y[:1], NEUTRAL), end
    x_title, y_title = entry_titles(result, pair)
    return Figure("The path of two decisions", _ending(result), Scale(x_title), Scale(y_title), marks)


def _ending(result: Result) -> str:
    rounds = counted(result.trace[-1].iteration, "round")
    if result.status is Status.EQUILIBRIUM:
        if _arrived(result):
            return f"After {rounds}, nobody gains by changing alone."
        return f"After {rounds} this was no equilibrium. Explain says how one was found."
    return f"Where they stand after {rounds}."


def _arrived(result: Result) -> bool:
    """Whether the trace ends at the answer. It need not, if another method took over."""
    last = next(entry.values for entry in reversed(result.trace) if entry.values)
    found = by_name(result.values)
    ends = finite([found.get(name, value) for name, value in last.items()])
    return bool(np.abs(ends - list(last.values())).max() <= 0.02 * np.abs(ends).max() + ROUNDING)


def _path(trace: list[Iteration], names: list[str]) -> Floats:
    """A row per round, a column per name."""
    return np.array([finite([(entry.values or {}).get(name) for name in names]) for entry in trace])
