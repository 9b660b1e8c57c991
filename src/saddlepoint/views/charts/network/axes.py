"""What an axis of a table stands for."""

import re
from functools import lru_cache

from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.blueprint import Blueprint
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
    indices = [variable.index.axes for variable in blueprint.variables if variable.role != "unknown"]
    indices += [constraint.index.axes for constraint in blueprint.constraints]
    for axis in filter(is_counted, {axis for axes in indices for axis in axes}):
        beside = {other for axes in indices if axis in axes for other in axes if other != axis}
        has_links = len(beside) > 1 or any(axis in axes and len(axes) > 2 for axes in indices)
        if has_links and ((clock and clock.axis == axis) or is_repeated_over(blueprint, axis)):
            found.add(axis)
    return frozenset(found)


def tuple_set_of(axis: Axis) -> str:
    """`Roads` for the axis `Roads 1`, and nothing for that of a plain list."""
    return axis.set_name if axis.set_name != axis.name else ""


def places_of(index: Index) -> Ints:
    """A row for each axis, with each entry's place on it."""
    return cells_of(index).T
