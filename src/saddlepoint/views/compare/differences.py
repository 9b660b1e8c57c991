"""What differs between two plans, drawn on their own timeline, schedule or network."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from saddlepoint.model.core.result import Result
from saddlepoint.views.charts.figure import Chart, Figure, Picker
from saddlepoint.views.charts.network.difference import difference_figure
from saddlepoint.views.charts.registry import charts_for
from saddlepoint.views.common.scenes import forecast_scene
from saddlepoint.views.compare.timelines import schedule_difference, timeline_difference

Draw = Callable[[Result, Result, tuple[str, str]], Figure | None]
_DRAWS: dict[str, Draw] = {
    "Timeline": timeline_difference,
    "Schedule": schedule_difference,
    "Network": difference_figure,
}


def difference_charts(results: Sequence[Result], names: Sequence[str]) -> Iterator[Chart]:
    """Each later plan against the first, in the order in which the first plan's own charts come."""
    if not results[0].has_answer:
        return
    cases = {"Worst case": results}
    forecasts = [_at_forecast(result) for result in results]
    if any(forecast is not result for forecast, result in zip(forecasts, results, strict=True)):
        cases["Forecast"] = [forecast for forecast in forecasts if forecast]
        if not all(forecasts):
            del cases["Forecast"]
    for name in (chart.name for chart in charts_for(results[0]) if chart.name in _DRAWS and not chart.minor):
        drawn = {
            names[k]: [_DRAWS[name](plans[0], plans[k], (names[0], names[k])) for plans in cases.values()]
            for k in range(1, len(results))
            if results[k].has_answer
        }
        figures = {run: [figure for figure in found if figure] for run, found in drawn.items() if all(found)}
        if figures:
            pickers = Picker("Run", tuple(figures)), Picker("Case", tuple(cases), style="switch")
            yield Chart(name, partial(_pick, list(figures.values())), pickers)


def _pick(figures: list[list[Figure]], run: int, case: int) -> Figure:
    return figures[run][case]


def _at_forecast(result: Result) -> Result | None:
    """A plan without recourse is the same in every case. None where the recourse at the forecast is not known."""
    if not any(table.role == "recourse" for table in result.values):
        return result
    scene = forecast_scene(result) if result.worst_case else None
    return replace(result, values=scene.values, worst_case=result.nominal) if scene else None
