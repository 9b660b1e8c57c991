"""A function beside the straight pieces that stood in for it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.core.result import Curve, Result, Status
from saddlepoint.views.charts.figure import NEUTRAL, Chart, Figure, Line, Picker, Scale
from saddlepoint.views.charts.kinds.common import entry_titles, finite


def charts(result: Result) -> Iterator[Chart]:
    if result.curves:
        picker = Picker("Show", tuple(curve.title for curve in result.curves))
        yield Chart("Pieces", partial(_figure, result), (picker,))


def _figure(result: Result, which: int) -> Figure:
    curve = result.curves[which]
    marks = [
        Line("Function as written", curve.xs, finite(curve.exact), NEUTRAL, "curve"),
        Line("Straight pieces", curve.corner_xs, finite(curve.corner_ys), 0),
    ]
    if curve.at is not None and result.status is not Status.BOUND:
        at = np.array([curve.at])
        marks.append(Line("Answer", at, np.interp(at, curve.corner_xs, curve.corner_ys), 1))
    [argument] = entry_titles(result, [curve.argument])
    return Figure("A function and its straight pieces", _note(curve), Scale(argument), Scale(curve.title), tuple(marks))


def _note(curve: Curve) -> str:
    errors = np.abs(curve.exact - np.interp(curve.xs, curve.corner_xs, curve.corner_ys))
    pieces = counted(int((np.diff(curve.corner_xs) > 0).sum()), "piece")
    worst = errors[np.isfinite(errors)].max(initial=0)
    return f"The solver saw {pieces} in place of the function. They are off by up to about {number(worst, 2)}."
