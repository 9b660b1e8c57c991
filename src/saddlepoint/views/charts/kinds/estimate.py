"""An objective that was estimated from samples, as its confidence interval."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.result import Result
from saddlepoint.views.charts.figure import Chart, Figure, Line, Scale, Strokes
from saddlepoint.views.charts.kinds.common import goal_title
from saddlepoint.views.common.distribution_sentences import interval_in_words


def charts(result: Result) -> Iterator[Chart]:
    if result.interval and result.objective is not None and result.interval[1] > result.interval[0]:
        yield Chart("Estimate", partial(_figure, goal_title(result), result.objective, result.interval))


def _figure(title: str, middle: float, interval: tuple[float, float]) -> Figure:
    low, high = interval
    starts, ends = (
        np.array([(low, 0), (low, -0.06), (high, -0.06)]),
        np.array([(high, 0), (low, 0.06), (high, 0.06)]),
    )
    marks = (
        Strokes("95 % confidence interval", starts, ends, 1, "dashed"),
        Line("Estimate", np.array([middle]), np.zeros(1), 1, "rings", (f"about {number(middle)}",)),
    )
    across = Scale(title, ends=(low - (high - low) / 2, high + (high - low) / 2))
    note = interval_in_words(interval)
    return Figure("An estimate, not a proved answer", note, across, Scale("From samples", ("This plan",)), marks)
