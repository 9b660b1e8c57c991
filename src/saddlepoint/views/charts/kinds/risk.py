"""Each chance of failure against its limit, and the density ratios that give the worst one."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Chance, Result
from saddlepoint.views.charts.figure import NEUTRAL, Bars, Chart, Figure, Scale, Strokes
from saddlepoint.views.charts.kinds.common import MOST_BARS, finite, line_picker
from saddlepoint.views.common.distribution_cases import NOMINAL, WORST, Case, cases_of
from saddlepoint.views.common.distribution_sentences import (
    chance_in_words,
    is_violated,
    join_sentences,
    ratios_in_words,
)

_HEADROOM = 1.15


def charts(result: Result) -> Iterator[Chart]:
    cases = cases_of(result)
    if chances := [(case, case.found.chance) for case in cases if case.found.chance]:
        yield Chart("Risk", partial(_risks, chances))


def density_charts(result: Result) -> Iterator[Chart]:
    if cases := [case for case in cases_of(result) if case.found.regions]:
        yield Chart("Density", partial(_ratios, cases), (line_picker(cases),))


def _risks(chances: list[tuple[Case, Chance]]) -> Figure:
    shown = chances[:MOST_BARS]  # they come tightest first
    nominal, worst, limits = _percents(shown)
    is_known = all(case.is_known for case, _ in shown)
    bars = [Bars(NOMINAL, nominal, NEUTRAL, role="nominal")] * bool(np.isfinite(nominal).any() and not is_known)
    bars.append(Bars("Chance of failure" if is_known else WORST, worst, 1, role="" if is_known else "worst"))
    levels = [_levels("Limit", limits)] if np.isfinite(limits).any() else []
    count = f"The {len(shown)} tightest of {len(chances):,} are shown." if len(shown) < len(chances) else ""
    top = _HEADROOM * float(np.nanmax([nominal, worst, limits])) or 1.0
    return Figure(
        "The chance of failure against its limit" if levels else "The chance of failure",
        join_sentences(_tally([chance for _, chance in chances]), chance_in_words(shown[0][0]), count),
        Scale("Line", tuple(case.title for case, _ in shown)),
        Scale("Chance of failure (%)", ends=(0.0, top)),
        (*bars, *levels),
    )


def _percents(chances: list[tuple[Case, Chance]]) -> Floats:
    """Rows of nominal chances, worst ones and limits."""
    rows = [finite([chance.nominal, chance.worst, chance.limit]) for _, chance in chances]
    return np.asarray(100 * np.column_stack(rows))


def _tally(chances: list[Chance]) -> str:
    limited, broken = sum(chance.limit is not None for chance in chances), sum(map(is_violated, chances))
    if limited < 2:
        return ""
    return f"Over the limit: {broken} of {limited} lines." if broken else f"All {limited} lines keep to their limits."


def _levels(name: str, heights: Floats) -> Strokes:
    """A stroke across each category that has a height."""
    places = np.flatnonzero(np.isfinite(heights))
    starts, ends = (np.column_stack([places + shift, heights[places]]) for shift in (-0.46, 0.46))
    return Strokes(name, starts, ends, 6, "dashed")


def _ratios(cases: list[Case], line: int) -> Figure:
    case = cases[line]
    ratios = finite([part.ratio for part in case.found.regions])
    return Figure(
        f"How the worst distribution for “{case.title}” bends the reference",
        join_sentences(ratios_in_words(case), chance_in_words(case)),
        Scale("Region", tuple(part.region.capitalize() for part in case.found.regions)),
        Scale("Times as likely"),
        (Bars(WORST, ratios, 1, role="worst"), _levels("Reference", np.ones(len(ratios)))),
    )
