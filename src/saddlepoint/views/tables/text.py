"""The sections of an answer as lines for a terminal, cut to what fits a screen or two."""

from collections.abc import Sequence

import numpy as np

from saddlepoint.model.base.phrases import amount, listed, number, percent
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.result import Result, Role, Table
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.runs.wording import ASSUMPTION, assurance_in_words, rule_in_words
from saddlepoint.views.common.columns import align
from saddlepoint.views.tables.findings import FINDING_KINDS, suspect_lists

_ROWS = 12  # of one symbol
_SYMBOLS = 20  # of one section


def decisions(result: Result) -> list[str]:
    return _tables("Decisions", _with_role(result, "decision"))


def recourse(result: Result) -> list[str]:
    return _tables("Decisions taken once the unknowns are seen", _with_role(result, "recourse"))


def expressions(result: Result) -> list[str]:
    return _tables("Named expressions", _with_role(result, "let"))


def payoffs(result: Result) -> list[str]:
    return _tables("Payoffs", result.payoffs)


def worst_case(result: Result) -> list[str]:
    return _tables("Worst case", result.worst_case)


def duals(result: Result) -> list[str]:
    return _tables("Dual values (change in the objective per unit of right-hand side)", result.duals)


def _with_role(result: Result, role: Role) -> list[Table]:
    return [table for table in result.values if table.role == role]


def key_figures(result: Result) -> list[str]:
    goal = result.goal
    caption, unit = (goal.caption, goal.unit) if goal else ("", "")
    rows = [("Status", "interrupted" if result.interrupted else result.status.value.replace("_", " "))]
    if result.objective is not None:
        rows.append(("Objective", amount(result.objective, unit) + (f" ({caption})" if caption else "")))
    if result.pessimistic is not None:
        worst = amount(result.pessimistic, unit) if np.isfinite(result.pessimistic) else "no limit"
        rows.append(("Pessimistic", f"{worst} (if followers break ties against the leader)"))
    if result.bound is not None:
        rows.append(("Bound", amount(result.bound, unit)))
    if result.method:
        rows.append(("Method", result.method + (f" ({result.guarantee})" if result.guarantee else "")))
    return align(rows if result.interrupted else [*rows, ("Time", f"{result.seconds:.2f} s")], "<<")


def _tables(title: str, tables: Sequence[Table]) -> list[str]:
    rows = [row for table in tables[:_SYMBOLS] for row in _rows(table)]
    lines = align(rows, "<><", indent=2)
    if len(tables) > _SYMBOLS:
        lines.append(f"  … and {listed([table.name for table in tables[_SYMBOLS:]])}; --json has them all")
    return [title, *lines] if rows else []


def _rows(table: Table) -> list[tuple[str, str, str]]:
    """The label stands beside the first entry. A long table gives up its zeros first."""
    values = _without_noise(table.values)
    present = np.flatnonzero(~np.isnan(values))
    telling = present if len(present) <= _ROWS else present[values[present] != 0]
    shown = telling[:_ROWS].tolist()
    rows = [(table.index.name(table.name, place), number(values[place]), "") for place in shown]
    if rows:
        rows[0] = (*rows[0][:2], table.label)
    if len(shown) < len(present):
        others, zeros = len(telling) - len(shown), len(present) - len(telling)
        rows.append((f"{table.name}[…]", "", _left_out(others, zeros)))
    return rows


def _left_out(others: int, zeros: int) -> str:
    if not others:
        return f"({zeros:,} at 0)"
    return f"({others:,} more{f', and {zeros:,} at 0' if zeros else ''}; --json has them all)"


def _without_noise(values: Floats) -> Floats:
    sizes = np.abs(values)
    largest = sizes.max(initial=0.0, where=np.isfinite(sizes))
    return np.where(sizes < NOISE * min(largest, 1.0), 0.0, values)


def worst_distribution(result: Result) -> list[str]:
    if (distribution := result.distribution) is None:
        return []
    weights = _without_noise(distribution.weights)
    shown: Ints = np.sort(np.argsort(-weights, kind="stable")[:_ROWS])
    rows = [
        (_point(distribution.points[place]), number(weights[place], 4), number(distribution.nominal[place], 4))
        for place in shown
    ]
    lines = align([(listed(distribution.names, most=3), "worst case", "nominal"), *rows], "<>>", indent=2)
    if len(weights) > _ROWS:
        lines.append(f"  … and {len(weights) - _ROWS:,} more, none likelier; --json has them all")
    lines += [
        f"  {found.region.capitalize()}, it is {number(found.ratio, 4)} times the reference."
        for found in distribution.regions
    ]
    if distribution.chance:
        lines.append(f"  The chance of failure is {percent(distribution.chance.worst, 4)} at worst.")
    return ["Worst-case distribution", *lines, *[f"  {distribution.note}"] * bool(distribution.note)]


def _point(coordinates: Floats) -> str:
    return "; ".join([number(value) for value in coordinates[:3]] + ["…"] * (len(coordinates) > 3))


def decision_rule(result: Result) -> list[str]:
    if (rule := result.rule or result.lifted_rule) is None:
        return []
    rows = [(name, f"= {rule_in_words(rule, place)}") for place, name in enumerate(rule.names[:_SYMBOLS])]
    more = [f"  … and {len(rule.names) - _SYMBOLS:,} more; --json has them all"] * (len(rule.names) > _SYMBOLS)
    return ["The rule for the later decisions", *align(rows, "<<", indent=2), *more]


def defeating_scenarios(result: Result) -> list[str]:
    found = result.defeating
    if found is None or not len(found.points):
        return []
    outcomes = [
        [f"{name} = {number(value)}" for name, value in zip(found.names, point, strict=True)]
        for point in found.points[:_ROWS]
    ]
    return ["Outcomes that together defeat every plan", *(f"  {listed(outcome)}" for outcome in outcomes)]


def guarantees(result: Result) -> list[str]:
    lines = [f"  {assurance_in_words(found)}" for found in result.assurances[:_ROWS]]
    return ["What the set's size promises", *lines, f"  {ASSUMPTION}"] if lines else []


def sensitivity(result: Result) -> list[str]:
    tables = {table.name: table for table in result.duals}
    rows = [
        (
            tables[part.name].index.name(part.name, place),
            *(number(side[place]) for side in (part.slack, part.fall, part.rise)),
        )
        for part in result.sensitivity[:_SYMBOLS]
        for place in np.flatnonzero(~np.isnan(part.fall))[:_ROWS].tolist()
    ]
    lines = align([("", "slack", "may fall by", "may rise by"), *rows], "<>>>", indent=2)
    return ["Slack, and how far each right-hand side may move at its dual value", *lines] if rows else []


def findings(result: Result) -> list[str]:
    lines = []
    for words, sentences in suspect_lists(result):
        lines += [words.terminal_title, *(f"  {sentence}" for sentence in sentences[:_SYMBOLS])]
    for kind, words in FINDING_KINDS.items():
        rows = [
            (
                found.name,
                "" if found.amount is None else number(found.amount),
                f"line {found.span.line}" if found.span else "",
            )
            for found in result.findings
            if found.kind == kind
        ]
        lines += [words.terminal_title, *align(rows[:_SYMBOLS], "<><", indent=2)] if rows else []
        lines += [f"  … and {len(rows) - _SYMBOLS:,} more; --json has them all"] * (len(rows) > _SYMBOLS)
    return lines


def check(result: Result) -> list[str]:
    items = [f"  {'ok    ' if item.passed else 'FAILED'}  {item.name}: {item.detail}" for item in result.check]
    return [f"Independent check: {'passed' if result.checked else 'FAILED'}", *items] if items else []
