"""An iteration coming to rest: the prices of the shared rules, and the residual."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Iteration, Result
from saddlepoint.views.charts.figure import Chart, Figure, Line, Scale
from saddlepoint.views.charts.kinds.common import MOST_LINES, ROUNDS, finite, largest, numbers_of, thin_trace
from saddlepoint.views.common.entries import Titles


def price_charts(result: Result) -> Iterator[Chart]:
    if trace := [entry for entry in thin_trace(result.trace) if entry.prices]:
        yield Chart("Prices", partial(_prices, result, trace), rounds=numbers_of(trace))


def residual_charts(result: Result) -> Iterator[Chart]:
    trace = [entry for entry in thin_trace(result.trace) if entry.residual is not None]
    if sum(0 < (entry.residual or 0) < 1e299 for entry in trace) > 1:
        yield Chart("Residual", partial(_residual, trace), minor=not trace[-1].payoffs, rounds=numbers_of(trace))


def _prices(result: Result, trace: list[Iteration]) -> Figure:
    names = list(trace[-1].prices or ())
    path = np.array([finite([(entry.prices or {}).get(name) for name in names]) for entry in trace])
    symbols = {EntryName.parse(name).symbol for name in names}
    # A rule's unit is that of its amount, and not of its price.
    titles = Titles([replace(table, label=table.caption) for table in result.duals if table.name in symbols])
    rounds, shown = finite(numbers_of(trace)), largest(np.nan_to_num(np.abs(path)).max(axis=0), MOST_LINES)
    lines = tuple(Line(titles.short(names[k]), rounds, path[:, k], colour) for colour, k in enumerate(shown))
    note = "A price rises while its rule is broken, and falls while there is room."
    note += f" Only the {len(shown)} highest are shown." * (len(shown) < len(names))
    title = f"How the prices moved: {titles.shared}" if titles.shared else "How the prices of the shared rules moved"
    return Figure(title, note, ROUNDS, Scale("Price for each unit used"), lines)


def _residual(trace: list[Iteration]) -> Figure:
    residuals = finite([entry.residual for entry in trace])
    meaning = "the largest relative change in a round" if trace[-1].payoffs else "the method's measure of what is left"
    ending = f"After {counted(trace[-1].iteration, 'round')} it is {number(residuals[-1], 2)}"
    note = f"The residual is {meaning}. {ending}{', which a log scale cannot show' * bool(residuals[-1] == 0)}."
    line = Line("Residual", finite(numbers_of(trace)), residuals, 0)
    return Figure("How near each round came to rest", note, ROUNDS, Scale("Residual (log scale)", log=True), (line,))
