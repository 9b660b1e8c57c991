"""A plan over time: supplies stacked against demand, stock as a line, and the band of outcomes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from saddlepoint.model.base.phrases import amount, listed
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.blueprint import Blueprint
from saddlepoint.model.core.result import Iteration, Result, Scenarios, Scene, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.views.charts.extent import ends
from saddlepoint.views.charts.figure import NEUTRAL, Band, Blocks, Chart, Figure, Line, Mark, Picker, Scale
from saddlepoint.views.charts.kinds.common import numbers_of, thin_trace
from saddlepoint.views.charts.timing.balances import Balance, Balances, Series
from saddlepoint.views.charts.timing.clock import Clock, find_clock
from saddlepoint.views.charts.timing.outcomes import Outcomes
from saddlepoint.views.charts.timing.tables import driving_price, tables_over_time
from saddlepoint.views.common.questions import Question, no_reply_text
from saddlepoint.views.common.robust_questions import PriceOfRobustnessQuestion
from saddlepoint.views.common.scenes import answer_scene, forecast_scene, point_of, round_scene
from saddlepoint.views.common.wording import with_unit

NAME = "Timeline"
CASES, _PLANS = ("Worst case", "Forecast"), ("Protected", "Unprotected")
FILLS = (0, 2, 4, 3, 5)  # the other colours are for the lines
_GIVEN, _STOCK, _OTHER = 6, 1, 7
_HALF_BAR, _SLIM = 0.38, 0.16  # of a period
_DWARFING = 4  # a stock this many times the flows gets a scale of its own


@dataclass(frozen=True, eq=False)
class Timeline:
    """`balances` come from the model's rows. After them, `subjects` has each table over time by itself."""

    result: Result
    blueprint: Blueprint
    clock: Clock
    balances: list[Balance]

    @cached_property
    def subjects(self) -> list[Balance]:
        titles = {balance.title for balance in self.balances}
        tables = tables_over_time(self.blueprint, self.clock)
        tables = [replace(table, title=f"{table.title} alone") if table.title in titles else table for table in tables]
        # A demand that the model only names says more than a limit.
        return sorted([*self.balances, *tables], key=lambda found: not _is_telling(found))

    @cached_property
    def answer(self) -> Floats:
        return point_of(self.blueprint, answer_scene(self.result))

    @cached_property
    def forecast(self) -> Floats | None:
        """Without recourse for it, this still says what demand is expected."""
        if not (self.result.nominal and self.result.worst_case):
            return None
        decided = tuple(table for table in self.result.values if table.role == "decision")
        return point_of(self.blueprint, forecast_scene(self.result) or Scene(decided, self.result.nominal))

    @cached_property
    def rounds(self) -> list[Iteration]:
        """Those that were kept in full."""
        return [entry for entry in thin_trace(self.result.trace) if entry.point is not None]

    @cached_property
    def outcomes(self) -> Outcomes:
        return Outcomes(self.result, self.blueprint)


class _View(NamedTuple):
    """Lines are drawn at both points, and the bars at one. `scenarios` span the band."""

    worst: Floats
    forecast: Floats | None = None
    is_forecast: bool = False
    scenarios: Scenarios | None = None

    @property
    def shown(self) -> Floats:
        return self.forecast if self.is_forecast and self.forecast is not None else self.worst


def _is_telling(balance: Balance) -> bool:
    return balance.sense != "limit" and bool(balance.rank or balance.given)


def timeline_of(result: Result) -> Timeline | None:
    blueprint = result.blueprint
    if blueprint is None or not result.values or result.status is Status.BOUND:
        return None
    clock = find_clock(blueprint)
    return Timeline(result, blueprint, clock, Balances(blueprint, clock).find()) if clock else None


