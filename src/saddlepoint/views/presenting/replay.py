"""A solve told again, round by round."""

from dataclasses import dataclass, replace

from saddlepoint.model.core.result import Iteration, Result
from saddlepoint.views.charts.extent import extent
from saddlepoint.views.charts.figure import Band, Figure, Line, Mark
from saddlepoint.views.charts.kinds import convergence, trajectory
from saddlepoint.views.charts.kinds.common import numbers_of, thin_trace
from saddlepoint.views.charts.registry import charts_for
from saddlepoint.views.charts.reshaping import up_to
from saddlepoint.views.common.wording import has_rounds
from saddlepoint.views.presenting.captions import Caption, caption
from saddlepoint.views.presenting.choice import Choice, with_picks
from saddlepoint.views.presenting.plain import plain_figure


@dataclass(frozen=True)
class Replay:
    result: Result
    choice: Choice
    entries: list[Iteration]

    @property
    def rounds(self) -> tuple[int, ...]:
        return numbers_of(self.entries)

    def caption(self, place: int) -> Caption:
        return caption(self.result, self.entries[place], self.entries[place - 1] if place else None)

    def figure(self, place: int) -> Figure:
        chart = self.choice.chart
        if chart.at_round:
            return chart.at_round(chart.rounds.index(self.entries[place].iteration), *self.choice.picks)
        whole = plain_figure(chart.name, chart.figure(*self.choice.picks), self.result)
        if chart.rounds:
            return up_to(whole, place, len(self.entries))
        across, up = extent(whole)
        marks = tuple(_cut(mark, place + 1) for mark in whole.marks)
        return replace(whole, x=replace(whole.x, ends=across), y=replace(whole.y, ends=up), marks=marks)

    def beside(self) -> "Replay | None":
        """The solver's own story of the same rounds, to stand beside a picture of the plan."""
        kinds = (convergence.charts, trajectory.charts) if self.choice.chart.at_round else ()
        told = (c for kind in kinds for c in kind(self.result) if c.rounds or c.name == "Convergence")
        entries = thin_trace(self.result.trace)
        chart = next((c for c in told if numbers_of(entries) == self.rounds and c.rounds in ((), self.rounds)), None)
        return Replay(self.result, with_picks(chart), self.entries) if chart else None


def replay_of(result: Result, shown: Choice) -> Replay | None:
    """On the chart that is shown if that has rounds, and otherwise on the first that has."""
    if not has_rounds(result):
        return None
    charts = [shown.chart] if shown.chart.rounds else [shown.chart, *charts_for(result)]
    chart = next((chart for chart in charts if chart.rounds or chart.name == "Convergence"), None)
    if chart is None:
        return None
    entries = [entry for entry in thin_trace(result.trace) if not chart.rounds or entry.iteration in chart.rounds]
    return Replay(result, shown if chart is shown.chart else with_picks(chart), entries) if len(entries) > 1 else None


def _cut(mark: Mark, count: int) -> Mark:
    if isinstance(mark, Band):
        return replace(mark, x=mark.x[:count], low=mark.low[:count], high=mark.high[:count])
    return replace(mark, x=mark.x[:count], y=mark.y[:count]) if isinstance(mark, Line) else mark
