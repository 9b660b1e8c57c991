"""Expressions that stand for a set: a name, a range, elements in braces, and their unions and differences.

A set may change with the indices in scope, so each is worked out for all the rows of a frame at once.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler.domain import FIRST_TEXT, Domain, distinct
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.lookup import locate
from saddlepoint.model.compiler.scope import check_size
from saddlepoint.model.core.arrays import Ints, Mask, matches, runs
from saddlepoint.model.language.syntax import (
    Call,
    Generator,
    Group,
    Name,
    Node,
    Operation,
    Sum,
    bare_name,
    names_in,
    parts_of,
    pattern_names,
)
from saddlepoint.model.language.tokens import SET_WORDS


@dataclass(frozen=True, eq=False)
class Members:
    """A set for each row of a frame. Tuple k is `columns[…][k]`, and belongs to row `owner[k]`, which ascends."""

    owner: Ints
    columns: list[Ints]

    def only(self, chosen: Mask | Ints) -> "Members":
        return Members(self.owner[chosen], [column[chosen] for column in self.columns])

    def without_repeats(self) -> "Members":
        return self.only(distinct([self.owner, *self.columns], len(self.owner))[0])

    def joined(self, other: "Members") -> "Members":
        """These tuples and then the other's, in no order of rows."""
        pairs = zip(self.columns, other.columns, strict=True)
        return Members(np.append(self.owner, other.owner), [np.append(*pair) for pair in pairs])

    def holds(self, other: "Members") -> Mask:
        """Which of the other's tuples are in this set of the same row."""
        both = self.joined(other)
        first, which = distinct([both.owner, *both.columns], len(both.owner))
        return np.asarray(first[which[len(self.owner) :]] < len(self.owner))


def is_set(node: Node, frame: Frame) -> bool:
    if isinstance(node, Name):
        if node.name in frame.bindings or not frame.scope.is_set(node.name):
            return False
        return node.indices is None or frame.scope.declarations[node.name].over is not None
    is_operation = isinstance(node, Operation) and node.operator in ("..", *SET_WORDS)
    return is_operation or (isinstance(node, Group) and node.bracket == "{")


def varies(node: Node, frame: Frame) -> bool:
    """Whether the set changes with an index in scope."""
    if isinstance(node, Operation) and node.operator in SET_WORDS:
        return any(varies(operand, frame) for operand in node.operands)
    hidden: set[str] = set()
    for item in generator.over.items if (generator := _generator_in(node)) else ():
        names = pattern_names(item.operands[0]) if isinstance(item, Operation) and item.operator == "in" else None
        if names and frame.bindings.keys() >= set(names):
            hidden.update(names)
    return bool(names_in(node) & frame.bindings.keys() - hidden)


def set_of(node: Node, frame: Frame) -> Domain:
    """A set that is the same in every row of the frame."""
    if isinstance(node, Call) and node.function == "table" and node is frame.scope.current.body:
        from saddlepoint.model.compiler.tables import set_from_table  # a table's labels are matched to sets in turn

        return set_from_table(frame.scope.current, frame.scope)
    _require_set(node, frame)
    if isinstance(node, Name) and frame.symbol(node).members is None:
        return frame.symbol(node).domain
    if varies(node, frame):
        raise frame.fault(node, "changes with an index, which it cannot do here; use a fixed set with `if`.")
    alone = Frame(frame.scope)
    if isinstance(node, Operation) and node.operator == "..":
        low, counts = range_ends(node, alone)
        return Domain(("",), (low[0] + np.arange(counts[0]),))
    columns = _each_member(node, alone).columns
    whole = _superset(node, alone)
    return Domain.of_tuples(whole.names if whole else ("",) * len(columns), columns)


def _superset(node: Node, frame: Frame) -> Domain | None:
    """The fixed set that a difference or an intersection is a part of."""
    while isinstance(node, Operation) and node.operator in ("minus", "intersect"):
        node = node.operands[0]
        if not isinstance(node, Operation) and not varies(node, frame):
            return set_of(node, frame)
    return None


def ordering_of(node: Node, found: Domain | None, frame: Frame) -> Domain | None:
    """The set in which an index has its neighbours: in `Months minus {Jun}`, July still follows June."""
    order = _superset(node, frame) or found
    return order if order and order.width == 1 else None


def members_of(node: Node, frame: Frame) -> Members:
    _require_set(node, frame)
    if varies(node, frame):
        return _each_member(node, frame)
    found = set_of(node, frame)
    check_size(frame.size * found.size, node.span)
    owner, place = runs(np.full(frame.size, found.size))
    return Members(owner, [column[place] for column in found.columns])


def _require_set(node: Node, frame: Frame) -> None:
    if is_set(node, frame):
        return
    if isinstance(node, Name) and node.name not in frame.bindings:
        frame.symbol(node)
    if isinstance(node, Sum) and all(is_set(part, frame) for part in node.operands):
        raise frame.fault(node, "is not a set; join sets with `union`, and take one from another with `minus`.")
    raise frame.fault(node, "is not a set; use a declared set, a range such as `1..n`, or `{a, b}`.")


