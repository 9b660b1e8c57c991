"""`saddlepoint report` and `saddlepoint chart`."""

from argparse import Namespace
from dataclasses import replace
from typing import TYPE_CHECKING

from saddlepoint.cli import system_libraries
from saddlepoint.cli.runs import report_success
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.storage.opening import open_library
from saddlepoint.storage.records import Run
from saddlepoint.views.report.document import format_of

if TYPE_CHECKING:
    from saddlepoint.views.charts.figure import Chart


def report(arguments: Namespace) -> int:
    format_of(arguments.out)
    run = _load(arguments)
    from saddlepoint.gui.report.headless import write_report

    write_report(run, arguments.out)
    return _report_written(arguments, f"the report on run {run.id}")


def chart(arguments: Namespace) -> int:
    if arguments.out.suffix.lower() not in (".png", ".svg", ".csv"):
        raise fault(f"`{arguments.out.name}` names no format of a chart; end it in `.png`, `.svg` or `.csv`.")
    run = _load(arguments)
    from saddlepoint.gui.report.headless import write_chart
    from saddlepoint.views.charts.registry import charts_for

    charts = charts_for(run.result)
    if not charts:
        raise fault(f"run {run.id} has nothing to draw; choose a run with an answer.")
    wanted = arguments.chart or charts[0].name
    found = next((one for one in charts if one.name.casefold() == wanted.casefold()), None)
    if found is None:
        names = listed([f"`{one.name}`" for one in charts], "or", len(charts))
        raise fault(f"run {run.id} has no chart `{wanted}`; choose {names}.")
    write_chart(run, _showing(found, arguments.show), arguments.out)
    return _report_written(arguments, f"the chart `{found.name}`")


def _showing(chart: "Chart", entries: list[str]) -> "Chart":
    pickers = list(chart.pickers)
    for entry in entries:
        offered = [(k, place, text) for k, picker in enumerate(pickers) for place, text in enumerate(picker.choices)]
        offered = [(k, place, text) for k, place, text in offered if text]
        found = next(((k, place) for k, place, text in offered if text.casefold() == entry.casefold()), None)
        if found is None:
            choices = listed([f"`{text}`" for _, _, text in offered], "or", 16)
            mend = f"choose {choices}" if choices else "leave out `--show`"
            raise fault(f"the chart `{chart.name}` cannot show `{entry}`; {mend}.")
        pickers[found[0]] = replace(pickers[found[0]], default=found[1])
    return replace(chart, pickers=tuple(pickers))


def _load(arguments: Namespace) -> Run:
    with open_library(arguments.library) as library:
        run = library.load(arguments.id)
    if lacking := system_libraries.missing("offscreen"):
        names = listed(lacking, most=len(lacking))
        raise fault(f"drawing needs no display, but it needs {names}; install that with your system's package manager.")
    return run


def _report_written(arguments: Namespace, what: str) -> int:
    return report_success(arguments, "written", f"Wrote {what} to `{arguments.out}`.", path=str(arguments.out))
