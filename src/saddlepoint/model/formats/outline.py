"""What a writer is given: a program of linear and quadratic rows, with a name for everything."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import isinf

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Cones
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.formats.names import in_ascii, unique

Term = tuple[int, int, float]  # a column, a second one or NONE, and the coefficient


@dataclass(frozen=True, eq=False)
class Outline:
    """Row r says that `rows[r]` is at most, at least or exactly zero, as `senses[r]` is L, G or E.

    It does so only while the binary column `switches[r]` is 1, unless that is NONE. `objective` is in its own sense,
    and is named by the first of `row_names`.
    """

    title: str
    remarks: tuple[str, ...]
    column_names: list[str]
    lower: Floats
    upper: Floats
    integer: Mask
    maximize: bool
    objective: Rows
    row_names: list[str]
    rows: Rows
    senses: list[str]
    switches: Ints
    cones: tuple[Cones, ...] = ()  # which only a script can hold

    def renamed(self, legal: Callable[[str], str]) -> "Outline":
        return replace(self, column_names=unique(self.column_names, legal), row_names=unique(self.row_names, legal))

    def comments(self, mark: str) -> list[str]:
        """In ASCII and short, which is all that some readers take."""
        lines = (" ".join(in_ascii(line).split()) for line in (self.title, *self.remarks))
        return [f"{mark} {line[:200]}" for line in lines if line]


def spelt(value: float) -> str:
    """The shortest spelling that reads back as the very same number."""
    if isinf(value):
        return "1e+30" if value > 0 else "-1e+30"
    return repr(value + 0.0).removesuffix(".0")


def terms_by_row(rows: Rows) -> Iterator[list[Term]]:
    rows = rows.merged()
    terms = list(zip(rows.left.tolist(), rows.right.tolist(), rows.value.tolist(), strict=True))
    ends = np.searchsorted(rows.row, np.arange(len(rows) + 1)).tolist()
    return (terms[start:end] for start, end in pairwise(ends))
