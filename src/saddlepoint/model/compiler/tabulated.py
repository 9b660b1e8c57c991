"""`piecewise`: a curve or a surface given by a table."""

import numpy as np

from saddlepoint.model.compiler import algebra
from saddlepoint.model.compiler.frame import Frame, as_rows
from saddlepoint.model.compiler.lists import items, nested
from saddlepoint.model.compiler.scope import Value
from saddlepoint.model.compiler.signatures import arguments
from saddlepoint.model.core.arrays import Ints, tally
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.language.syntax import Call, Node


def piecewise(node: Call, frame: Frame) -> Value:
    """The definition's arguments are those of the call laid end to end, and its parameter the first axis's length."""
    is_surface = len(node.arguments) == 5
    given = node.arguments if is_surface else arguments(node, "x", "breakpoints", "values")
    sizes = [_axis(axis, frame) for axis in given[len(given) // 2 : -1]]
    table = nested(given[-1], frame)
    frame.as_numbers(table.values, given[-1])
    wrong = tally(table.owner, frame.size) != np.prod(sizes, axis=0)
    if is_surface and table.depth == 2:
        wrong[table.owner[table.path[:, 1] >= sizes[1][table.owner]]] = True
        wrong[table.owner[table.path[:, 0] >= sizes[0][table.owner]]] = True
    frame.forbid(wrong, given[-1], "does not match the breakpoints; give one value for each, row by row in x.")
    listed = items(given, frame, node, flat=True)
    value = frame.as_quantity(listed.values, node)
    function = "surface" if is_surface else "piecewise"
    if isinstance(value, Rows):
        return frame.scope.builder.define(
            function, algebra.affine(value, frame, node), listed.owner, sizes[0], node.span
        )
    data = Definition(function, np.arange(frame.size), as_rows(value), listed.owner, sizes[0].astype(np.float64))
    result = FUNCTIONS[function].value(value, data)
    frame.forbid(np.isnan(result), given[0], "lies outside the breakpoints{where}; extend the table.")
    return result


def _axis(node: Node, frame: Frame) -> Ints:
    listed = nested(node, frame)
    points, counts = frame.as_numbers(listed.values, node), tally(listed.owner, frame.size)
    wrong = counts < 2
    wrong[listed.owner[1:][(np.diff(listed.owner) == 0) & ~(np.diff(points) > 0)]] = True
    wrong[listed.owner[~np.isfinite(points)]] = True
    frame.forbid(wrong, node, "cannot serve as breakpoints{where}; list two or more finite numbers in rising order.")
    return counts
