"""Semicontinuous columns and ordered sets, each as disjunctions of the form "one of these two boxes holds"."""

from collections.abc import Iterator
from math import inf

import numpy as np

from saddlepoint.model.core.rows import Rows
from saddlepoint.model.formats.listing import OrderedSet

Box = list[tuple[int, float, float]]  # columns, each with its least and greatest value
Choice = tuple[Box, Box]


def semicontinuous(column: int, lower: float, upper: float) -> list[Choice]:
    return [] if lower <= 0 <= upper else [([(column, 0.0, 0.0)], [(column, lower, upper)])]


def ordered(found: OrderedSet) -> Iterator[Choice]:
    """Vielma and Nemhauser's branching: n members need log n choices.

    The stretches that may be nonzero are numbered in Gray code. For each bit, either all the members whose stretches
    have it set are zero, or all those whose stretches have it clear.
    """
    members = [found.members[weight] for weight in sorted(found.members)]
    last = len(members) - found.kind
    stretches = [(max(place - found.kind + 1, 0), min(place, last)) for place in range(len(members))]
    for bit in range(max(last, 0).bit_length()):
        boxes: Choice = [], []
        for column, around in zip(members, stretches, strict=True):
            one, other = ((stretch ^ stretch >> 1) >> bit & 1 for stretch in around)
            if one == other:
                boxes[one].append((column, 0.0, 0.0))
        yield boxes


def sides(boxes: list[Box]) -> tuple[Rows, list[int]]:
    """The rows that are at most zero inside the boxes, and the box of each."""
    found = [
        (place, column, sign, -sign * end)
        for place, box in enumerate(boxes)
        for column, low, high in box
        for sign, end in ((-1.0, low), (1.0, high))
        if abs(end) < inf
    ]
    places, columns, signs, constants = ([side[part] for side in found] for part in range(4))
    return Rows.of_columns(columns) * np.array(signs, float) + np.array(constants, float), list(map(int, places))
