"""What a reader gathers from a file: named columns, named rows between two limits, and their terms."""

import math
from array import array
from dataclasses import dataclass, field

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.formats.places import shown, span_at

INFINITE = 1e20  # from here on a limit means no limit, as it does to the solvers that write these files
LARGEST = 1e15  # solvers take larger coefficients for infinite, or refuse them


def number_in(word: str) -> float | None:
    """Also with Fortran's exponent, `1.5D+3`; but none of the spellings that only Python takes."""
    try:
        value = float(word)
    except ValueError:
        try:
            value = float(word.lower().replace("d", "e"))
        except ValueError:
            return None
    if math.isnan(value) or "_" in word or not word.isascii():
        return None
    return value if abs(value) < INFINITE else math.copysign(math.inf, value)


def not_a_number(word: str) -> str:
    mend = "use a decimal point and no thousands separator" if "," in word else "write one such as 2.5 or -1e3"
    return f"{shown(word)} stands where a number belongs; {mend}."


def too_large(word: str) -> str:
    return f"{shown(word)} is too large for any solver to take here; use larger units."


@dataclass(eq=False)
class Names:
    """Names in the order in which they were met, each with its offset in the text."""

    numbers: dict[str, int] = field(default_factory=dict)
    offsets: list[int] = field(default_factory=list)

    def add(self, name: str, offset: int) -> int:
        self.numbers[name] = len(self.offsets)
        self.offsets.append(offset)
        return len(self.offsets) - 1


@dataclass(eq=False)
class OrderedSet:
    """At most `kind` of the columns are not zero, and those are neighbours in the order of their weights."""

    name: str
    offset: int
    kind: int
    members: dict[float, int] = field(default_factory=dict)  # by weight
    columns: set[int] = field(default_factory=set)


class Listing:
    """The objective is one of the rows. `reported` rows have no limits, and only their value is wanted."""

    def __init__(self, text: str) -> None:
        self.text, self.title, self.sign = text, "", 1.0
        self.columns, self.rows = Names(), Names()
        self.lower: dict[int, float] = {}  # 0 where none is given
        self.upper: dict[int, float] = {}
        self.integer: set[int] = set()
        self.semicontinuous: set[int] = set()
        self.limits: list[tuple[float, float]] = []
        self.constants: dict[int, float] = {}
        self.objective: int | None = None
        self.reported: list[int] = []
        self.switches: dict[int, tuple[int, bool]] = {}  # a row that holds only while that column has that value
        self.sets: list[OrderedSet] = []
        self.matrices: tuple[Rows, Ints] | None = None  # cells, each with the row that is its matrix's least eigenvalue
        self._row, self._left, self._right, self._value = array("q"), array("q"), array("q"), array("d")

    def add_row(self, name: str, offset: int, low: float = -math.inf, high: float = math.inf) -> int:
        if name in self.rows.numbers:
            first = span_at(self.text, self.rows.offsets[self.rows.numbers[name]], 0).line
            raise self.fault(f"{shown(name)} already names the row in line {first}; rename one.", offset, len(name))
        self.limits.append((low, high))
        return self.rows.add(name, offset)

    def add_term(self, row: int, column: int, value: float, other: int = NONE) -> None:
        self._row.append(row)
        self._left.append(column)
        self._right.append(other)
        self._value.append(value)

    def add_member(self, column: int, weight: float, offset: int) -> None:
        """To the latest set."""
        found = self.sets[-1]
        if column in found.columns or (weight in found.members and found.kind == 2):
            raise self.fault("this member repeats a column or a weight of its set; give each its own.", offset)
        found.columns.add(column)
        found.members[weight if found.kind == 2 else len(found.members)] = column  # type 1 has no order

    def terms(self) -> Rows:
        return Rows.of_terms(len(self.limits), self._row, self._left, self._value, self._right)

    def fault(self, text: str, offset: int, length: int = 1) -> InputError:
        return fault(text, span_at(self.text, offset, length))
