"""The bounds closing on the optimum: round by round, or second by second for a search that has no rounds."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Result
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.views.charts.extent import ends
from saddlepoint.views.charts.figure import Band, Chart, Figure, Line, Scale, step_corners
from saddlepoint.views.charts.kinds.common import ROUNDS, finite, goal_title, thin_trace
from saddlepoint.views.common.wording import duration, gap_text, has_rounds

_TITLE = "How the bounds closed in"


def charts(result: Result) -> Iterator[Chart]:
    trace = thin_trace(result.trace)
    if np.isfinite(finite([bound for entry in trace for bound in (entry.lower, entry.upper)])).any():
        is_brief = len(trace) == 1 or (not has_rounds(result) and 0 < result.seconds < 1 and bool(result.check))
        yield Chart("Convergence", partial(_figure, result), minor=is_brief and bool(result.values))


def _figure(result: Result) -> Figure:
    trace = thin_trace(result.trace)
    lower, upper = finite([entry.lower for entry in trace]), finite([entry.upper for entry in trace])
    gap = gap_text(upper[-1], lower[-1])
    note = f"The best value lies in the shaded gap, which is {'still open' if gap == '–' else gap} after"
    if has_rounds(result):
        rounds = finite([entry.iteration for entry in trace])
        marks = *_lines(result, rounds, lower, upper), Band("Gap", rounds, lower, upper, 0, role="gap")
        note = f"{note} {counted(trace[-1].iteration, 'round')}."
        return Figure(_TITLE, note, ROUNDS, Scale(goal_title(result)), marks)
    times = finite([entry.seconds for entry in trace])
    end = max(result.seconds, times[-1])  # the last values have held until now
    times = np.append(times, end)
    lower, upper = np.append(lower, lower[-1]), np.append(upper, upper[-1])
    lines = (replace(line, style="steps") for line in _lines(result, times, lower, upper))
    band = Band("Gap", *step_corners(times, lower), step_corners(times, upper)[1], 0, role="gap")
    value = Scale(goal_title(result), ends=_telling_range(times, lower, upper))
    return Figure(_TITLE, f"{note} {duration(end)}.", Scale("Time (s)"), value, (*lines, band))


def _lines(result: Result, x: Floats, lower: Floats, upper: Floats) -> tuple[Line, Line]:
    sides = [("upper", upper), ("lower", lower)]
    if result.goal and result.goal.sense == "maximize":
        sides.reverse()
    (primal_side, primal), (dual_side, dual) = sides
    return (
        Line(f"Best plan found ({primal_side} bound)", x, primal, 1, role="incumbent"),
        Line(f"Best possible ({dual_side} bound)", x, dual, 0, role="bound"),
    )


def _telling_range(times: Floats, lower: Floats, upper: Floats) -> tuple[float, float] | None:
    """A search's first guesses can be so wild that all later progress would look flat. They run off the plot."""
    settled = max(0, int(np.searchsorted(times, times[-1] / 4, "right")) - 1)
    low, high = ends([lower[settled:], upper[settled:]])
    if high - low <= ROUNDING * max(1.0, abs(high)):
        return None
    values, reach = np.concatenate([lower, upper]), 2 * (high - low)
    low, high = ends([values[(values >= low - reach) & (values <= high + reach)]])
    return low - 0.08 * (high - low), high + 0.08 * (high - low)
