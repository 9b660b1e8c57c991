"""A run's charts as figures, with the questions that some of them ask answered here and now."""

import threading
from dataclasses import replace

from saddlepoint.solvers.process.supervisor import Supervisor
from saddlepoint.storage.records import Run
from saddlepoint.views.charts.figure import Chart, Figure
from saddlepoint.views.charts.registry import charts_for

_PATIENCE = 20.0  # seconds for each question
_MOST_TABLES = 3
_PLACES = {"Decisions": -1, "Convergence": 1, "Inner search": 1, "Residual": 1}  # a reader wants the plan first


def report_figures(run: Run, supervisor: Supervisor) -> tuple[Figure, ...]:
    """Minor charts are left out, and so is one whose question found no answer."""
    charts = sorted(charts_for(run.result), key=lambda chart: _PLACES.get(chart.name, 0))
    chosen = [part for chart in [chart for chart in charts if not chart.minor] or charts for part in _spread(chart)]
    return tuple(figure for figure in (figure_of(run, chart, supervisor) for chart in chosen) if figure.marks)


def figure_of(run: Run, chart: Chart, supervisor: Supervisor) -> Figure:
    picks = [picker.default for picker in chart.pickers]
    if (question := chart.question(picks)) is None:
        return _for_paper(chart.figure(*picks))
    stop = threading.Event()
    clock = threading.Timer(_PATIENCE, stop.set)
    clock.start()
    try:
        reply = supervisor.solve(question.job(run.job, run.result), lambda _: None, stop).result
    finally:
        clock.cancel()
    return _for_paper(chart.figure(*picks, reply))


def _for_paper(figure: Figure) -> Figure:
    """On paper there is nothing to click or drag."""
    note = figure.note if figure.paper_note is None else figure.paper_note
    return replace(figure, note=note, handle=None)


def _spread(chart: Chart) -> list[Chart]:
    """Paper has no picker, so the first few symbols each get a chart."""
    if chart.name != "Decisions":
        return [chart]
    [picker] = chart.pickers
    places = range(min(len(picker.choices), _MOST_TABLES))
    return [replace(chart, pickers=(replace(picker, default=place),)) for place in places]
