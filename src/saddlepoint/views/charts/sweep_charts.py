"""A sweep as a curve or a heat map, and in a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from saddlepoint.model.authoring.analysis import Analysis
from saddlepoint.model.base.phrases import counted, listed, number, percent
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.runs.studies import SolvedPoint, SweepRecord, Varied
from saddlepoint.solvers.studies.grid import Variation, grid
from saddlepoint.solvers.studies.sweep import Sweep
from saddlepoint.views.charts.extent import around
from saddlepoint.views.charts.figure import NEUTRAL, Bars, Figure, Heat, Line, Mark, Scale, Strokes
from saddlepoint.views.charts.kinds.common import finite
from saddlepoint.views.charts.plan_changes import Change, Depth, plan_change
from saddlepoint.views.charts.study_captions import OBJECTIVE, RELATIVE, describe_variation, outputs

_FLAT = 1e-5  # a smaller step neither rises nor falls
_MOST_TOLD = 2  # changes of plan, in a sentence


@dataclass
class SweepResults:
    """`titles` name what is varied, and `now` is the model's own value of the first."""

    variations: Sequence[Variation]
    titles: list[str]
    now: float
    outputs: dict[str, str]
    points: dict[int, SolvedPoint] = field(default_factory=dict)
    sweep: Sweep | None = None  # what would solve more points; one from the library has none

    def __post_init__(self) -> None:
        self.grid = grid(self.variations)
        self._changes: dict[tuple[int, int], Change] = {}

    @classmethod
    def begin(cls, sweep: Sweep, analysis: Analysis) -> "SweepResults":
        titles, nows = zip(*(describe_variation(found, analysis) for found in sweep.variations), strict=True)
        drawable = outputs(analysis.problem) if analysis.problem else {OBJECTIVE: "Objective"}
        return cls(sweep.variations, list(titles), nows[0], drawable, sweep=sweep)

    @classmethod
    def restore(cls, record: SweepRecord) -> "SweepResults":
        variations = [Variation(found.key, found.values, found.is_relative) for found in record.variations]
        points = {place: point for place, point in enumerate(record.points) if point}
        return cls(variations, list(record.titles), record.now, record.outputs, points)

    def record(self) -> SweepRecord:
        variations = tuple(Varied(found.key, found.values, found.is_relative) for found in self.variations)
        points = tuple(map(self.points.get, range(len(self.grid))))
        return SweepRecord(variations, tuple(self.titles), self.now, self.outputs, points)

    @property
    def pending(self) -> list[int]:
        return [place for place in range(len(self.grid)) if place not in self.points]

    def setting(self, place: int) -> tuple[str, ...]:
        return tuple(found.shown(value) for found, value in zip(self.variations, self.grid[place], strict=True))

    def values(self, output: str) -> Floats:
        return finite([_value(self.points.get(place), output) for place in range(len(self.grid))])

    def steps(self) -> dict[tuple[int, int], Change]:
        """From each point with a plan to the next: along the last key, and from the first of each run of it."""
        last = self.variations[-1]
        width, ranks = len(last.values), _ranks(last)
        firsts = _ranks(self.variations[0]) if len(self.variations) > 1 else [0]
        lines = [[first * width + rank for rank in ranks] for first in firsts]
        planned = [[p for p in line if p in self.points and self.points[p].plan] for line in lines]
        pairs = [pair for line in ([line[0] for line in planned if line], *planned) for pair in pairwise(line)]
        for before, after in (pair for pair in pairs if pair not in self._changes):
            self._changes[before, after] = plan_change(self.points[before], self.points[after])
        return {pair: self._changes[pair] for pair in pairs}


def _ranks(variation: Variation) -> list[int]:
    places = range(len(variation.values))
    return sorted(places, key=lambda place: float(variation.values[place])) if variation.is_numeric else list(places)


