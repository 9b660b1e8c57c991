"""The one chart that stands for a result."""

from dataclasses import dataclass

from saddlepoint.model.core.result import Result
from saddlepoint.views.charts.figure import Chart
from saddlepoint.views.charts.registry import charts_for


@dataclass(frozen=True)
class Choice:
    chart: Chart
    picks: tuple[int, ...]


def choose_chart(result: Result, wish: str = "") -> Choice | None:
    """`wish` is a model's `chart` line: a chart's name and, after a colon, an entry of one of its boxes.

    Where the result has no such chart, its most telling one serves.
    """
    name, _, entry = (part.strip().casefold() for part in wish.partition(":"))
    charts = charts_for(result)
    chart = next((chart for chart in charts if chart.name.casefold() == name), charts[0] if charts else None)
    return with_picks(chart, entry) if chart else None


def with_picks(chart: Chart, entry: str = "") -> Choice:
    picks = (
        next((place for place, text in enumerate(picker.choices) if text.casefold() == entry), picker.default)
        for picker in chart.pickers
    )
    return Choice(chart, tuple(picks))
