"""What a result keeps of its model, so that it can be drawn as the thing that it is, from a stored run too.

A *point* has a number for each of the model's `width` columns. Variables say which columns are theirs, and
constraints are rows over the same columns. A column that no variable owns stands for a function, such as `max(…)`.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from saddlepoint.model.base.phrases import Labelled
from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.rows import Rows

Role = Literal["decision", "recourse", "let", "unknown", "constraint", "payoff"]
Kind = Literal["continuous", "integer", "binary"]

_TIGHT = 1e-6  # of the size of what a row adds up


@dataclass(frozen=True, eq=False)
class Indexed(Labelled):
    """A named thing with entries. A set is only this: its index holds its elements, or its tuples, in order."""

    name: str
    label: str
    index: Index


@dataclass(frozen=True, eq=False)
class DataTable(Indexed):
    """A `param`. If it holds any text, `texts` has every entry as written, and `values` is NaN for the words.

    `refers` says that the model uses its values as elements: as a subscript, or compared with an index.
    """

    values: Floats
    texts: tuple[str, ...] = ()
    refers: bool = False

    def as_elements(self) -> tuple[str, ...] | None:
        """The values as `str(element)`, or None if some are fractions."""
        if self.texts:
            return self.texts
        is_whole = np.isfinite(self.values).all() and (self.values == self.values.round()).all()
        return tuple(str(int(value)) for value in self.values.tolist()) if is_whole else None


@dataclass(frozen=True, eq=False)
class VariableRecord(Indexed):
    """A decision or an uncertain parameter. `owner` is the keyword of its block, or empty at the top level.

    `costs` are its linear coefficients in its owner's objective, signed so that positive is bad.
    """

    role: Role
    kind: Kind
    columns: Ints
    lower: Floats
    upper: Floats
    costs: Floats
    owner: str = ""


@dataclass(frozen=True, eq=False)
class FormulaRecord(Indexed):
    """A `let`, with a row for each entry."""

    rows: Rows


@dataclass(frozen=True, eq=False)
class ConstraintRecord(Indexed):
    """Row k is at most zero, or zero where `equal`, and belongs to the entry `entry[k]`.

    `rows * -rise` reads as the model wrote it, left side minus right side. `rise` is zero for logic.
    """

    rows: Rows
    entry: Ints
    equal: Mask
    rise: Floats

    def tight_rows(self, point: Floats) -> Mask:
        """The inequalities that hold with no room to spare."""
        return np.asarray(~self.equal & (self.rows.at(point) >= -_TIGHT * self.rows.magnitude(point)))

    def tight(self, point: Floats) -> Mask:
        """The same for each entry."""
        return tally(self.entry[self.tight_rows(point)], self.index.size) > 0

    def terms_of(self, variable: VariableRecord) -> tuple[Ints, Ints, Floats]:
        """The variable's linear terms: the row, the variable's own position, and the coefficient."""
        linear = self.rows.affine_part()
        if not len(variable.columns):
            return linear.row[:0], linear.left[:0], linear.value[:0]
        order = np.argsort(variable.columns, kind="stable")
        found = np.minimum(np.searchsorted(variable.columns[order], linear.left), len(order) - 1)
        is_own = variable.columns[order[found]] == linear.left
        return linear.row[is_own], order[found[is_own]], linear.value[is_own]


@dataclass(frozen=True)
class Hints:
    """For drawing a network. `columns` names the param for `x`, `from` and the like; `places` are by node."""

    columns: dict[str, str] = field(default_factory=dict)
    places: dict[str, tuple[float, float]] = field(default_factory=dict)
    flaws: tuple[str, ...] = ()  # why some were not understood


@dataclass(frozen=True, eq=False)
class Blueprint:
    """Each part is in the order of the text. Of a large model the largest parts are left out."""

    width: int
    sets: tuple[Indexed, ...] = ()
    data: tuple[DataTable, ...] = ()
    variables: tuple[VariableRecord, ...] = ()
    formulas: tuple[FormulaRecord, ...] = ()
    constraints: tuple[ConstraintRecord, ...] = ()
    chart: str = ""  # the model's `chart` line
    hints: Hints = field(default_factory=Hints)