def _turning_points(swept: SweepResults) -> dict[tuple[int, int], Change]:
    """The steps with the deepest kind of change that the sweep has."""
    steps = swept.steps()
    deepest = max((change.depth for change in steps.values()), default=Depth.NONE)
    return {pair: change for pair, change in steps.items() if change.depth == deepest != Depth.NONE}


def plan_cells(swept: SweepResults) -> list[str]:
    """For each point, how its plan differs from the one before."""
    told = {}
    for (before, after), change in swept.steps().items():
        is_above = after == before + 1
        against = "" if is_above else f"Against {' and '.join(swept.setting(before))}: "
        told[after] = against + (change.words or ("Same plan" if is_above else "same plan"))
    return [told.get(place, "") for place in range(len(swept.grid))]


def plan_in_words(swept: SweepResults) -> str:
    return f"{_turns_in_words(swept)} {_dead_ends_in_words(swept)}".strip()


def _dead_ends_in_words(swept: SweepResults) -> str:
    """Where the rules cannot be met, which is the largest change that a plan can undergo."""
    dead = {place for place, point in swept.points.items() if point.status == Status.INFEASIBLE}
    if not dead:
        return ""
    first, *others = swept.variations
    if others:
        return f"No plan meets every rule at {len(dead):,} of {counted(len(swept.grid), 'point')}."
    spans = []
    for is_dead, places in groupby(_ranks(first), dead.__contains__):
        settings = [swept.setting(place)[0] for place in places if is_dead]
        is_range = first.is_numeric and len(settings) > 2
        spans += [f"any point from {settings[0]} to {settings[-1]}"] if is_range else settings
    return f"No plan meets every rule at {listed(spans, most=4)}."


def _turns_in_words(swept: SweepResults) -> str:
    steps, turns = swept.steps(), _turning_points(swept)
    if not turns:
        return "The plan is the same at every point that has one." if steps else ""
    if len(swept.variations) > 1:
        return f"The plan changes at {len(turns):,} of {counted(len(steps), 'step')}; the table says how."
    if len(turns) == len(steps) > 1:
        if len(kinds := {change.words for change in turns.values()}) == 1:
            return f"The plan changes at every step ({kinds.pop()})."
        if len(steps) > _MOST_TOLD:
            return "The plan changes at every step."
    told = [
        f"between {swept.setting(before)[0]} and {swept.setting(after)[0]} ({change.words})"
        for (before, after), change in list(turns.items())[:_MOST_TOLD]
    ]
    more = f", and at {counted(len(turns) - len(told), 'later step')}" * (len(turns) > len(told))
    shifts = sum(change.depth != Depth.NONE for change in steps.values()) > len(turns)
    return f"The plan changes {' and '.join(told)}{more}." + " At other steps it is only adjusted." * shifts


def _value(point: SolvedPoint | None, output: str) -> float | None:
    if point is None:
        return None
    if output == OBJECTIVE:
        return point.bound if point.objective is None and point.status == "bound" else point.objective
    return point.payoffs.get(output, point.values.get(output)) if point.has_answer else None