def chart_of(timeline: Timeline) -> Chart:
    result = timeline.result
    has_choice = timeline.forecast is not None and forecast_scene(result) is not None
    pickers = (
        Picker("Show", tuple(subject.title for subject in timeline.subjects)),
        Picker("Case", CASES if has_choice else ("Answer",), style="switch"),
        Picker("Plan", _PLANS[: 1 + (has_choice and result.has_answer)], style="switch"),
    )
    asks = partial(_question, timeline) if result.worst_case else None
    rounds = numbers_of(timeline.rounds)
    at_round = partial(_at_round, timeline) if rounds else None
    return Chart(NAME, partial(_figure, timeline), pickers, asks=asks, rounds=rounds, at_round=at_round)


def _question(timeline: Timeline, which: int, _case: int, plan: int) -> Question | None:
    if plan:
        return PriceOfRobustnessQuestion()
    return timeline.outcomes.question(series.rows for series, _ in _lines(timeline.subjects[which]))


def _figure(timeline: Timeline, which: int, case: int, plan: int, reply: Result | None = None) -> Figure:
    balance, distribution = timeline.subjects[which], timeline.result.distribution
    if plan:
        return _unprotected(timeline, balance, bool(case), reply)
    scenarios = Scenarios(distribution.names, distribution.points) if distribution else reply.outline if reply else None
    view = _View(timeline.answer, timeline.forecast, bool(case), scenarios)
    return _draw(timeline, balance, view)


def _unprotected(timeline: Timeline, balance: Balance, is_forecast: bool, reply: Result | None) -> Figure:
    price = reply.price if reply else None
    if price is None or price.naive_at_worst is None or price.naive_at_nominal is None:
        figure = _draw(timeline, balance, _View(timeline.answer, timeline.forecast, is_forecast))
        return replace(figure, note=f"This is the protected plan. The other: {no_reply_text(reply)}")
    worst, forecast = (point_of(timeline.blueprint, scene) for scene in (price.naive_at_worst, price.naive_at_nominal))
    figure = _draw(timeline, balance, _View(worst, forecast, is_forecast))
    goal = timeline.result.goal
    if price.naive_worst is None:
        outcome = "In its worst case it cannot meet all the rules."
    else:
        value = price.naive_nominal if is_forecast else price.naive_worst
        outcome = f"{goal.caption}: {amount(value, goal.unit)}." if goal else ""
    return replace(figure, note=f"Planned for the forecast alone. {outcome} {figure.note}")


def _at_round(timeline: Timeline, place: int, which: int, _case: int, _plan: int) -> Figure:
    """The last round shows the answer, which an earlier one may have found."""
    entry = timeline.rounds[place]
    scene = None if entry is timeline.rounds[-1] else round_scene(timeline.result, entry)
    point = point_of(timeline.blueprint, scene) if scene else timeline.answer
    figure = _draw(timeline, timeline.subjects[which], _View(point, timeline.forecast if scene is None else None))
    return replace(figure, note=f"Round {entry.iteration:,}. {figure.note}")


def _draw(timeline: Timeline, balance: Balance, view: _View) -> Figure:
    clock, unit = timeline.clock, unit_of(balance)
    bars = stack(clock, _amounts(timeline, balance, view.shown))
    marks: list[Mark] = list(bars)
    height = np.ptp(ends([np.zeros(1), *(bar.high for bar in bars), *(bar.low for bar in bars)]))
    second = None
    for series, colour in _lines(balance):
        level = np.abs(np.nan_to_num(series.rows.at(timeline.answer))).max()
        is_second = bool(height and series in balance.stocks and level > _DWARFING * height)
        second = Scale(with_unit(series.name, series.unit)) if is_second else second
        marks += _paths(timeline, series, colour, view, is_second, series is balance.given)
    bands = [mark for mark in marks if isinstance(mark, Band)]
    marks = [mark for mark in marks if mark not in bands[:-1]]  # two would be mud, and the stock's is the outcome
    if second is None and (price := driving_price(timeline.blueprint, clock, balance)):
        second = Scale(with_unit(price.name, price.unit))
        marks.append(_line(price.name, price.rows.constant, _GIVEN, is_second=True, is_level=True))
    case = _case(timeline, view) if bars else ""
    has_both_lines = any(isinstance(mark, Line) and mark.dashed for mark in marks)
    if not has_both_lines and (both := _paired(timeline, balance, view, bars)):
        marks[: len(bars)] = both
        case = f"{case.removesuffix('.')}, and slim ones the {CASES[not view.is_forecast].lower()}."
    note = " ".join(filter(None, [case, *_story(timeline, balance, view.shown)]))
    up = Scale(with_unit("Amount", unit))
    return Figure(_title(balance), note, clock.scale, up, tuple(marks), second=second)


