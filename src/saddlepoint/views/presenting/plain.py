"""Answers and charts without the terms of the trade. The Model page keeps those."""

from collections.abc import Callable
from dataclasses import replace

from saddlepoint.model.base.phrases import listed, percent
from saddlepoint.model.core.result import Mixture, Result, Status
from saddlepoint.model.core.tolerances import SOLVER_SLACK
from saddlepoint.model.runs.rewording import reword
from saddlepoint.model.runs.wording import Terms
from saddlepoint.views.charts.figure import Columns, Figure, Line, Mark, Role, Strokes
from saddlepoint.views.common.players import player_titles
from saddlepoint.views.presenting.simplify import coarsen

_TERMS = Terms(
    at_equilibrium="Nobody gains by changing alone.",
    in_every_scenario="in every case allowed for",
    under_worst_distribution="even with the odds against us",
    at_nominal="if all goes as expected",
    if_pessimistic="If close calls go against us, it",
    objective_digits=4,
)
_NAMES: dict[Role, str] = {
    "nominal": "As expected",
    "incumbent": "Best plan so far",
    "bound": "No plan can beat this",
    "gap": "Room for doubt",
    "equilibrium": "Where they settle",
    "pessimistic": "If close calls go against us",
    "planner": "If one side chose for both",
    "response": "How the other side responds",
}


def plain_answer(result: Result) -> str:
    if result.status is Status.INFEASIBLE and (result.findings or result.suspects):
        return "No plan meets all the rules with these numbers."
    if result.mixtures and result.status is Status.EQUILIBRIUM and result.tiers is None:
        return _mixing(result)
    return reword(result, _TERMS)


def _mixing(result: Result) -> str:
    ways = len(result.equilibria)
    opening = {0: _TERMS.at_equilibrium, 1: "There is only one way to settle."}
    titles = player_titles(mixture.player for mixture in result.mixtures)
    habits = (_habit(titles[mixture.player], mixture) for mixture in result.mixtures)
    return " ".join([opening.get(ways, f"This is the simplest of {ways:,} ways to settle."), *habits])


def _habit(player: str, mixture: Mixture) -> str:
    used = [
        (option, share) for option, share in zip(mixture.options, mixture.shares, strict=True) if share > SOLVER_SLACK
    ]
    if len(used) == 1:
        return f"{player} picks {used[0][0]}."
    shares = [f"{option} {percent(share)}" for option, share in used]
    return f"{player} picks {listed(shares, most=4)} of the time."


def plain_figure(name: str, figure: Figure, result: Result) -> Figure:
    """`name` is that of the chart."""
    if not figure.marks:
        return figure
    figure = _RETELLINGS.get(name, lambda same, _: same)(figure, result)
    return replace(figure, marks=tuple(map(_with_plain_name, figure.marks)))


def _with_plain_name(mark: Mark) -> Mark:
    return replace(mark, name=_NAMES.get(mark.role, mark.name))


def _convergence(figure: Figure, _: Result) -> Figure:
    note = "Where the two lines meet, no better plan exists."
    return replace(figure, title="Closing in on the best plan", note=note)


def _distribution(figure: Figure, _: Result) -> Figure:
    columns = [coarsen(mark) for mark in figure.marks if isinstance(mark, Columns)]
    top = 1.12 * max(float(mark.heights.max()) for mark in columns)
    figure = replace(figure, y=replace(figure.y, ends=(0.0, top)))
    if not any(mark.role == "worst" for mark in columns):
        return replace(figure, title="How likely each case is", note="Taller bars are likelier.", marks=tuple(columns))
    note = "Taller bars are likelier. Orange shows the worst odds that we allow for."
    return replace(figure, title="The odds that the plan must face", note=note, marks=tuple(columns))


def _outcome(figure: Figure, _: Result) -> Figure:
    marks = tuple(mark for mark in figure.marks if not isinstance(mark, Strokes) or mark.role == "limit")
    return replace(figure, note="Taller bars are likelier.", marks=marks)


def _risk(figure: Figure, _: Result) -> Figure:
    note = "A bar that stays under the dashed line is a risk that we accept." * isinstance(figure.marks[-1], Strokes)
    return replace(figure, title="How often the plan may fall short", note=note, x=replace(figure.x, title="Aim"))


def _region(figure: Figure, result: Result) -> Figure:
    note = figure.note if result.tiers is None else "The first mover can have any point of the other side's response."
    return replace(figure, note=note)


def _payoffs(figure: Figure, _: Result) -> Figure:
    note = "The other side responds to each choice as suits it best."
    marks = (replace(m, large=True) if isinstance(m, Line) and m.style == "markers" else m for m in figure.marks)
    return replace(figure, title="What each choice would bring", note=note, marks=tuple(marks))


def _decisions(figure: Figure, _: Result) -> Figure:
    note = figure.note if figure.plain_note is None else figure.plain_note
    return replace(figure, note=note)


def _mixtures(figure: Figure, _: Result) -> Figure:
    note = "Each side picks by chance, with these odds. A bar of 100 is a sure choice."
    return replace(figure, title="How often each side takes each option", note=note)


def _prices(figure: Figure, _: Result) -> Figure:
    return replace(figure, note="A price rises while more is wanted than there is, and falls while there is room.")


_RETELLINGS: dict[str, Callable[[Figure, Result], Figure]] = {
    "Convergence": _convergence,
    "Distribution": _distribution,
    "Outcome": _outcome,
    "Risk": _risk,
    "Region": _region,
    "Payoffs": _payoffs,
    "Mixtures": _mixtures,
    "Prices": _prices,
    "Decisions": _decisions,
}
