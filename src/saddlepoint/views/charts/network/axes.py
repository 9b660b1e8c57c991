"""What an axis of a table stands for."""

import re

import numpy as np

from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.index import Axis, Index

_PERIOD = re.compile(r"t|(time|period|hour|day|week|month|quarter|year|season|date|slot|step|stage|shift)s?")
_DATE = re.compile(r"\d{4}-\d\d.*|\d\d?:\d\d|q[1-4]|(jan|feb|mar|apr|mon|tue|wed)(uary|ruary|ch|il|s?day|nesday)?")


def words_in(name: str) -> set[str]:
    """`fromBus` and `from_bus` both hold `from`."""
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)}


def is_period(axis: Axis) -> bool:
    is_dated = len(axis.elements) > 1 and all(_DATE.fullmatch(str(e).lower()) for e in axis.elements[:2])
    return is_dated or any(_PERIOD.fullmatch(word) for word in words_in(axis.name))


def tuple_set_of(axis: Axis) -> str:
    """`Roads` for the axis `Roads 1`, and nothing for that of a plain list."""
    name, _, place = axis.name.rpartition(" ")
    return name if place.isdigit() else ""


def places_of(index: Index) -> Ints:
    """A row for each axis, with each entry's place on it."""
    return np.indices(index.shape).reshape(len(index.axes), index.size) if index.cells is None else index.cells.T