def unit_of(balance: Balance) -> str:
    parts = (*filter(None, [balance.given]), *balance.flows, *balance.stocks)
    return next((series.unit for series in parts if series.unit), "")


def _title(balance: Balance) -> str:
    """A constraint's label says what must hold, which is no heading for what happens."""
    if not balance.rank:
        return balance.title
    what = {"demand": "Supply against demand", "limit": "Use against its limit", "inflow": "What comes in and goes out"}
    heading = what[balance.sense if balance.given else "inflow"]
    return f"{heading} · {balance.title}" if len(balance.title) > 2 else heading  # a rule named `b` tells nothing


def _lines(balance: Balance) -> list[tuple[Series, int]]:
    colours = (_STOCK, _OTHER) if balance.flows else (*FILLS, _STOCK, _GIVEN, _OTHER)
    stocks = [(series, colours[place % len(colours)]) for place, series in enumerate(balance.stocks)]
    return [(balance.given, _GIVEN), *stocks] if balance.given else stocks


def _amounts(timeline: Timeline, balance: Balance, point: Floats) -> list[tuple[str, Floats, int]]:
    """The largest flows, and the rest as one. The answer chooses them, so that colours hold from case to case."""
    sizes = np.array([np.nansum(np.abs(flow.rows.at(timeline.answer))) for flow in balance.flows])
    named = sorted(np.argsort(-sizes, kind="stable")[: len(FILLS)].tolist())
    rest = [flow for place, flow in enumerate(balance.flows) if place not in named]
    amounts = [(balance.flows[k].name, balance.flows[k].rows.at(point), FILLS[at]) for at, k in enumerate(named)]
    for sign in (1, -1):
        if alike := [flow for flow in rest if sign * (flow.rows.value.sum() or 1) > 0]:
            name = listed([flow.name for flow in alike]) if len(alike) < 3 else f"{len(alike)} others"
            amounts.append((name, Rows.added([flow.rows for flow in alike]).at(point), NEUTRAL))
    return amounts


def stack(clock: Clock, amounts: Sequence[tuple[str, Floats, int]]) -> list[Blocks]:
    """What is positive is piled up from zero, and what is negative down."""
    x, blocks = np.arange(len(clock), dtype=np.float64), []
    above, below = np.zeros(len(clock)), np.zeros(len(clock))
    for name, values, colour in amounts:
        if np.isnan(values).all():
            continue
        heights = np.nan_to_num(values)
        base = np.where(heights >= 0, above, below)
        blocks.append(Blocks(name, x - _HALF_BAR, x + _HALF_BAR, base, base + heights, colour, amounts=values))
        above, below = above + np.maximum(heights, 0), below + np.minimum(heights, 0)
    return blocks


def _paired(timeline: Timeline, balance: Balance, view: _View, bars: list[Blocks]) -> list[Blocks]:
    """Where no line tells the two cases apart, each bar gets a slim one beside it for the other case."""
    if view.forecast is None:
        return []
    others = stack(timeline.clock, _amounts(timeline, balance, view.worst if view.is_forecast else view.forecast))
    if len(others) != len(bars) or all(np.allclose(a.high, b.high, atol=0) for a, b in zip(bars, others, strict=True)):
        return []
    return [
        replace(
            bar,
            left=np.append(bar.left, bar.right - _SLIM),
            right=np.append(bar.right - 1.2 * _SLIM, bar.right),
            low=np.append(bar.low, other.low),
            high=np.append(bar.high, other.high),
        )
        for bar, other in zip(bars, others, strict=True)
    ]


