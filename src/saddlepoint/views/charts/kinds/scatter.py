"""The points of a distribution in two quantities, with arrows for the weight that a transport moves."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from saddlepoint.model.base.phrases import probability
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Result
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.views.charts.extent import around
from saddlepoint.views.charts.figure import NEUTRAL, Chart, Figure, Line, Picker, Scale, Strokes
from saddlepoint.views.charts.kinds.common import largest, line_picker
from saddlepoint.views.charts.spread import in_view
from saddlepoint.views.common.distribution_cases import NOMINAL, Case, Quantity, cases_of, unknown_titles
from saddlepoint.views.common.distribution_sentences import ambiguity_set_note, join_sentences, off_chart

_SHORTEST_ARROW = 1e-4  # of the chart's size
_MOST_POINTS, _MOST_ARROWS = 600, 24
_MOST_REGIMES = 6  # more colours could not be told apart
_HEAVY = 0.01  # a point of this much weight is always drawn


def charts(result: Result) -> Iterator[Chart]:
    cases = cases_of(result)
    if not cases:
        return
    titles = (*unknown_titles(cases[0].found), *["Outcome"] * all(case.outcome for case in cases))
    if len(titles) > 1:
        pickers = (line_picker(cases), Picker("Across", titles), Picker("Up", titles, 1))
        yield Chart("Scatter", partial(_figure, cases), pickers)


def _quantity(case: Case, place: int) -> Quantity:
    return case.outcome if place == len(case.found.names) and case.outcome else case.unknown(place)


def _figure(cases: list[Case], line: int, across: int, up: int) -> Figure:
    case = cases[line]
    pair = _quantity(case, across), _quantity(case, up)
    points = np.column_stack([quantity.values for quantity in pair])
    shown = in_view(points[:, 0], case.series.values()) & in_view(points[:, 1], case.series.values())
    box = np.array([around([values], 0.08) for values in points[shown].T]).T
    arrows, moves, touched = _arrows(case, points, box)
    drawn = _thinned(shown, np.union1d(touched, np.flatnonzero(case.found.weights >= _HEAVY)))
    dots = [_dots(name, points[drawn], weights[drawn]) for name, weights in case.series.items()]
    if len(dots) == 1 and 1 < len(set(case.found.regimes)) <= _MOST_REGIMES:
        dots = list(_dots_by_regime(case, points, drawn))
    count = f"{len(drawn):,} of {shown.sum():,} points are drawn." if len(drawn) < shown.sum() else ""
    note = join_sentences("A larger mark is likelier.", moves, count, ambiguity_set_note(case), off_chart(case, shown))
    x, y = (Scale(quantity.title, ends=(low, high)) for quantity, (low, high) in zip(pair, box.T, strict=True))
    return Figure(f"Where the weight lies for “{case.title}”", note, x, y, (*dots, *arrows))


def _thinned(shown: Mask, kept: Ints) -> Ints:
    """An even sample, which keeps the proportions true, and the points that must be kept."""
    places = np.flatnonzero(shown)
    if len(places) <= _MOST_POINTS:
        return places
    even = np.linspace(0, len(places) - 1, _MOST_POINTS - len(kept)).astype(np.int64)
    return np.union1d(places[even], kept[shown[kept]])


def _dots(name: str, points: Floats, weights: Floats) -> Line:
    live = weights > EXACT
    x, y = points[live].T
    if name == NOMINAL:
        return Line(name, x, y, NEUTRAL, "dots", chances=100 * weights[live], role="nominal")
    return Line(name, x, y, 1, "rings", chances=100 * weights[live], role="worst")


def _dots_by_regime(case: Case, points: Floats, drawn: Ints) -> Iterator[Line]:
    weights, regimes = case.found.weights, np.array(case.found.regimes)
    for colour, regime in enumerate(dict.fromkeys(case.found.regimes)):
        own = drawn[(regimes[drawn] == regime) & (weights[drawn] > EXACT)]
        yield Line(
            f"Worst case: {EntryName.parse(regime).spaced_subscript}",
            points[own, 0],
            points[own, 1],
            colour,
            "rings",
            chances=100 * weights[own],
        )


def _arrows(case: Case, points: Floats, box: Floats) -> tuple[list[Strokes], str, Ints]:
    """The arrows, a sentence on them, and the points at their ends."""
    origins, weights = case.found.origins, case.found.weights
    if origins is None or case.is_known:
        return [], "", np.zeros(0, np.int64)
    steps = points - points[origins]
    lengths = np.linalg.norm(steps / (box[1] - box[0]), axis=1)
    moved = np.flatnonzero((lengths > _SHORTEST_ARROW) & (weights > EXACT))
    if not len(moved):
        return [], "No weight moves in these two.", moved
    words = f"Arrows show {probability(float(weights[moved].sum()))} of the weight moving"
    words += f"; the {_MOST_ARROWS} largest of {len(moved):,} moves are drawn." if len(moved) > _MOST_ARROWS else "."
    moved = moved[largest((weights * lengths)[moved], _MOST_ARROWS)]
    starts = points[origins[moved]]
    arrows = Strokes("Weight moved", starts, _within(box, starts, steps[moved]), 0, "arrows")
    return [arrows], words, np.append(moved, origins[moved])


def _within(box: Floats, starts: Floats, steps: Floats) -> Floats:
    """Where each step ends, or leaves the box, so that its head stays in sight."""
    room = np.where(steps > 0, box[1], box[0]) - starts
    shares = np.divide(room, steps, out=np.ones_like(steps), where=steps != 0)
    return np.asarray(starts + steps * shares.min(axis=1, keepdims=True).clip(0, 1))
