"""What a declaration asks beyond plain bounds: one of some values, or a bound that is itself decided or unknown.

Each becomes a rule of its own, named `NAME_range`.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.compiler.frame import Frame, as_rows
from saddlepoint.model.compiler.index_lists import Expansion
from saddlepoint.model.compiler.lists import filled, items
from saddlepoint.model.compiler.relations import ConstraintRows, truth_of_rows
from saddlepoint.model.compiler.sets import is_set, members_of
from saddlepoint.model.core.arrays import Floats, Ints, tally
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.language.syntax import Group, Node, Statement


@dataclass(frozen=True, eq=False)
class Restrictions:
    """`lower` and `upper` are the bounds that are numbers. The allowed `values` are for the entries `owner`."""

    lower: Floats
    upper: Floats
    limits: list[tuple[float, Ints, Rows]]  # 1 for a ceiling or -1 for a floor, the entries, and their formulas
    owner: Ints
    values: Floats

    @property
    def is_whole(self) -> bool:
        return bool(len(self.values) and (self.values % 1 == 0).all())

    def rows_for(self, own: Rows, frame: Frame, node: Node) -> ConstraintRows:
        parts = [ConstraintRows.of((own[at] - limit) * side, rise=-side).under(at) for side, at, limit in self.limits]
        if not len(self.values):
            return ConstraintRows.joined(parts)
        # A run of whole numbers needs nothing beyond its bounds.
        counts = tally(np.unique([self.owner, self.values], axis=1)[0].astype(np.int64), frame.size)
        has_gaps = (counts > 0) & ~(self.is_whole & (counts == self._reach() + 1))
        if has_gaps.any():
            owner, values = self.owner[has_gaps[self.owner]], self.values[has_gaps[self.owner]]
            truths = truth_of_rows(ConstraintRows.of(own[owner] - values, equal=True), frame.take(owner), node)
            parts.append(ConstraintRows.of(-truths.summed(owner, frame.size) + 1.0).keeping(has_gaps))
        return ConstraintRows.joined(parts)

    def _reach(self) -> Floats:
        least, most = _ends(self.owner, self.values, len(self.lower))
        return most - least


def _ends(owner: Ints, values: Floats, count: int) -> tuple[Floats, Floats]:
    least, most = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(least, owner, values)
    np.maximum.at(most, owner, values)
    return least, most


def restrictions_of(statement: Statement, expansion: Expansion) -> Restrictions:
    frame = expansion.frame
    ends, limits = {-1.0: np.full(frame.size, -np.inf), 1.0: np.full(frame.size, np.inf)}, []
    for attribute in statement.attributes:
        for side, word, place in ((-1.0, ">=", 0), (1.0, "<=", -1)):
            if attribute.word in (word, "in"):
                node = attribute.values[place]
                limit = as_rows(frame.as_quantity(filled(node, expansion), node)).merged()
                is_number = (limit.lengths() == 0) | np.isinf(limit.constant)
                ends[side] = side * np.minimum(side * ends[side], np.where(is_number, side * limit.constant, np.inf))
                limits.append((side, np.flatnonzero(~is_number), limit[~is_number]))
    owner, values = np.zeros(0, np.int64), np.zeros(0)
    if among := statement.attribute("among"):
        owner, values = _allowed_values(among.values[0], frame)
        least, most = _ends(owner, values, frame.size)
        ends = {-1.0: np.maximum(ends[-1.0], least), 1.0: np.minimum(ends[1.0], most)}
    return Restrictions(ends[-1.0], ends[1.0], [limit for limit in limits if len(limit[1])], owner, values)


def _allowed_values(node: Node, frame: Frame) -> tuple[Ints, Floats]:
    """Between braces these are numbers, which need not be whole, and so no set's elements."""
    if not is_set(node, frame):
        raise frame.fault(
            node, "is neither a range nor a set; write `in [LOW, HIGH]`, or values such as `in {0, 5, 10}`."
        )
    if isinstance(node, Group) and node.items:
        listed = items(node.items, frame, node, flat=True)
        owner, values = listed.owner, frame.as_numbers(listed.values, node)
    else:
        members = members_of(node, frame)
        if len(members.columns) != 1:
            raise frame.fault(node, "holds tuples, not numbers; give values such as `{0, 5, 10}`.")
        owner, values = members.owner, frame.as_numbers(members.columns[0], node)
    frame.forbid(tally(owner, frame.size) == 0, node, "leaves no value to choose{where}; add one.")
    if not np.isfinite(values).all():
        raise frame.fault(node, "holds an infinite value; use finite ones.")
    return owner, values
