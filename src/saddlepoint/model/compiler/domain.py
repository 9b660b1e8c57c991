"""Sets and the index sets of symbols as integer arrays, with look-up for whole blocks at once."""

import re
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.index import Axis, Element, Index

FIRST_TEXT = 2**60  # an element's code is the integer itself, or this plus the number of a text
MISSING = -1


class Lexicon:
    """Gives each text a code. Text that spells an integer is that integer, as it is in a table or a result."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._texts: list[str] = []

    def code(self, text: str) -> int:
        if text not in self._codes:
            is_integer = re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text)
            self._codes[text] = int(text) if is_integer else FIRST_TEXT + len(self._texts)
            self._texts.append(text)
        return self._codes[text]

    def knows(self, text: str) -> bool:
        return text in self._codes

    def element(self, code: int) -> Element:
        return self._texts[code - FIRST_TEXT] if code >= FIRST_TEXT else int(code)

    def shown(self, codes: Ints) -> str:
        words = ", ".join(str(self.element(code)) for code in codes.tolist())
        return words if len(codes) == 1 else f"({words})"


def positions(among: Ints, wanted: Ints) -> Ints:
    """Where each wanted code stands, or MISSING."""
    if not len(among):
        return np.full(len(wanted), MISSING)
    if among[-1] - among[0] == len(among) - 1 and (np.diff(among) == 1).all():
        return np.where((wanted >= among[0]) & (wanted <= among[-1]), wanted - among[0], MISSING)
    order = np.argsort(among, kind="stable")
    found = order[np.minimum(np.searchsorted(among[order], wanted), len(among) - 1)]
    return np.where(among[found] == wanted, found, MISSING)


def distinct(columns: list[Ints], size: int) -> tuple[Ints, Ints]:
    """Where each distinct tuple first stands, in order, and which of those each tuple is."""
    key = np.zeros(size, np.int64)
    for column in columns:
        values, rank = np.unique(column, return_inverse=True)
        key = np.unique(key * len(values) + rank, return_inverse=True)[1]
    _, first, which = np.unique(key, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[which]


@dataclass(frozen=True, eq=False)
class Domain:
    """Ordered tuples: every combination of the axes' codes, or only those in `cells`, as in `Index`."""

    names: tuple[str, ...] = ()
    axes: tuple[Ints, ...] = ()
    cells: Ints | None = None

    @classmethod
    def of_tuples(cls, names: tuple[str, ...], columns: list[Ints]) -> "Domain":
        axes = tuple(column[distinct([column], len(column))[0]] for column in columns)
        if len(axes) == 1:
            return cls(names, axes)
        return cls(names, axes, np.column_stack([positions(*pair) for pair in zip(axes, columns, strict=True)]))

    @property
    def width(self) -> int:
        return len(self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def size(self) -> int:
        return prod(self.shape) if self.cells is None else len(self.cells)

    @cached_property
    def columns(self) -> list[Ints]:
        cells = np.indices(self.shape).reshape(self.width, self.size) if self.cells is None else self.cells.T
        return [axis[places] for axis, places in zip(self.axes, cells, strict=True)]

    def find(self, keys: list[Ints], count: int) -> Ints:
        """The position of each of `count` tuples, or MISSING."""
        places = [positions(axis, key) for axis, key in zip(self.axes, keys, strict=True)]
        if self.cells is None:
            found = np.zeros(count, np.int64)
            for axis, place in zip(self.axes, places, strict=True):
                found = np.where((found == MISSING) | (place == MISSING), MISSING, found * len(axis) + place)
            return found
        together = [np.concatenate(pair) for pair in zip(self.cells.T, places, strict=True)]
        found = distinct(together, self.size + count)[1][self.size :]
        return np.where(found < self.size, found, MISSING)

    def index(self, lexicon: Lexicon) -> Index:
        elements = (tuple(map(lexicon.element, axis.tolist())) for axis in self.axes)
        return Index(tuple(map(Axis, self.names, elements)), self.cells)
