"""What an axis of a table stands for."""

import re
from functools import lru_cache

from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.blueprint import Blueprint, VariableRecord
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.views.charts.timing.clock import find_clock, wording_evidence
from saddlepoint.views.charts.timing.steps import is_counted, is_repeated_over
from saddlepoint.views.common.grid import cells_of


def words_in(name: str) -> set[str]:
    """`fromBus` and `from_bus` both hold `from`."""
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)}


def is_period(axis: Axis, blueprint: Blueprint) -> bool:
    return wording_evidence(axis) > 0 or axis in _unnamed_periods(blueprint)


@lru_cache(maxsize=2)
def _unnamed_periods(blueprint: Blueprint) -> frozenset[Axis]:
    """Numbers for each of which there is a whole network.

    It takes more than a carried amount, as a line of places carries its flow on just as months carry their stock.
    """
    clock, found = find_clock(blueprint), set()
    for variable in blueprint.variables:
        axes = variable.index.axes
        for axis in filter(is_counted, axes if len(axes) > 1 else ()):
            is_clock = clock is not None and clock.axis == axis
            has_links = (is_clock and len(axes) > 2) or _links_one_list(variable, axis, blueprint)
            if has_links and (is_clock or is_repeated_over(blueprint, axis)):
                found.add(axis)
    return frozenset(found)


def _links_one_list(variable: VariableRecord, axis: Axis, blueprint: Blueprint) -> bool:
    """Without the axis it is still over pairs, or over links that rules add up at nodes."""
    others = [other.set_name for other in variable.index.axes if other != axis]
    rules = (c for c in blueprint.constraints if axis in c.index.axes and set(c.index.axes) - set(variable.index.axes))
    return len(set(others)) < len(others) or any(len(rule.terms_of(variable)[0]) for rule in rules)


def tuple_set_of(axis: Axis) -> str:
    """`Roads` for the axis `Roads 1`, and nothing for that of a plain list."""
    return axis.set_name if axis.set_name != axis.name else ""


def places_of(index: Index) -> Ints:
    """A row for each axis, with each entry's place on it."""
    return cells_of(index).T
