"""The charts of several runs, drawn over one another. Each run keeps one colour."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.result import Result, Table
from saddlepoint.views.charts.figure import Bars, Chart, Columns, Figure, Line, Mark, Picker, Scale
from saddlepoint.views.charts.kinds.common import MOST_BARS, finite, goal_title, largest
from saddlepoint.views.charts.registry import charts_for
from saddlepoint.views.common.grid import entry_title, index_title
from saddlepoint.views.common.wording import with_unit
from saddlepoint.views.compare.comparison import Comparison
from saddlepoint.views.compare.differences import difference_charts
from saddlepoint.views.compare.panels import Panel, Row

_OVERLAID = ("Convergence", "Distribution", "Outcome", "Mixtures", "Trajectory", "Prices", "Residual")
Names = Sequence[str]


def overlays(comparison: Comparison) -> list[Chart]:
    results, names = [run.result for run in comparison.runs], comparison.names
    panels = {panel.key: panel for panel in comparison.answers}
    amounts = [panels[key] for key in ("decisions", "payoffs", "recourse", "figures")]
    return [
        *difference_charts(results, names),
        *_symbols("Decisions", amounts, names),
        *_objective(results, names),
        *_symbols("Worst case", [panels["worst_case"]], names),
        *_shared(results, names),
    ]


def _objective(results: Sequence[Result], names: Names) -> Iterator[Chart]:
    values, titles = finite([result.objective for result in results]), {goal_title(one) for one in results if one.goal}
    if np.isfinite(values).any() and len(titles) == 1:
        places = np.arange(len(names))
        marks = tuple(Bars(name, np.where(places == k, values, np.nan), k) for k, name in enumerate(names))
        title, goal = titles.pop(), next(result.goal for result in results if result.goal)
        note = f"{'Lower' if goal.sense == 'minimize' else 'Higher'} is better."
        yield Chart("Objective", partial(Figure, title, note, Scale("", tuple(names)), Scale(title), marks))


def _symbols(name: str, panels: list[Panel], names: Names) -> Iterator[Chart]:
    """Those that differ come first, and amounts before yes and no."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for panel in panels:
        for row in panel.rows:
            table = _table(row)
            groups.setdefault((panel.key, table.name if table.index.axes else ""), []).append(row)
    found = sorted(groups.values(), key=lambda rows: (not any(any(row.marks) for row in rows), rows[0].is_yes_no))
    if found:
        yield Chart(name, lambda place: _bars(found[place], names), (Picker("Show", tuple(map(_caption, found))),))


def _table(row: Row) -> Table:
    assert not isinstance(row.about, str)
    return row.about[0]


def _caption(rows: list[Row]) -> str:
    table = _table(rows[0])
    singles = {"payoff": "Payoffs", "let": "Other figures", "unknown": "Unknowns", "recourse": "Decisions made later"}
    return table.caption if table.index.axes or len(rows) == 1 else singles.get(table.role, "Value chosen")


def _entry(row: Row) -> str:
    assert not isinstance(row.about, str)
    table, place = row.about
    return entry_title(table.index, place) if table.index.axes else row.title


def _bars(rows: list[Row], names: Names) -> Figure:
    table, values = _table(rows[0]), np.array([row.values for row in rows], dtype=np.float64)
    values[~np.isfinite(values)] = np.nan
    spans = np.nan_to_num(np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1))
    shown = largest(spans, MOST_BARS // len(names))
    note = f"The {len(shown)} of {len(rows):,} that differ most are shown." * (len(shown) < len(rows))
    across = Scale(index_title(table.index), tuple(_entry(rows[place]) for place in shown.tolist()))
    unit = ("1 is yes" if table.kind == "binary" else table.unit) if table.index.axes or len(rows) == 1 else ""
    up = Scale(with_unit(_caption(rows), unit), whole=all(_table(row).kind != "continuous" for row in rows))
    return Figure(
        _caption(rows), note, across, up, tuple(Bars(name, values[shown, k], k) for k, name in enumerate(names))
    )


def _shared(results: Sequence[Result], names: Names) -> Iterator[Chart]:
    offered = [{chart.name: chart for chart in charts_for(result)} for result in results]
    for name in _OVERLAID:
        figures = {k: _default(charts[name]) for k, charts in enumerate(offered) if name in charts}
        first = next(iter(figures.values()), None)
        alike = {k: figure for k, figure in figures.items() if first and _scales(figure) == _scales(first)}
        series = tuple(dict.fromkeys(mark.name for figure in alike.values() for mark in _series(figure)))
        if len(alike) > 1 and series and name == "Convergence":
            yield Chart(name, partial(_bounds, alike, names))
        elif len(alike) > 1 and series:
            marks = (mark for figure in alike.values() for mark in _series(figure))
            worst = next((series.index(mark.name) for mark in marks if mark.role == "worst"), 0)
            yield Chart(name, partial(_one_series, alike, names, series), (Picker("Show", series, worst),))


def _default(chart: Chart) -> Figure:
    return chart.figure(*(picker.default for picker in chart.pickers))


def _scales(figure: Figure) -> tuple[Scale, Scale]:
    return replace(figure.x, ends=None), replace(figure.y, ends=None)


def _spanning(figures: Collection[Figure]) -> tuple[Scale, Scale]:
    """Ends that all the figures state are widened to hold each. Otherwise the marks decide."""
    scales = []
    for group in ([figure.x for figure in figures], [figure.y for figure in figures]):
        ends = [end for scale in group for end in scale.ends or ()]
        all_have_ends = len(ends) == 2 * len(group)
        scales.append(replace(group[0], ends=(min(ends), max(ends)) if all_have_ends else None))
    return scales[0], scales[1]


def _series(figure: Figure) -> list[Line | Bars | Columns]:
    return [mark for mark in figure.marks if isinstance(mark, Line | Bars | Columns)]


def _bounds(figures: dict[int, Figure], names: Names) -> Figure:
    """A run's two bounds make one broken line, and so one entry of the legend."""
    marks = []
    for k, figure in figures.items():
        lines = [mark for mark in figure.marks if isinstance(mark, Line)]
        x, y = (np.concatenate([np.append(getattr(line, side), np.nan) for line in lines]) for side in "xy")
        marks.append(Line(names[k], x, y, k, "broken"))
    first = next(iter(figures.values()))
    note = "Each run has two lines: the best plan found, and the best possible. Where they meet, the answer is proved."
    return Figure(first.title, note, *_spanning(figures.values()), tuple(marks))


def _one_series(figures: dict[int, Figure], names: Names, series: tuple[str, ...], place: int) -> Figure:
    found = ((k, mark) for k, figure in figures.items() for mark in _series(figure) if mark.name == series[place])
    marks: list[Mark] = [replace(mark, name=names[k], colour=k) for k, mark in found]
    first = next(iter(figures.values()))
    return Figure(first.title, f"{series[place]}, in each run.", *_spanning(figures.values()), tuple(marks))
