"""A nested search: the bounds on each round's plan, between those on the best plan."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Iteration, Result
from saddlepoint.views.charts.figure import Chart, Figure, Line, Scale
from saddlepoint.views.charts.kinds.common import finite, goal_title

_MOST_ROUNDS = 30
_NOTE = (
    "In each round an inner search closes in on the worst case of that round's plan. "
    "The outer bounds then close in on the best plan."
)


def charts(result: Result) -> Iterator[Chart]:
    if any(entry.inner for entry in result.trace):
        yield Chart("Inner search", partial(_figure, result))


def _figure(result: Result) -> Figure:
    trace = result.trace[-_MOST_ROUNDS:]
    rounds = finite([entry.iteration for entry in trace])
    x, lower, upper = np.vstack([_steps(entry) for entry in trace if entry.inner]).T
    marks = (
        Line("Inner upper bound", x, upper, 3, "broken", large=True),
        Line("Inner lower bound", x, lower, 2, "broken"),
        Line("Outer upper bound", rounds, finite([entry.upper for entry in trace]), 1),
        Line("Outer lower bound", rounds, finite([entry.lower for entry in trace]), 0),
    )
    note = _NOTE + (f" The last {len(trace)} rounds are shown." if len(trace) < len(result.trace) else "")
    return Figure("Inner and outer bounds", note, Scale("Round", whole=True), Scale(goal_title(result)), marks)


def _steps(entry: Iteration) -> Floats:
    """A row for each inner step, spread out so that the last stands at its round, and then a gap."""
    bounds = finite([end for ends in entry.inner or () for end in ends]).reshape(-1, 2)
    x = entry.iteration - 0.8 * np.arange(len(bounds))[::-1] / len(bounds)
    return np.vstack([np.column_stack([x, bounds]), [entry.iteration + 0.1, np.nan, np.nan]])
