"""`m - 1` and `m + 2`, where the index runs over names or dates: so many places along its set."""

import numpy as np

from saddlepoint.model.compiler.domain import FIRST_TEXT, MISSING, positions
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.language.syntax import Number, Sum, bare_name


def shift_element(node: Sum, frame: Frame, axis: Ints | None = None) -> Ints | None:
    """None where the sum is plain arithmetic. `axis` has the elements of the symbol that it is an index of."""
    name = bare_name(node.operands[0]) or ""
    binding = frame.bindings.get(name)
    if binding is None or binding.tuples or not (binding.codes >= FIRST_TEXT).any():
        return None
    orders = [binding.domain.axes[0]] if binding.domain else []
    if axis is not None and (positions(axis, binding.codes) != MISSING).all():
        orders.append(axis)
    if not orders:
        raise frame.fault(
            node, f"does not say which set gives the order; write `prev({name}, SET)` or `next({name}, SET)`."
        )
    steps = frame.elements(Sum(node.span, (Number(node.span, 0.0), *node.operands[1:]), node.signs))
    frame.forbid(np.abs(steps) >= FIRST_TEXT // 2, node, f"takes one name from another; write `ord({name}) - ord(…)`.")
    own, other = (_neighbours(order, binding.codes, steps) for order in (orders[0], orders[-1]))
    is_before = bool((steps < 0).any())
    step, end = ("prev", "first") if is_before else ("next", "last")
    clash = (own != other) & (own != MISSING) & (other != MISSING)
    frame.forbid(clash, node, f"could count along either of two sets{{where}}; write `{step}({name}, SET)`.")
    found, title = np.where(own == MISSING, other, own), binding.domain.names[0] if binding.domain else ""
    is_next = np.abs(steps).max() == 1
    ordinal = f"ord({name}) > {-steps.min()}" if is_before else f"ord({name}) <= size({title or 'SET'}) - {steps.max()}"
    test = f"{name} != {end}({title or 'SET'})" if is_next else ordinal
    frame.forbid(found == MISSING, node, f"does not exist{{where}}; leave that element out with `if {test}`.")
    return found


def _neighbours(order: Ints, codes: Ints, steps: Ints) -> Ints:
    place = positions(order, codes) + steps
    return np.where((place >= 0) & (place < len(order)), order[place.clip(0, len(order) - 1)], MISSING)
