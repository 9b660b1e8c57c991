"""A sweep as a curve or a heat map, and in a sentence."""

from dataclasses import dataclass, field

import numpy as np

from saddlepoint.model.base.phrases import counted, number, percent
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.solvers.studies.point import Point
from saddlepoint.solvers.studies.sweep import Sweep
from saddlepoint.views.charts.extent import around
from saddlepoint.views.charts.figure import NEUTRAL, Bars, Figure, Heat, Line, Mark, Scale, Strokes
from saddlepoint.views.charts.kinds.common import finite
from saddlepoint.views.charts.study_captions import OBJECTIVE

_FLAT = 1e-5  # a smaller step neither rises nor falls


@dataclass
class SweepResults:
    """`titles` name what is varied, and `now` is the model's own value of the first."""

    sweep: Sweep
    titles: list[str]
    now: float
    outputs: dict[str, str]
    points: dict[int, Point] = field(default_factory=dict)

    @property
    def pending(self) -> list[int]:
        return [place for place in range(len(self.sweep.points)) if place not in self.points]

    def values(self, output: str) -> Floats:
        return finite([_value(self.points.get(place), output) for place in range(len(self.sweep.points))])


def _value(point: Point | None, output: str) -> float | None:
    if point is None:
        return None
    if output == OBJECTIVE:
        return point.bound if point.objective is None and point.status == "bound" else point.objective
    return point.payoffs.get(output, point.values.get(output)) if point.has_answer else None


def figure(swept: SweepResults, output: str) -> Figure:
    values, caption, (first, *others) = (
        swept.values(output),
        swept.outputs.get(output, "Answer"),
        swept.sweep.variations,
    )
    title = f"How “{caption}” depends on {'the two together' if others else f'“{swept.titles[0]}”'}"
    gaps = sum(bool(np.isnan(values[place])) for place in swept.points)
    note = f" {counted(gaps, 'gap')}: no answer there." if gaps else ""
    if others:
        rows = values.reshape(len(first.values), -1).T[::-1]
        scales = Scale(swept.titles[0], first.values), Scale(swept.titles[1], others[0].values[::-1])
        marks = (Heat(caption, rows),) if len(swept.points) > gaps else ()
        return Figure(
            title,
            f"Each cell is the model solved with that pair of values; click one to open it.{note}",
            *scales,
            marks,
        )
    note = f"Each point is the model solved afresh with that value; click one to open it.{note}"
    if not first.is_numeric:
        return Figure(title, note, Scale(swept.titles[0], first.values), Scale(caption), (Bars(caption, values, 0),))
    xs = np.array(first.values, np.float64)
    order, (low, high) = xs.argsort(), around([values], 0.08)
    lines: list[Mark] = [Line("Solved", xs[order], values[order], 0, "broken")]
    if xs.min() <= swept.now <= xs.max():
        ends = np.array([[swept.now, low]]), np.array([[swept.now, high]])
        lines.append(Strokes(f"The model's own value, {number(swept.now)}", *ends, NEUTRAL, "dashed"))
    curves = tuple(lines) if len(swept.points) > gaps else ()
    return Figure(title, note, Scale(swept.titles[0]), Scale(caption), curves)


def place_at(swept: SweepResults, x: float, y: float) -> int | None:
    first, *others = swept.sweep.variations
    if first.is_numeric and not others:
        return next((place for place, text in enumerate(first.values) if float(text) == x), None)
    height = len(others[0].values) if others else 1
    across, down = round(x), round(y) if others else 0
    return across * height + height - 1 - down if 0 <= across < len(first.values) and 0 <= down < height else None


def in_words(swept: SweepResults, output: str) -> str:
    values, points = swept.values(output).round(9), swept.sweep.points
    known, caption = np.flatnonzero(~np.isnan(values)), swept.outputs.get(output, "The answer")
    if not len(known):
        return (
            "No point has a value to draw so far."
            if swept.pending
            else "No point has a value to draw; the table says why."
        )
    least, most = int(np.nanargmin(values)), int(np.nanargmax(values))
    if np.isclose(values[least], values[most], rtol=ROUNDING):
        return f"{caption} stays at {number(values[least])}."
    steps = np.diff(values[known]) / np.ptp(values[known])
    if len(points[0]) > 1 or (steps.min() < -_FLAT and steps.max() > _FLAT):
        low, high = (f"{number(values[place])} (at {' and '.join(points[place])})" for place in (least, most))
        return f"{caption} ranges from {low} to {high}."
    start, end = values[known[[0, -1]]]
    sign = "+" if end > start else "−"
    share = f" ({sign}{percent(abs(end / start - 1))})" if start > 0 and end >= 0 else ""
    level = next(place for place in known if abs(values[place] - end) <= ROUNDING * abs(end - start))
    rest = f" It no longer changes from {points[level][0]} on." if level != known[-1] else ""
    span = f"As “{swept.titles[0]}” goes from {points[known[0]][0]} to {points[known[-1]][0]}"
    return (
        f"{span}, “{caption}” {'rises' if end > start else 'falls'} from {number(start)} to {number(end)}{share}.{rest}"
    )
