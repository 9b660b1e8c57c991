"""Vectors and matrices: lists in brackets, comprehensions, whole symbols, and the arguments of a call."""

from dataclasses import dataclass
from math import prod

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.compiler.frame import Frame, join_values
from saddlepoint.model.compiler.index_lists import Expansion, expand
from saddlepoint.model.compiler.scope import Symbol, Value, check_size
from saddlepoint.model.core.arrays import Floats, Ints, runs, tally
from saddlepoint.model.language.syntax import Generator, Group, Name, Node, Number, Operation


@dataclass(frozen=True, eq=False)
class Nested:
    """One nested list per row of a frame, leaf by leaf in order: its frame row, its place at each level, its value."""

    owner: Ints
    path: Ints
    values: Value

    @property
    def depth(self) -> int:
        return int(self.path.shape[1])

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple((self.path.max(axis=0, initial=-1) + 1).tolist())


def whole_symbol(node: Node, frame: Frame) -> Symbol | None:
    """The symbol, where the node names an indexed one without giving indices."""
    if not isinstance(node, Name) or node.indices is not None or node.name in frame.bindings:
        return None
    symbol = frame.symbol(node) if node.name in frame.scope.declarations else None
    return symbol if symbol and symbol.values is not None and symbol.domain.width else None


def is_list(node: Node, frame: Frame) -> bool:
    return (isinstance(node, Group) and node.bracket == "[") or whole_symbol(node, frame) is not None


def nested(node: Node, frame: Frame) -> Nested:
    if isinstance(node, Group) and node.bracket == "[":
        return items(node.items, frame, node)
    symbol = whole_symbol(node, frame)
    if symbol is None or symbol.values is None:
        return Nested(np.arange(frame.size), np.zeros((frame.size, 0), np.int64), frame.value(node))
    domain = symbol.domain
    check_size(frame.size * domain.size, node.span)
    owner, place = runs(np.full(frame.size, domain.size))
    shape = domain.shape if domain.cells is None else (domain.size,)
    return Nested(owner, np.indices(shape).reshape(len(shape), -1).T[place], symbol.values[place])


def items(nodes: tuple[Node, ...], frame: Frame, whole: Node, flat: bool = False) -> Nested:
    """The nodes as one list. With `flat`, they may differ in depth, and the result has one level."""
    literal = _literals(nodes)
    if literal is not None:
        owner, place = runs(np.full(frame.size, len(literal)))
        return Nested(owner, place[:, None], literal[place])
    parts = [_item(node, place, frame) for place, node in enumerate(nodes)]
    if not flat and len({part.depth for part in parts}) > 1:
        raise frame.fault(whole, "mixes lists and single values; give every item the same depth.")
    owner = np.concatenate([part.owner for part in parts])
    values = join_values([part.values for part in parts], frame, whole)
    order = np.argsort(owner, kind="stable")
    path = runs(tally(owner, frame.size))[1][:, None] if flat else np.concatenate([part.path for part in parts])[order]
    return Nested(owner[order], path, values[order] if len(parts) > 1 else values)


def _literals(nodes: tuple[Node, ...]) -> Floats | None:
    """A long list of plain numbers needs no frame per item."""
    numbers = []
    for node in nodes:
        is_negated = isinstance(node, Operation) and node.operator == "neg"
        inner = node.operands[0] if isinstance(node, Operation) and is_negated else node
        if not isinstance(inner, Number):
            return None
        numbers.append(-inner.value if is_negated else inner.value)
    return np.array(numbers, np.float64)


def _item(node: Node, place: int, frame: Frame) -> Nested:
    if not isinstance(node, Generator):
        inner = nested(node, frame)
        return Nested(inner.owner, np.column_stack([np.full(len(inner.owner), place), inner.path]), inner.values)
    expansion = expand(node.over, frame)
    inner = nested(node.body, expansion.frame)
    places = place + runs(tally(expansion.parent, frame.size))[1]
    return Nested(expansion.parent[inner.owner], np.column_stack([places[inner.owner], inner.path]), inner.values)


def filled(node: Node, expansion: Expansion) -> Value:
    """One value per tuple of a declaration: from a formula in its indices, a nested list or a whole symbol."""
    frame = expansion.frame
    if not expansion.keys or not is_list(node, frame):
        return frame.value(node)
    symbol = whole_symbol(node, frame)
    if symbol and symbol.values is not None:
        fits = symbol.domain.width == len(expansion.keys)
        found = symbol.domain.find(list(expansion.keys), frame.size) if fits else np.array([-1])
        if (found < 0).any():
            raise frame.fault(node, f"is not declared over the sets of `{frame.scope.current.name}`; give its indices.")
        return symbol.values[found]
    given = nested(node, Frame(frame.scope))
    if len(given.owner) != prod(expansion.levels) or (frame.size and given.shape != expansion.levels):
        raise _misfit(node, expansion, given)
    return given.values


def _misfit(node: Node, expansion: Expansion, given: Nested) -> Exception:
    name, levels = expansion.frame.scope.current.name, expansion.levels
    if given.depth != len(levels):
        wanted = "a plain list" if len(levels) == 1 else f"lists nested {len(levels)} deep, in the order of its sets"
        return fault(f"the list for `{name}` does not match its indices; write {wanted}.", node.span)
    culprit, level = _first_misfit(node, levels, 0) or (node, 0)
    count = len(culprit.items) if isinstance(culprit, Group) and culprit is not node else given.shape[level]
    members = expansion.sets[level] if len(levels) == len(expansion.sets) else None
    title = f"`{members.names[0]}`" if members and members.width == 1 and members.names[0] else "its index set"
    sizes = f"{counted(count, 'entry', 'entries')}, but {title} has {counted(levels[level], 'element')}"
    return fault(f"this list for `{name}` has {sizes}; give one entry for each.", culprit.span)


def _first_misfit(node: Node, levels: tuple[int, ...], level: int) -> tuple[Node, int] | None:
    if level == len(levels) or not isinstance(node, Group) or any(isinstance(i, Generator) for i in node.items):
        return None
    if len(node.items) != levels[level]:
        return node, level
    return next(filter(None, (_first_misfit(item, levels, level + 1) for item in node.items)), None)
