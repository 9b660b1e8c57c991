"""A model's numbers and results under their owner's own words."""

import math
import re
from collections.abc import Iterator

from saddlepoint.model.authoring.analysis import Analysis
from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.runs.studies import SolvedPoint, Varied
from saddlepoint.views.common.wording import SIGNS, STATUSES, with_unit

OBJECTIVE = "(objective)"  # no symbol can have this name
RELATIVE = " (± %)"  # ends the title of a param that is scaled
_MOST_ENTRIES = 40  # of one symbol


def entries(name: str, label: str, index: Index) -> Iterator[tuple[str, str]]:
    caption, unit = caption_and_unit(label, name)
    for place in range(min(index.size, _MOST_ENTRIES)):
        key = ", ".join(map(str, index.key(place)))
        yield index.name(name, place), with_unit(f"{caption}: {key}" if key else caption, unit)


def describe_variation(variation: Varied, analysis: Analysis) -> tuple[str, float]:
    """Its title, and the model's own value if it has just one."""
    wanted = re.sub(r'[\s"]', "", variation.key)
    for found in (found for found in analysis.inputs if found.name == wanted.partition("[")[0]):
        if variation.is_relative:
            return found.caption + RELATIVE, 0.0
        for place, name in enumerate(found.index.names(found.name)):
            if name.replace(" ", "") == wanted:
                key = ", ".join(map(str, found.index.key(place)))
                return with_unit(found.caption + f": {key}" * bool(key), found.unit), float(found.values.flat[place])
        return with_unit(found.caption, found.unit), math.nan
    return caption_and_unit("", variation.key)[0], math.nan


def goal_caption(problem: Problem) -> str:
    goal = problem.objective
    return with_unit(*caption_and_unit(goal.label, goal.name)) if goal else "Objective"


def outputs(problem: Problem) -> dict[str, str]:
    """What a sweep can draw: the objective, the payoffs, the decisions and the formulas."""
    found = {OBJECTIVE: goal_caption(problem)} if problem.objective else {}
    for block in problem.blocks:
        for goal in (goal for goal in problem.objectives if goal.owners.tolist() == block.owners.tolist()):
            caption, unit = caption_and_unit(goal.label, goal.name)
            found |= entries(block.name, f"{caption} of {block.name} [{unit}]", block.index)
    for symbol in (*problem.having("decision"), *problem.formulas):
        found |= entries(symbol.name, symbol.label, symbol.index)
    return found


def value_caption(problem: Problem) -> str:
    return next(iter(outputs(problem).values())) if problem.objectives else "Answer"


def status_of(point: SolvedPoint) -> str:
    words, tone = STATUSES[point.status]
    return f"{SIGNS[tone]} {words}"
