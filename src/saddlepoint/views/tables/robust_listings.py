"""The parts of the Answer tab that only a robust result has."""

import numpy as np

from saddlepoint.model.core.result import Result, Rule
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.views.common import scenarios
from saddlepoint.views.common.entries import Titles, tables_with_role, uncertain_tables
from saddlepoint.views.common.grid import Grid
from saddlepoint.views.common.robust_sentences import efficiency_in_words
from saddlepoint.views.tables.listings import Listing, Section


def pareto_test(result: Result) -> list[Section]:
    found = result.efficiency
    return [Section("Pareto test", "", [], efficiency_in_words(result, found))] if found else []


def decision_rule(result: Result) -> list[Section]:
    if lifted := result.lifted_rule:
        values = np.column_stack([lifted.constants, lifted.slopes])
        listing = Listing("", Grid(values, ["Constant", *lifted.unknowns], lambda row: lifted.names[row]))
        return [
            Section(
                "Rule for later decisions", "Each is its constant, plus each number times its column's term.", [listing]
            )
        ]
    rule = result.rule
    if rule is None or not rule.names:
        return []
    used = np.flatnonzero(np.abs(rule.slopes).max(axis=0) > NOISE)
    unknowns = Titles(uncertain_tables(result))
    note = f"Each is its constant, plus each number times that column's value of {_quoted(unknowns.shared)}."
    listing = _rule_listing(rule, used.tolist(), Titles(tables_with_role(result, "recourse")), unknowns)
    return [Section("Rule for later decisions", note if len(used) else "Each is the same in every outcome.", [listing])]


def _quoted(title: str) -> str:
    return f"“{title}”" if title else "the unknown"


def _rule_listing(rule: Rule, used: list[int], later: Titles, unknowns: Titles) -> Listing:
    values = np.column_stack([rule.constants, rule.slopes[:, used]]).round(9) + 0.0
    titles = ["Constant", *(unknowns.short(rule.unknowns[place]) for place in used)]
    return Listing(later.shared, Grid(values, titles, lambda row: later.short(rule.names[row])))


def defeating_scenarios(result: Result) -> list[Section]:
    found = scenarios.defeating(result)
    if not found:
        return []
    cases, names, titles = found + scenarios.nominal(result), list(found[0].values), Titles(uncertain_tables(result))
    values = np.array([[case.values[name] for case in cases] for name in names])
    grid = Grid(values, [case.title for case in cases], lambda row: titles.short(names[row]))
    if len(found) == 1:
        return [Section("The outcome that defeats every plan", "", [Listing(titles.shared, grid)])]
    note = "No plan survives all of these. Without any one of them, some plan would survive the rest."
    return [Section("Outcomes that together defeat every plan", note, [Listing(titles.shared, grid)])]
