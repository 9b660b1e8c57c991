"""What an axis of a table stands for."""

import re

from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.views.charts.timing.clock import wording_evidence
from saddlepoint.views.common.grid import cells_of


def words_in(name: str) -> set[str]:
    """`fromBus` and `from_bus` both hold `from`."""
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)}


def is_period(axis: Axis) -> bool:
    """By wording alone, as a line of places carries its flow on just as months carry their stock."""
    return wording_evidence(axis) > 0


def tuple_set_of(axis: Axis) -> str:
    """`Roads` for the axis `Roads 1`, and nothing for that of a plain list."""
    return axis.set_name if axis.set_name != axis.name else ""


def places_of(index: Index) -> Ints:
    """A row for each axis, with each entry's place on it."""
    return cells_of(index).T
