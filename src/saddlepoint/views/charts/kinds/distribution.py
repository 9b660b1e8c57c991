"""The worst-case distribution beside the nominal one: of each unknown, and of what results."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.base.phrases import number, probability
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Result
from saddlepoint.views.charts.figure import NEUTRAL, Chart, Columns, Figure, Picker, Scale, Strokes, StrokeStyle
from saddlepoint.views.charts.kinds.common import line_picker
from saddlepoint.views.charts.spread import Bins, bins_for, in_view, summary
from saddlepoint.views.common.distribution_cases import NOMINAL, Case, Quantity, cases_of, unknown_titles
from saddlepoint.views.common.distribution_sentences import (
    ambiguity_set_note,
    chance_in_words,
    join_sentences,
    off_chart,
)

_NEGLIGIBLE = 1e-4  # of the largest figure
_USUAL_TAIL = 0.1  # for a line with no `cvar` and no limit of its own
_FIGURES: tuple[tuple[str, int, StrokeStyle], ...] = (("Mean", 0, "solid"), ("VaR", 2, "dashed"), ("CVaR", 3, "dotted"))


def charts(result: Result) -> Iterator[Chart]:
    cases = cases_of(result)
    if cases:
        pickers = (line_picker(cases), Picker("Show", unknown_titles(cases[0].found)))
        yield Chart("Distribution", partial(_of_unknown, cases), pickers)
    if valued := [case for case in cases if case.found.outcomes is not None]:
        yield Chart("Outcome", partial(_of_outcome, valued), (line_picker(valued),))


def _of_unknown(cases: list[Case], line: int, which: int) -> Figure:
    case = cases[line]
    title = "The distribution" if case.is_known else "The worst distribution"
    return _figure(f"{title} that “{case.title}” must face", "", case, case.unknown(which), has_edge=False)


def _of_outcome(cases: list[Case], line: int) -> Figure:
    case, outcome = cases[line], cases[line].outcome
    assert outcome
    lead = chance_in_words(case) or "Below zero there is room to spare." * case.has_edge
    return _figure(f"How “{case.title}” may turn out", lead, case, outcome, case.has_edge)


def _figure(title: str, lead: str, case: Case, quantity: Quantity, has_edge: bool) -> Figure:
    shown = in_view(quantity.values, case.series.values())
    bins, share = bins_for(quantity.values[shown]), _tail_share(case)
    columns = [_columns(name, bins, weights[shown]) for name, weights in case.series.items()]
    top = 1.12 * max(float(mark.heights.max()) for mark in columns)
    limit = replace(_upright("Limit", 0.0, top, 6, "solid"), role="limit")
    marks = [*_figures(case, quantity, share, top), *[limit] * has_edge]
    end = "highest" if quantity.side > 0 else "lowest"
    tail = f"VaR is where the {end} {probability(share)} begin, and CVaR is their average."
    note = join_sentences(lead, tail, ambiguity_set_note(case), off_chart(case, shown, quantity.values))
    return Figure(title, note, Scale(quantity.title), Scale("Chance (%)", ends=(0.0, top)), (*columns, *marks))


def _columns(series: str, bins: Bins, weights: Floats) -> Columns:
    heights = 100 * bins.heights(weights)
    if series == NOMINAL:
        return Columns(series, bins.middles, heights, bins.width, NEUTRAL, bins.is_exact, role="nominal")
    return Columns(series, bins.middles, heights, bins.width, 1, bins.is_exact, role="worst")


def _tail_share(case: Case) -> float:
    limit = case.found.chance.limit if case.found.chance else None
    return case.found.tail or (limit if limit and 0 < limit < 1 else _USUAL_TAIL)


def _figures(case: Case, quantity: Quantity, share: float, top: float) -> Iterator[Strokes]:
    """The lines stand at the worst case. The nominal figures are only written, as six lines would be a thicket."""
    *usual, worst = (summary(quantity.values, weights, share, quantity.side) for weights in case.series.values())
    for place, (name, colour, style) in enumerate(_FIGURES):
        beside = "".join(f" (nominal {_tidy(figures[place], worst)})" for figures in usual)
        yield _upright(f"{name} {_tidy(worst[place], worst)}{beside}", worst[place], top, colour, style)


def _tidy(value: float, among: tuple[float, ...]) -> str:
    """A solver's noise around zero is no figure."""
    return number(value if abs(value) > _NEGLIGIBLE * max(map(abs, among)) else 0.0, 4)


def _upright(name: str, x: float, top: float, colour: int, style: StrokeStyle) -> Strokes:
    return Strokes(name, np.array([[x, 0.0]]), np.array([[x, top]]), colour, style)
