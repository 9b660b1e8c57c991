"""Why a decision is no larger or smaller: the labelled rules and the bounds that it has come up against."""

from collections.abc import Collection

import numpy as np

from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Floats, tally
from saddlepoint.model.core.blueprint import ConstraintRecord
from saddlepoint.model.core.result import Result, Table
from saddlepoint.views.common.scenes import answer_scene, point_of

_MOST_RULES, _MOST_ENTRIES = 2, 3
_IN_SIGHT = 3  # a bound further off than this many times the tallest bar would flatten the bars


def binding_rules(result: Result, table: Table, among: Collection[ConstraintRecord] | None = None) -> str:
    """The inequalities with no room to spare that hold the table's variables. A mean need not be near any."""
    blueprint = result.blueprint
    if blueprint is None or result.distribution or not result.has_answer:
        return ""
    point, is_own, told = point_of(blueprint, answer_scene(result)), np.zeros(blueprint.width, bool), []
    for variable in (found for found in blueprint.variables if found.name == table.name):
        is_own[variable.columns] = True
    for formula in (found for found in blueprint.formulas if found.name == table.name):
        is_own[formula.rows.left] = True
    rules = blueprint.constraints if among is None else among
    for rule in (found for found in rules if found.label and found.rise.all()):
        is_binding = rule.tight_rows(point) & rule.rows.touching(is_own) & (rule.rows.magnitude(point) > 0)
        entries = np.flatnonzero(tally(rule.entry[is_binding], rule.index.size)).tolist()
        names = listed([rule.index.title(entry) for entry in entries], most=_MOST_ENTRIES) if rule.index.axes else ""
        if entries:
            told.append(f"“{rule.caption}”" + f" ({names})" * bool(names))
    return f"No room is left in {listed(told, most=_MOST_RULES)}." if told else ""


def ceilings(result: Result, table: Table) -> Floats:
    """Each entry's upper bound, or NaN where it has none worth drawing."""
    variables = result.blueprint.variables if result.blueprint and table.kind != "binary" else ()
    upper = next((found.upper for found in variables if found.name == table.name), np.full(table.index.size, np.inf))
    is_reached = np.isclose(table.values, upper, atol=0) & (upper > 0)
    is_drawn = is_reached.any() & (upper / _IN_SIGHT <= np.nan_to_num(table.values).max(initial=0))
    return np.where(is_drawn, upper, np.nan)
