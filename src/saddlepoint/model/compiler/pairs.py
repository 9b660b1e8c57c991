"""`complements` with two bounds: F >= 0 where x = lo, F <= 0 where x = hi, and F = 0 between.

With v = max(-F, 0), that is the two pairs   0 <= x - lo ⟂ F + v >= 0   and   0 <= hi - x ⟂ v >= 0.
An infinite end drops its pair and v; with two such ends F = 0.
"""

import numpy as np

from saddlepoint.model.compiler import algebra
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.language.syntax import Comparison, Node, Operation


def is_range(node: Node) -> bool:
    return isinstance(node, Comparison) and tuple(node.signs) in (("<=", "<="), (">=", ">="))


def boxed_pairs(node: Operation, box: Comparison, field: Node, frame: Frame) -> tuple[Rows, Rows, Ints, Rows, Ints]:
    """The two nonnegative sides of each pair and its row of the frame; then the equations, and theirs."""
    low, value, high = (frame.rows(part) for part in box.operands[:: 1 if box.signs[0] == "<=" else -1])
    above, below, slope = (algebra.affine(rows, frame, node) for rows in (value - low, high - value, frame.rows(field)))
    is_empty = ~(above.constant > -np.inf) | ~(below.constant > -np.inf)
    is_empty |= ((above + below).merged().lengths() == 0) & (above.constant + below.constant < 0)
    frame.forbid(is_empty, box, "leaves no room{where}; put the lower end below the upper.")
    has_low, has_high = np.isfinite(above.constant), np.isfinite(below.constant)
    both = np.flatnonzero(has_low & has_high)
    pieces = Rows.stacked([-slope[both], Rows.of_numbers(np.zeros(len(both)))])
    order = np.arange(2 * len(both)).reshape(2, -1).T.ravel()
    rent = frame.scope.builder.define("max", pieces[order], np.arange(len(order)) // 2, span=node.span)
    at_low, at_high = slope + rent.summed(both, frame.size), (-slope).replaced(both, rent)
    entry = np.concatenate([np.flatnonzero(has_low), np.flatnonzero(has_high)])
    one, other = Rows.stacked([above[has_low], below[has_high]]), Rows.stacked([at_low[has_low], at_high[has_high]])
    free = np.flatnonzero(~has_low & ~has_high)
    return one, other, entry, slope[free], free
