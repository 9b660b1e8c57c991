"""A result in plain words, built from the model's own labels."""

import numpy as np

from saddlepoint.model.base.phrases import capitalised, caption_and_unit, counted, listed, number
from saddlepoint.model.core.result import Finding, ProbabilisticGuarantee, Result, Rule, Status, Table

_MOST_TABLES = 3
_MOST_ENTRIES = 4
ASSUMPTION = (
    "This assumes that the unknowns are independent, average out at the set's centre, and stay within their bounds "
    "(or, without bounds, within one unit)."
)
NO_EQUILIBRIUM = "there is no equilibrium"
_CUT_SHORT = {
    Status.CANCELLED: "Stopped",
    Status.LIMIT: "A limit was reached",
    Status.NOT_CONVERGED: "The method did not settle",
    Status.ERROR: "The solver failed",
}


def in_words(result: Result, note: str = "") -> str:
    """`note` is a clause without its capital or full stop."""
    status, because = result.status, f": {note}" if note else ""
    failed = next((item for item in result.check if not item.passed), None)
    if status is Status.INFEASIBLE and note.startswith(NO_EQUILIBRIUM):
        return _as_sentence(note).strip()
    if status is Status.INFEASIBLE:
        return f"No plan meets all the rules{because}.{_conflict(result)}{_loosening(result)}"
    if status is Status.UNBOUNDED:
        return f"{_goal_name(result) or 'The objective'} can improve without limit{because}.{_runaway(result)}"
    if status is Status.BOUND:
        return f"{_bound(result)} This is a bound, not an answer{because}.".strip()
    if status is Status.APPROXIMATE and result.distribution:
        ends = " to ".join(map(number, result.interval or ()))
        sure = f" The 95 % confidence interval is {ends}." if result.interval and np.ptp(result.interval) > 0 else ""
        return f"An estimate from samples. {_answer(result)}{sure}{_as_sentence(note)}"
    if status is Status.APPROXIMATE and result.mixtures:
        return (
            f"Each leader draws its choice from a grid, and neither gains on that grid. On average: {_answer(result)}"
        )
    if status is Status.APPROXIMATE:
        return f"Approximate, as the point breaks a rule of the exact model{because}. {_answer(result)}"
    if failed and status is Status.NOT_CONVERGED and not note:
        return f"The answer failed its check, so do not rely on it. {failed.detail}"
    if status in _CUT_SHORT and result.values and result.payoffs and result.goal is None and not result.checked:
        return f"{_CUT_SHORT[status]}{because}. This is the last point reached, not an equilibrium. {_answer(result)}"
    if status in _CUT_SHORT:
        found = (
            f"Best so far, not proved best: {_answer(result)}"
            if result.values and not failed
            else "There is no answer."
        )
        return f"{_CUT_SHORT[status]}{because}. {found} {_bound(result)}".strip()
    caveat = " It is not proved best." if status is Status.FEASIBLE and result.goal else ""
    caveat += _as_sentence(note)
    return _opening(result) + _answer(result) + caveat + _if_contrary(result)


def _opening(result: Result) -> str:
    if len(result.equilibria) > 1:
        return f"There are {len(result.equilibria):,} extreme equilibria, and this is the simplest. "
    only = "This is the only equilibrium. " * len(result.equilibria)
    return (only or "No player gains by changing alone. ") if result.status is Status.EQUILIBRIUM else ""


def _if_contrary(result: Result) -> str:
    if result.pessimistic is None or result.goal is None:
        return ""
    unit = caption_and_unit(result.goal.label, "")[1]
    outcome = f"is {_amount(result.pessimistic, unit)}" if np.isfinite(result.pessimistic) else "has no limit"
    return f" That needs an indifferent follower's favour; at worst it {outcome}."


def _as_sentence(note: str) -> str:
    return f" {capitalised(note)}." if note else ""


def _found(result: Result, kind: str) -> list[Finding]:
    return [finding for finding in result.findings if finding.kind == kind]


def _conflict(result: Result) -> str:
    names = [f"`{finding.name}`" for finding in _found(result, "conflict")]
    return f" {listed(names)} cannot hold{' together' * (len(names) > 1)}." if names else ""


def _loosening(result: Result) -> str:
    mends = [f"`{finding.name}` by {number(finding.amount or 0)}" for finding in _found(result, "loosening")]
    return f" The least mend is to loosen {listed(mends, most=_MOST_ENTRIES)}." if mends else ""


