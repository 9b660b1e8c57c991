"""Expressions that stand for a set: a name, a range, or elements in braces."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler.domain import FIRST_TEXT, Domain, distinct
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.scope import check_size
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.language.syntax import Call, Generator, Group, Name, Node, Operation, bare_name, names_in


def is_set(node: Node, frame: Frame) -> bool:
    if isinstance(node, Name):
        return node.name not in frame.bindings and frame.scope.is_set(bare_name(node))
    return (isinstance(node, Operation) and node.operator == "..") or (isinstance(node, Group) and node.bracket == "{")


def set_of(node: Node, frame: Frame) -> Domain:
    """A set that is the same in every row of the frame."""
    if isinstance(node, Call) and node.function == "table" and node is frame.scope.current.body:
        from saddlepoint.model.compiler.tables import set_from_table  # a table's labels are matched to sets in turn

        return set_from_table(frame.scope.current, frame.scope)
    if not is_set(node, frame):
        if isinstance(node, Name) and node.name not in frame.bindings:
            frame.symbol(node)
        raise frame.fault(node, "is not a set; use a declared set, a range such as `1..n`, or `{a, b}`.")
    if isinstance(node, Name):
        return frame.symbol(node).domain
    if names_in(node) & frame.bindings.keys() and not _is_comprehension(node):
        raise frame.fault(node, "changes with an index, which it cannot do here; use a fixed set with `if`.")
    alone = Frame(frame.scope)
    if isinstance(node, Group):
        return _listed(node, alone)
    assert isinstance(node, Operation)
    low, counts = range_ends(node, alone)
    return Domain(("",), (low[0] + np.arange(counts[0]),))


def range_ends(node: Operation, frame: Frame) -> tuple[Ints, Ints]:
    """Each row's first element and count."""
    low, high = (frame.elements(end) for end in node.operands)
    frame.forbid(np.maximum(low, high) >= FIRST_TEXT, node, "has text for an end; a range runs between integers.")
    counts = np.maximum(high - low + 1, 0)
    check_size(counts.sum(dtype=float), node.span)
    return low, counts


def named(domain: Domain, name: str) -> Domain:
    parts = (name,) if domain.width == 1 else tuple(f"{name} {place + 1}" for place in range(domain.width))
    return replace(domain, names=parts)


def parts_of(node: Node) -> tuple[Node, ...]:
    return node.items if isinstance(node, Group) and node.bracket == "(" else (node,)


def _is_comprehension(node: Node) -> bool:
    return isinstance(node, Group) and len(node.items) == 1 and isinstance(node.items[0], Generator)


def _listed(node: Group, frame: Frame) -> Domain:
    if node.items and isinstance(generator := node.items[0], Generator):
        from saddlepoint.model.compiler.index_lists import expand  # index lists are made of sets in turn

        inner = expand(generator.over, frame).frame
        columns = [inner.elements(part) for part in parts_of(generator.body)]
        first, _ = distinct(columns, inner.size)
        return Domain.of_tuples(("",) * len(columns), [column[first] for column in columns])
    tuples = [[_literal(part, frame) for part in parts_of(item)] for item in node.items]
    width = len(tuples[0]) if tuples else 1
    seen: set[tuple[int, ...]] = set()
    for item, codes in zip(node.items, tuples, strict=True):
        if len(codes) != width or not codes:
            raise frame.fault(item, f"has {len(codes)} part(s) and the first element has {width}; make them alike.")
        if tuple(codes) in seen:
            raise fault(f"`{frame.scope.written(item)}` is in the set twice; remove one.", item.span)
        seen.add(tuple(codes))
    return Domain.of_tuples(("",) * width, list(np.array(tuples, np.int64).reshape(-1, width).T))


def _literal(node: Node, frame: Frame) -> int:
    word = bare_name(node)
    return frame.scope.lexicon.code(word) if word else int(frame.elements(node)[0])