def figure(swept: SweepResults, output: str) -> Figure:
    values, caption, (first, *others) = (
        swept.values(output),
        swept.outputs.get(output, "Answer"),
        swept.variations,
    )
    title = (
        f"How “{caption}” depends on {'the two together' if others else f'“{swept.titles[0].removesuffix(RELATIVE)}”'}"
    )
    gaps = sum(bool(np.isnan(values[place])) for place in swept.points)
    note = f" {counted(gaps, 'gap')}: no answer there." if gaps else ""
    if others:
        rows = values.reshape(len(first.values), -1).T[::-1]
        scales = Scale(swept.titles[0], first.values), Scale(swept.titles[1], others[0].values[::-1])
        marks = (Heat(caption, rows),) if len(swept.points) > gaps else ()
        told = "Each cell is the model solved with that pair of values"
        return Figure(title, f"{told}; click one to open it.{note}", *scales, marks, paper_note=f"{told}.{note}")
    told = "Each point is the model solved afresh with that value"
    note, paper_note = f"{told}; click one to open it.{note}", f"{told}.{note}"
    if not first.is_numeric:
        across, bars = Scale(swept.titles[0], first.values), (Bars(caption, values, 0),)
        return Figure(title, note, across, Scale(caption), bars, paper_note=paper_note)
    xs = np.array(first.values, np.float64)
    order, (low, high) = xs.argsort(), around([values], 0.08)
    lines: list[Mark] = [Line("Solved", xs[order], values[order], 0, "broken")]
    if (turns := [after for _, after in _turning_points(swept)]) and len(turns) < len(swept.steps()):
        lines.append(Line("The plan has changed", xs[turns], values[turns], 1, "rings", large=True))
    if xs.min() <= swept.now <= xs.max():
        ends = np.array([[swept.now, low]]), np.array([[swept.now, high]])
        own = "As in the model" if first.is_relative else f"The model's own value, {number(swept.now)}"
        lines.append(Strokes(own, *ends, NEUTRAL, "dashed"))
    curves = tuple(lines) if len(swept.points) > gaps else ()
    return Figure(title, note, Scale(swept.titles[0]), Scale(caption), curves, paper_note=paper_note)


def place_at(swept: SweepResults, x: float, y: float) -> int | None:
    first, *others = swept.variations
    if first.is_numeric and not others:
        return next((place for place, text in enumerate(first.values) if float(text) == x), None)
    height = len(others[0].values) if others else 1
    across, down = round(x), round(y) if others else 0
    return across * height + height - 1 - down if 0 <= across < len(first.values) and 0 <= down < height else None


def in_words(swept: SweepResults, output: str) -> str:
    return f"{_values_in_words(swept, output)} {plan_in_words(swept)}".strip()


def _values_in_words(swept: SweepResults, output: str) -> str:
    order = _ranks(swept.variations[0]) if len(swept.variations) == 1 else list(range(len(swept.grid)))
    values, points = swept.values(output).round(9)[order], list(map(swept.setting, order))
    known, caption = np.flatnonzero(~np.isnan(values)), swept.outputs.get(output, "The answer")
    if not len(known):
        return (
            "No point has a value to draw so far."
            if swept.pending
            else "No point has a value to draw; the table says why."
        )
    least, most = int(np.nanargmin(values)), int(np.nanargmax(values))
    if len(known) == 1:
        return f"{caption} is {number(values[least])} at {' and '.join(points[least])}."
    if np.isclose(values[least], values[most], rtol=ROUNDING):
        return f"{caption} stays at {number(values[least])}."
    steps = np.diff(values[known]) / np.ptp(values[known])
    if len(points[0]) > 1 or (steps.min() < -_FLAT and steps.max() > _FLAT):
        low, high = (f"{number(values[place])} (at {' and '.join(points[place])})" for place in (least, most))
        varied = " and ".join(f"“{title.removesuffix(RELATIVE)}”" for title in swept.titles)
        return f"{caption} ranges from {low} to {high}, as {varied} {'vary' if len(swept.titles) > 1 else 'varies'}."
    start, end = values[known[[0, -1]]]
    sign = "+" if end > start else "−"
    share = f" ({sign}{percent(abs(end / start - 1))})" if start > 0 and end >= 0 else ""
    level = next(place for place in known if abs(values[place] - end) <= ROUNDING * abs(end - start))
    rest = f" It no longer changes from {points[level][0]} on." if level != known[-1] else ""
    varied = swept.titles[0].removesuffix(RELATIVE)
    span = f"As “{varied}” goes from {points[known[0]][0]} to {points[known[-1]][0]}"
    return (
        f"{span}, “{caption}” {'rises' if end > start else 'falls'} from {number(start)} to {number(end)}{share}.{rest}"
    )
