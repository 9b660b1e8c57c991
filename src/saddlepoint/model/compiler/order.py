"""Functions of a set's order: `size`, `first`, `last`, `ord`, `prev` and `next`."""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.compiler.domain import MISSING, Domain
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.scope import Value
from saddlepoint.model.compiler.sets import members_of, range_ends, set_of, varies
from saddlepoint.model.compiler.signatures import arguments
from saddlepoint.model.core.arrays import Ints, tally
from saddlepoint.model.language.syntax import Call, Node, Operation, bare_name


def _size(node: Call, frame: Frame) -> Value:
    (source,) = arguments(node, "SET")
    if isinstance(source, Operation) and source.operator == "..":
        return range_ends(source, frame)[1].astype(np.float64)
    if varies(source, frame):
        return tally(members_of(source, frame).owner, frame.size).astype(np.float64)
    return np.full(frame.size, float(set_of(source, frame).size))


def _end(node: Call, frame: Frame) -> Value:
    (source,) = arguments(node, "SET")
    if varies(source, frame) and len((members := members_of(source, frame)).columns) == 1:
        counts = tally(members.owner, frame.size)
        frame.forbid(counts == 0, source, "is empty{where}; leave that element out with a test of its `size`.")
        places: Ints = np.cumsum(counts) - (counts if node.function == "first" else 1)
        return members.columns[0][places]
    domain = set_of(source, frame)
    if domain.width != 1 or not domain.size:
        raise frame.fault(node, "needs a set of single elements that is not empty; check the set.")
    return np.full(frame.size, domain.axes[0][0 if node.function == "first" else -1])


def _ordering(node: Node, frame: Frame) -> Domain | None:
    """The set that an element came from."""
    if isinstance(node, Call) and node.arguments and node.function in ("prev", "next", "first", "last"):
        if node.function in ("first", "last") or len(node.arguments) == 2:
            return set_of(node.arguments[-1], frame)
        return _ordering(node.arguments[0], frame)
    binding = frame.bindings.get(bare_name(node) or "")
    return binding.domain if binding else None


def _place(node: Call, frame: Frame) -> tuple[Domain, Ints]:
    element, *given = arguments(node, "index", "SET", optional=1)
    codes = frame.elements(element)
    domain = set_of(given[0], frame) if given else _ordering(element, frame)
    if domain is None or domain.width != 1:
        raise frame.fault(node, f"does not say which set gives the order; write `{node.function}(element, SET)`.")
    place = domain.find([codes], frame.size)
    frame.forbid(place == MISSING, element, "is not in that set{where}; use the set that it comes from.")
    return domain, place


def _ordinal(node: Call, frame: Frame) -> Value:
    return _place(node, frame)[1] + 1


def _neighbour(node: Call, frame: Frame) -> Value:
    domain, place = _place(node, frame)
    step, end = (-1, "first") if node.function == "prev" else (1, "last")
    beyond = (place + step < 0) | (place + step >= domain.size)
    frame.forbid(beyond, node, f"does not exist{{where}}; leave that element out with a test against `{end}(…)`.")
    return domain.axes[0][place + step]


FUNCTIONS: dict[str, Callable[[Call, Frame], Value]] = {
    **{"size": _size, "first": _end, "last": _end},
    **{"ord": _ordinal, "prev": _neighbour, "next": _neighbour},
}
