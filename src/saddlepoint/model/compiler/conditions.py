"""Tests on data."""

import operator

import numpy as np

from saddlepoint.model.compiler.domain import FIRST_TEXT, MISSING
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.sets import Members, members_of, range_ends, set_of, varies
from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.language.syntax import Comparison, Node, Operation, bare_name, parts_of

_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def condition(node: Comparison | Operation, frame: Frame) -> Mask:
    if isinstance(node, Comparison):
        links = zip(node.operands, node.signs, node.operands[1:], strict=False)
        return np.asarray(np.all([_compared(*link, frame) for link in links], axis=0))
    first, *rest = node.operands
    if node.operator == "in":
        return _member(first, rest[0], frame)
    truth = frame.truths(first)
    if node.operator == "not":
        return ~truth
    if node.operator == "iff":
        return np.equal(truth, frame.truths(rest[0]))
    if node.operator == "implies":
        truth = ~truth
    for operand in rest:  # each is evaluated only where it still matters
        open_rows = np.flatnonzero(truth if node.operator == "and" else ~truth)
        truth[open_rows] = frame.take(open_rows).truths(operand)
    return truth


def _compared(left: Node, sign: str, right: Node, frame: Frame) -> Mask:
    if sign in _SIGNS:
        return np.asarray(_SIGNS[sign](frame.numbers(left), frame.numbers(right)))
    if any(_is_tuple(side, frame) for side in (left, right)):
        mine, theirs = frame.keys(left), frame.keys(right)
        if len(mine) != len(theirs):
            raise frame.fault(left, f"has {len(mine)} part(s), and the other side has {len(theirs)}; match them.")
        return np.asarray(np.equal(mine, theirs).all(axis=0) != (sign == "!="))
    one, other = (frame.as_data(frame.value(side), side) for side in (left, right))
    same: Mask = one == other
    if one.dtype != other.dtype:  # text never equals a number
        same &= (one if one.dtype == np.int64 else other) < FIRST_TEXT
    return ~same if sign == "!=" else same


def _is_tuple(node: Node, frame: Frame) -> bool:
    binding = frame.bindings.get(bare_name(node) or "")
    return len(parts_of(node)) > 1 or bool(binding and binding.tuples)


def _member(element: Node, source: Node, frame: Frame) -> Mask:
    keys = frame.keys(element)
    if isinstance(source, Operation) and source.operator == ".." and len(keys) == 1:
        low, counts = range_ends(source, frame)
        return (keys[0] >= low) & (keys[0] < low + counts)
    found = members_of(source, frame) if varies(source, frame) else set_of(source, frame)
    width = len(found.columns) if isinstance(found, Members) else found.width
    if len(keys) != width:
        raise frame.fault(element, f"has {len(keys)} part(s), but the set's elements have {width}; match them.")
    if isinstance(found, Members):
        return found.holds(Members(np.arange(frame.size), keys))
    return np.not_equal(found.find(keys, frame.size), MISSING)
