"""The price of robustness, a trial of the plan and the Pareto test, in words."""

from collections.abc import Mapping, Sequence
from math import isclose

from saddlepoint.model.base.phrases import amount, listed, number, percent
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Efficiency, Finding, PriceOfRobustness, Result, Status
from saddlepoint.model.core.tolerances import ROUNDING, SOLVER_SLACK
from saddlepoint.views.common.entries import Titles, by_name, uncertain_tables
from saddlepoint.views.common.questions import no_reply_text

_MOST_NAMED = 3
_OUTSIDE = "This outcome is outside the set, so nothing was promised. "


def _difference(result: Result, value: float) -> str:
    """Between two values of the objective. Percentages differ by points."""
    unit = result.goal.unit if result.goal else ""
    return amount(value, "points" if unit == "%" else unit, 4)


def _is_same(first: float, second: float) -> bool:
    return isclose(first, second, rel_tol=ROUNDING, abs_tol=SOLVER_SLACK)


def price_in_words(result: Result, price: PriceOfRobustness) -> str:
    if price.naive_nominal is None and not price.naive_plan:
        return "With the nominal values alone the model has no best plan, so there is none to compare with."
    return " ".join(filter(None, [_premium(result, price), _payoff(result, price)]))


def _premium(result: Result, price: PriceOfRobustness) -> str:
    naive, robust = price.naive_nominal, price.robust_nominal
    if naive is None or robust is None:
        return ""
    if _is_same(naive, robust):
        return "If all goes as expected, the robust plan gives up nothing."
    share = f" ({percent(abs(robust / naive - 1), 2)})" if naive * robust > 0 else ""
    return f"If all goes as expected, the robust plan gives up {_difference(result, abs(robust - naive))}{share}."


def _payoff(result: Result, price: PriceOfRobustness) -> str:
    naive, robust = price.naive_worst, price.robust_worst
    if naive is None and price.outcome:
        where = scenario_in_words(result, price.outcome)
        return f"The plan that ignores uncertainty breaks {where}{_breaches(price.broken)}."
    if naive is None or robust is None:
        return "No safe way was found to carry out the plan that ignores uncertainty."
    if _is_same(naive, robust):
        return "At worst, the plan that ignores uncertainty does just as well."
    is_lower_better = result.goal is None or result.goal.sense == "minimize" or result.goal.criterion == "regret"
    gain = (naive - robust) * (1 if is_lower_better else -1)
    way = "better" if gain > 0 else "worse"
    return (
        f"At worst it does {_difference(result, abs(gain))} {way} than the plan that ignores "
        f"uncertainty, which suffers most {scenario_in_words(result, price.outcome)}."
    )


def scenario_in_words(result: Result, outcome: Mapping[str, float]) -> str:
    """`when “Demand” is 30 for North and 12 for South`: the unknowns that are furthest from nominal."""
    usual, tables = by_name(result.nominal), uncertain_tables(result)
    moves = {name: abs(value - usual.get(name, 0.0)) for name, value in outcome.items()}
    moved = sorted((name for name, move in moves.items() if move > SOLVER_SLACK), key=lambda name: -moves[name])
    if not moved:
        return "at the nominal values"
    symbols = {EntryName.parse(name).symbol for name in moved}
    titles = Titles([table for table in tables if table.name in symbols])
    named = [
        f"{number(outcome[name], 3)} for {titles.short(name)}"
        if titles.shared
        else f"“{titles.full(name)}” is {number(outcome[name], 3)}"
        for name in moved[:_MOST_NAMED]
    ]
    words = listed([*named, *moved[_MOST_NAMED:]], most=_MOST_NAMED)
    return f"when “{titles.shared}” is {words}" if titles.shared else f"when {words}"


def _breaches(findings: Sequence[Finding]) -> str:
    missed = [f"`{found.name}` by {number(found.amount or 0, 4)}" for found in findings if found.kind == "loosening"]
    return f": it misses {listed(missed, most=_MOST_NAMED)}" if missed else ""


def what_if_in_words(result: Result, reply: Result | None) -> tuple[str, str]:
    """With its tone."""
    if reply is None or not (reply.has_answer or reply.status is Status.INFEASIBLE):
        return no_reply_text(reply), "muted"
    outside = _OUTSIDE if reply.outside_set else ""
    if reply.status is Status.INFEASIBLE:
        return f"✕ {outside}The plan breaks here{_breaches(reply.findings)}.", "bad"
    words = f"{outside}The plan holds here. {_value(result, reply.objective)}".strip()
    return (f"△ {words}", "warning") if outside else (f"✓ {words}", "good")


def _value(result: Result, value: float | None) -> str:
    goal = result.goal
    if goal is None or value is None or result.objective is None:
        return ""
    here, planned = amount(value, goal.unit), amount(result.objective, goal.unit)
    when = "at the nominal values" if goal.criterion == "nominal" else "in the worst case"
    against = "as" if _is_same(value, result.objective) else f"against {planned}"
    return f"{goal.caption} is {here}, {against} {when}."


def efficiency_in_words(result: Result, found: Efficiency) -> list[str]:
    tested = "The start plan" if found.tested == "start" else "The first robust optimum found"
    gain = f"{tested} could gain {_difference(result, found.gain)} at the set's centre, and lose nowhere."
    others = {
        True: "Every plan with the same worst case is efficient too.",
        False: "Some plans with the same worst case are not efficient.",
        None: "",
    }
    lines = [
        "This plan is efficient: no other is as good in every outcome and better in one.",
        gain if found.gain else "The start plan is efficient too." if found.tested == "start" else "",
        others[found.every_optimum],
    ]
    return list(filter(None, lines))