def _runaway(result: Result) -> str:
    found = _found(result, "runaway")
    moves = [f"`{finding.name}` {'rises' if (finding.amount or 0) > 0 else 'falls'}" for finding in found]
    return f" It does so as {listed(moves)}; add a bound or a rule that stops this." if moves else ""


def _goal_name(result: Result) -> str:
    return caption_and_unit(result.goal.label, result.goal.name)[0] if result.goal else ""


def _amount(value: float, unit: str, digits: int = 6) -> str:
    return f"{number(value, digits)} {unit}".strip()


def _bound(result: Result) -> str:
    if result.goal is None or result.bound is None:
        return ""
    side = "below" if result.goal.sense == "minimize" else "above"
    unit = caption_and_unit(result.goal.label, "")[1]
    return f"{_goal_name(result)} cannot be {side} {_amount(result.bound, unit)}."


def _answer(result: Result) -> str:
    decisions = [table for table in result.values if table.role == "decision" and table.index.size]
    noise = 1e-7 * min(max((np.abs(table.values).max() for table in decisions), default=0.0), 1.0)
    if result.tiers and result.tiers.leading:  # a follower's lists would bury the leader's choice
        decisions = [table for table in decisions if not (table.index.axes and table.name in result.tiers.following)]
    if any(table.label for table in decisions):
        decisions = [table for table in decisions if table.label]
    return " ".join(filter(None, [*(_decision(table, noise) for table in decisions[:_MOST_TABLES]), _value(result)]))


def _value(result: Result) -> str:
    if result.goal is None or result.objective is None:
        return ""
    name, amount = _goal_name(result), _amount(result.objective, caption_and_unit(result.goal.label, "")[1])
    edge = "at most" if result.goal.sense == "minimize" else "at least"
    return {
        "plain": f"{name} is {amount}.",
        "worst": f"{name} is {edge} {amount} in every outcome allowed for.",
        "nominal": f"{name} is {amount} at the nominal values, and the rules hold in every outcome allowed for.",
        "regret": f"{name}, against the best plan in hindsight, is {edge} {amount}.",
        "expected": f"{name} is {amount} on average.",
        "worst-expected": f"{name} is {edge} {amount} on average, even under the worst distribution.",
        "worst-measured": f"{name} is {edge} {amount}, even under the worst distribution.",
    }[result.goal.criterion]


def _decision(table: Table, noise: float) -> str:
    if not table.index.axes:
        value = float(table.values[0]) * (abs(table.values[0]) > noise)
        amount = ("yes" if value else "no") if table.kind == "binary" else _amount(value, table.unit, 4)
        return f"{table.caption}: {amount}."
    used = np.flatnonzero(np.abs(table.values) > max(noise, 1e-7 * np.abs(table.values).max())).tolist()
    if len(used) > (2 * _MOST_ENTRIES if table.kind == "binary" else _MOST_ENTRIES):
        return f"{table.caption}: {len(used):,} of {counted(table.index.size, 'entry', 'entries')} in use."
    keys = ["–".join(map(str, table.index.key(place))) for place in used]
    if table.kind != "binary":
        keys = [
            f"{_amount(table.values[place], table.unit, 4)} for {key}" for place, key in zip(used, keys, strict=True)
        ]
    return f"{table.caption}: {listed(keys, most=2 * _MOST_ENTRIES) or 'none'}."


def assurance_in_words(found: ProbabilisticGuarantee) -> str:
    size = f"{'A budget' if found.kind == 'budget' else 'A radius'} of {number(found.size, 4)} in `{found.name}`"
    percent = np.floor(found.probability * 1e4 + 1e-9) / 100  # a promise is never rounded up
    return f"{size} makes each single rule hold with a probability of at least {number(percent, 4)} %."


def rule_in_words(rule: Rule, place: int) -> str:
    """`40 + 0.5 demand[1] - demand[2]`."""
    slopes = rule.slopes[place]
    used = np.flatnonzero(np.abs(slopes) > 1e-9).tolist()
    terms = [f"{'-' if slopes[k] < 0 else '+'} {_times(abs(slopes[k]))}{rule.unknowns[k]}" for k in used[:8]]
    return " ".join([number(rule.constants[place]), *terms, *["+ …"] * (len(used) > 8)])


def _times(factor: float) -> str:
    return "" if number(factor, 4) == "1" else f"{number(factor, 4)} "