def _paths(
    timeline: Timeline, series: Series, colour: int, view: _View, is_second: bool, is_level: bool
) -> Iterator[Mark]:
    """One line or, if the unknowns move it, the band with the forecast and the worst path."""
    line = partial(_line, is_second=is_second, is_level=is_level)
    values, distribution = series.rows.at(view.worst), timeline.result.distribution
    paths = timeline.outcomes.paths(series.rows, view.scenarios) if view.scenarios else None
    if paths is not None and not is_second:
        low, high = paths.min(axis=0), paths.max(axis=0)
        x = _across(len(low), is_level)
        repeats = len(x) // len(low)
        yield Band(f"{series.name}: range", x, low.repeat(repeats), high.repeat(repeats), colour, role="range")
    expected = values if view.forecast is None else series.rows.at(view.forecast)
    if paths is not None and distribution:
        yield line(f"{series.name}: average", values, colour)
        if distribution.outcomes is not None and (goal := timeline.result.goal) and distribution.chance is None:
            harm = distribution.outcomes * (1 if goal.sense == "minimize" else -1)
            yield replace(line(f"{series.name}: worst path", paths[harm.argmax()], colour), role="worst", dashed=True)
    elif np.allclose(expected, values, rtol=0, atol=ROUNDING * np.abs(np.nan_to_num(values)).max()):
        yield line(series.name, values, colour)
    else:
        if not np.isnan(expected).all():
            yield line(f"{series.name}: forecast", expected, colour)
        if not np.isnan(values).all():
            yield replace(line(f"{series.name}: worst case", values, colour), dashed=True)


def _across(count: int, is_level: bool) -> Floats:
    middles = np.arange(count, dtype=np.float64)
    return np.column_stack([middles - 0.5, middles + 0.5]).ravel() if is_level else middles


def _line(name: str, values: Floats, colour: int, is_second: bool, is_level: bool) -> Line:
    """What holds all through a period is level across it. A stock is a point at each."""
    x, y = _across(len(values), is_level), values.repeat(1 + is_level)
    return Line(name, x, y, colour, "curve" if is_level else "joined", is_second=is_second)


def _case(timeline: Timeline, view: _View) -> str:
    varying = {variable.name for variable in timeline.blueprint.variables if variable.role == "recourse"}
    if not varying:
        return ""
    if timeline.result.distribution:
        return "The bars show the average."
    return f"The bars show the {'forecast' if view.is_forecast else 'worst case'}."


def _story(timeline: Timeline, balance: Balance, point: Floats) -> Iterator[str]:
    """When the pressure is greatest, and what the stock does about it."""
    for series, _ in _lines(balance)[:2] if balance.flows else ():
        values = series.rows.at(point)
        slack = ROUNDING * np.abs(values).max()
        if series is balance.given and balance.sense == "limit":
            used = Rows.added([flow.rows for flow in balance.flows]).at(point)
            yield f"The limit is reached {timeline.clock.when(used >= values - slack)}." * bool(
                (used >= values - slack).any()
            )
        elif series is not balance.given and values.min() < -slack:
            lowest = amount(values.min(), unit_of(balance), 4)
            yield f"“{series.name}” falls to {lowest} {timeline.clock.when(values <= values.min() + slack)}."
        elif np.ptp(values) > slack:
            when, most = timeline.clock.when(values >= values.max() - slack), amount(values.max(), unit_of(balance), 4)
            is_full = (
                series is not balance.given and balance.room is not None and values.max() >= balance.room.max() - slack
            )
            yield f"“{series.name}” {'is at its limit of' if is_full else 'peaks at'} {most} {when}."
    idle = [flow.name for flow in balance.flows if not flow.rows.at(point).any()]
    if 0 < len(idle) < len(balance.flows):
        yield f"Not used: {listed(idle, most=3)}."
