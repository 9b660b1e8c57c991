"""A run's charts as figures, with the questions that some of them ask answered here and now."""

import threading
from dataclasses import replace

from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.language.document import parse
from saddlepoint.solvers.process.supervisor import Supervisor
from saddlepoint.storage.records import Run
from saddlepoint.views.charts.figure import Chart, Figure
from saddlepoint.views.charts.registry import charts_for
from saddlepoint.views.presenting.choice import choose_chart
from saddlepoint.views.presenting.plain import plain_figure

_PATIENCE = 20.0  # seconds for each question
_MOST_TABLES = 3
_SOLVING = ("Convergence", "Inner search", "Residual")  # a reader wants the plan first


def report_figures(run: Run, supervisor: Supervisor) -> tuple[Figure, ...]:
    """The one that the model would present comes first. Minor charts are left out, and so is one whose question found
    no answer."""
    charts = charts_for(run.result)
    wish = "" if is_imported(run.job.source) else parse(run.job.source.text).description("chart")
    if choice := choose_chart(run.result, wish):
        pickers = (replace(picker, default=k) for picker, k in zip(choice.chart.pickers, choice.picks, strict=True))
        first = replace(choice.chart, pickers=tuple(pickers), minor=False)
        charts = [first, *(chart for chart in charts if chart.name != first.name)]
    charts.sort(key=lambda chart: chart.name in _SOLVING)
    telling = [chart for chart in charts if not chart.minor] or charts
    told = {table.caption for table in run.result.values if table.kind == "binary"}  # bars add nothing to yes and no
    chosen = [part for chart in telling for part in _spread(chart, set() if chart is telling[0] else told)]
    drawn = [(chart.name, figure) for chart in chosen if (figure := figure_of(run, chart, supervisor)).marks]
    opening = [plain_figure(name, figure, run.result) for name, figure in drawn[:1]]  # for the first page's reader
    return (*opening, *(figure for _, figure in drawn[1:]))


def figure_of(run: Run, chart: Chart, supervisor: Supervisor) -> Figure:
    picks = [picker.default for picker in chart.pickers]
    if (question := chart.question(picks)) is None:
        return for_paper(chart.figure(*picks))
    stop = threading.Event()
    clock = threading.Timer(_PATIENCE, stop.set)
    clock.start()
    try:
        reply = supervisor.solve(question.job(run.job, run.result), lambda _: None, stop).result
    finally:
        clock.cancel()
    return for_paper(chart.figure(*picks, reply))


def for_paper(figure: Figure) -> Figure:
    """On paper there is nothing to click or drag."""
    note = figure.note if figure.paper_note is None else figure.paper_note
    return replace(figure, note=note, handle=None)


def _spread(chart: Chart, left_out: set[str]) -> list[Chart]:
    """Paper has no picker, so the first few symbols each get a chart."""
    if chart.name != "Decisions":
        return [chart]
    [picker] = chart.pickers
    ordered = dict.fromkeys([picker.default, *range(len(picker.choices))])
    places = [place for place in ordered if picker.choices[place] not in left_out][:_MOST_TABLES]
    return [replace(chart, pickers=(replace(picker, default=place),)) for place in places]
