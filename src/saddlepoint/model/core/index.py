"""The labelled positions of a set or of an indexed symbol."""

from dataclasses import dataclass
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from saddlepoint.model.base.phrases import singular
from saddlepoint.model.core.arrays import Ints

Element = int | str
Key = tuple[Element, ...]


@dataclass(frozen=True)
class Axis:
    """One index of a symbol: the name of the set that it runs over, and the elements."""

    name: str
    elements: tuple[Element, ...]

    @property
    def set_name(self) -> str:
        """A set of tuples has an axis for each part, `Roads 1` and `Roads 2`."""
        name, _, part = self.name.rpartition(" ")
        return name if name and part.isdigit() else self.name

    @property
    def continues_tuple(self) -> bool:
        return self.name not in (self.set_name, f"{self.set_name} 1")


@dataclass(frozen=True, eq=False)
class Index:
    """Every combination of the axes, last axis fastest; or only those in `cells`, one row of axis positions each."""

    axes: tuple[Axis, ...] = ()
    cells: Ints | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.elements) for axis in self.axes)

    @property
    def size(self) -> int:
        return prod(self.shape) if self.cells is None else len(self.cells)

    def key(self, position: int) -> Key:
        cell = np.unravel_index(position, self.shape) if self.cells is None else self.cells[position]
        return tuple(axis.elements[place] for axis, place in zip(self.axes, cell, strict=True))

    def title(self, position: int) -> str:
        """`North, Town 2`, or `Road 3–5` for a tuple: a bare number gets the name of its set."""
        title = ""
        for axis, element in zip(self.axes, self.key(position), strict=True):
            if axis.continues_tuple and title:
                title += f"–{element}"
            else:
                title += ", " * bool(title) + (
                    f"{singular(axis.set_name)} {element}".strip() if isinstance(element, int) else element
                )
        return title

    def name(self, symbol: str, position: int) -> str:
        return entry_name(symbol, self.key(position))

    def names(self, symbol: str) -> list[str]:
        """`ship[North,2]` for every position. A symbol with no name, as in an imported file, has bare entries."""
        if not self.axes:
            return [symbol] * self.size
        words = [[str(element) for element in axis.elements] for axis in self.axes]
        if not symbol and len(words) == 1 and self.cells is None:
            return words[0]
        if self.cells is None:
            heads = [f"{symbol}[{''.join(word + ',' for word in key)}" for key in product(*words[:-1])]
            tails = [word + "]" for word in words[-1]]
            return [head + tail for head in heads for tail in tails]
        picked = [[axis[place] for place in places] for axis, places in zip(words, self.cells.T.tolist(), strict=True)]
        return [f"{symbol}[{','.join(key)}]" for key in zip(*picked, strict=True)]


def entry_name(symbol: str, key: Key) -> str:
    if not symbol and len(key) == 1:
        return str(key[0])
    return f"{symbol}[{','.join(map(str, key))}]" if key else symbol


class EntryName(NamedTuple):
    """The two parts of a name that `entry_name` wrote: `ship` and `North,2`. A scalar has no subscript."""

    symbol: str
    subscript: str

    @classmethod
    def parse(cls, name: str) -> "EntryName":
        symbol, _, rest = name.partition("[")
        return cls(symbol, rest.removesuffix("]"))

    @property
    def spaced_subscript(self) -> str:
        """`North, 2`."""
        return self.subscript.replace(",", ", ")