def _each_member(node: Node, frame: Frame) -> Members:
    if isinstance(node, Name):
        symbol = frame.symbol(node)
        assert symbol.members
        owner, member = matches(symbol.members.owner, locate(node, symbol.domain, frame))
        return replace(symbol.members.only(member), owner=owner)
    if isinstance(node, Group):
        return _listed(node, frame)
    assert isinstance(node, Operation)
    if node.operator != "..":
        return _combined(node, frame)
    low, counts = range_ends(node, frame)
    owner, offset = runs(counts)
    return Members(owner, [low[owner] + offset])


def _combined(node: Operation, frame: Frame) -> Members:
    one, other = (members_of(operand, frame) for operand in node.operands)
    if not len(other.owner):
        other = Members(other.owner, [other.owner] * len(one.columns))
    elif not len(one.owner):
        one = Members(one.owner, [one.owner] * len(other.columns))
    if len(one.columns) != len(other.columns):
        parts = f"{len(one.columns)} and {len(other.columns)}"
        raise frame.fault(node, f"joins sets whose elements have {parts} parts; make them alike.")
    if node.operator != "union":
        return one.only(other.holds(one) == (node.operator == "intersect"))
    both = one.joined(other)
    return both.only(np.argsort(both.owner, kind="stable")).without_repeats()


def range_ends(node: Operation, frame: Frame) -> tuple[Ints, Ints]:
    """Each row's first element and count."""
    low, high = (frame.elements(end) for end in node.operands)
    mend = "write `{e for e in SET if ord(e) <= ord(LAST)}`"
    frame.forbid(
        np.maximum(low, high) >= FIRST_TEXT, node, f"has text for an end, and a range runs between integers; {mend}."
    )
    counts = np.maximum(high - low + 1, 0)
    check_size(counts.sum(dtype=float), node.span)
    return low, counts


def named(domain: Domain, name: str) -> Domain:
    parts = (name,) if domain.width == 1 else tuple(f"{name} {place + 1}" for place in range(domain.width))
    return replace(domain, names=parts)


def _generator_in(node: Node) -> Generator | None:
    first = node.items[0] if isinstance(node, Group) and node.items else None
    return first if isinstance(first, Generator) else None


def _listed(node: Group, frame: Frame) -> Members:
    if generator := _generator_in(node):
        from saddlepoint.model.compiler.index_lists import expand  # index lists are made of sets in turn

        expansion = expand(generator.over, frame)
        return Members(expansion.parent, expansion.frame.keys(generator.body)).without_repeats()
    tuples = [[key for part in parts_of(item) for key in _literal(part, frame)] for item in node.items]
    width = len(tuples[0]) if tuples else 1
    seen: set[bytes] = set()
    for item, keys in zip(node.items, tuples, strict=True):
        if len(keys) != width or not keys:
            raise frame.fault(item, f"has {len(keys)} part(s) and the first element has {width}; make them alike.")
        if frame.size and (codes := np.array(keys).tobytes()) in seen:
            raise fault(f"`{frame.scope.written(item)}` is in the set twice; remove one.", item.span)
        seen.add(codes if frame.size else b"")
    table = np.array(tuples, np.int64).reshape(len(tuples), width, frame.size)
    columns = list(table.transpose(1, 2, 0).reshape(width, frame.size * len(tuples)))
    found = Members(np.repeat(np.arange(frame.size), len(tuples)), columns)
    return found.without_repeats() if frame.bindings else found


def _literal(node: Node, frame: Frame) -> list[Ints]:
    """A word between braces is an element, unless it is an index in scope."""
    word = bare_name(node)
    return (
        [np.full(frame.size, frame.scope.lexicon.code(word))]
        if word and word not in frame.bindings
        else frame.keys(node)
    )


def members_listed(node: Node, frame: Frame) -> Members:
    """The sets of a declaration with indices: by a formula in them, or as a list with one for each."""
    if not (isinstance(node, Group) and node.bracket == "["):
        return members_of(node, frame)
    if len(node.items) != frame.size:
        raise frame.fault(
            node, f"has {len(node.items)} sets, where {frame.size} are needed; give one for each element."
        )
    found = [
        replace(each := members_of(item, Frame(frame.scope)), owner=each.owner + place)
        for place, item in enumerate(node.items)
    ]
    filled = [each for each in found if len(each.owner)] or found
    if len({len(each.columns) for each in filled}) != 1:
        raise frame.fault(node, "needs sets whose elements have the same number of parts; make them alike.")
    columns = [np.concatenate(parts) for parts in zip(*(each.columns for each in filled), strict=True)]
    return Members(np.concatenate([each.owner for each in filled]), columns)
