"""Products and powers of formulas, kept at most quadratic and small by defining new columns."""

import numpy as np

from saddlepoint.model.compiler.frame import Frame, as_rows
from saddlepoint.model.compiler.scope import check_size
from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.program import FAR_CONSTANT
from saddlepoint.model.core.quadratics import complete_squares
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.language.syntax import Node

_LONG = 16  # terms in a sum that is worth a column of its own
_MANY = 20_000  # copied terms at which it pays to keep long sums as columns


def lift_rows(rows: Rows, chosen: Mask, frame: Frame, node: Node) -> Rows:
    """The same values, with each chosen row standing as one defined column."""
    if not chosen.any():
        return rows
    return rows.replaced(np.flatnonzero(chosen), frame.scope.builder.define("sum", rows[chosen], span=node.span))


def affine(rows: Rows, frame: Frame, node: Node) -> Rows:
    rows = rows.merged()
    return lift_rows(rows, rows.quadratic(), frame, node)


def shareable(rows: Rows, wanted: Ints, frame: Frame, node: Node) -> Rows:
    """The rows in a form that is cheap to copy to all the places that want them."""
    lengths, uses = rows.lengths(), tally(wanted, len(rows))
    copied = (lengths > _LONG) & (uses > 1) & ~rows.quadratic()
    if (lengths * uses)[copied].sum() > _MANY:
        rows = lift_rows(rows, copied, frame, node)
    check_size(float(rows.lengths() @ uses), node.span)
    return rows


def product(left: Floats | Rows, right: Floats | Rows, frame: Frame, node: Node) -> Floats | Rows:
    if not isinstance(left, Rows):
        return right * left
    if not isinstance(right, Rows):
        return left * right
    if left is right:
        base = affine(left, frame, node)
        is_far = (np.abs(base.constant) >= FAR_CONSTANT) & (base.lengths() > 0)
        base = lift_rows(base, (base.lengths() > _LONG) | is_far, frame, node)
        return base * base
    left, right = left.merged(), right.merged()
    one, other = left.lengths(), right.lengths()
    left = lift_rows(left, (left.quadratic() & (other > 0)) | ((one > _LONG) & (other > 1)), frame, node)
    right = lift_rows(right, (right.quadratic() & (one > 0)) | ((other > _LONG) & (one > 1)), frame, node)
    # A product that is left stands beside a plain number.
    return (
        left.affine_part() * right.affine_part() + left.products() * right.constant + right.products() * left.constant
    )


def apply_function(
    function: str, rows: Rows, plain: Floats, frame: Frame, node: Node, parameter: Floats | None = None
) -> Rows:
    """`function` of each row. `plain` is its value at the row's constant, for rows that hold no column."""
    rows = affine(rows, frame, node)
    varies = rows.lengths() > 0
    frame.forbid(~varies & ~np.isfinite(plain), node, "has no finite value{where}; check the data of {symbol}.")
    given = 0 if parameter is None else parameter[varies]
    defined = frame.scope.builder.define(function, rows[varies], parameter=given, span=node.span)
    return Rows.of_numbers(plain).replaced(np.flatnonzero(varies), defined)


def root(rows: Rows, frame: Frame, node: Node) -> Rows:
    """The root of a sum of squares is a norm, and so convex, which a root of something convex need not be."""
    rows, lengths = rows.merged(), {}
    for place in np.flatnonzero(rows.quadratic())[:_MANY].tolist():
        found = complete_squares(rows[[place]])
        if found and not len(found.top) and found.rest >= 0:
            lengths[place] = Rows.stacked([found.parts, Rows.of_numbers([np.sqrt(found.rest)] * (found.rest > 0))])
    places, parts = np.array([*lengths], np.int64), [*lengths.values()]
    rest = rows.replaced(places, Rows.of_numbers(np.zeros(len(places))))
    roots = apply_function("power", rest, np.sqrt(rest.constant), frame, node, np.full(len(rows), 0.5))
    group = np.repeat(np.arange(len(parts)), np.array([len(part) for part in parts], np.int64))
    return roots.replaced(places, frame.scope.builder.define("norm", Rows.stacked(parts), group, 2, node.span))


def power(base: Floats | Rows, exponent: Floats | Rows, frame: Frame, node: Node) -> Floats | Rows:
    if isinstance(exponent, Rows):
        return _varying_power(base, exponent, frame, node)
    if not isinstance(base, Rows):
        value = base**exponent
        wrong = ~np.isfinite(value) & np.isfinite(base)
        frame.forbid(wrong, node, "has no finite real value{where}; check the base and the power in {symbol}.")
        return value
    frame.forbid(~np.isfinite(exponent), node, "has an infinite power{where}; use a finite one.")
    result = Rows.of_numbers(np.ones(frame.size))
    for chosen in map(np.flatnonzero, (exponent == 1, exponent == 2, ~np.isin(exponent, (0, 1, 2)))):
        if len(chosen):
            result = result.replaced(chosen, _raised(base[chosen], exponent[chosen], frame.take(chosen), node))
    return result


def _raised(base: Rows, exponent: Floats, frame: Frame, node: Node) -> Rows:
    if exponent[0] == 1:
        return base
    if exponent[0] == 2:
        return as_rows(product(base, base, frame, node))
    if (exponent == 0.5).all():
        return root(base, frame, node)
    return apply_function("power", base, base.constant**exponent, frame, node, exponent)


def _varying_power(base: Floats | Rows, exponent: Rows, frame: Frame, node: Node) -> Rows:
    if isinstance(base, Rows):
        logarithm: Floats | Rows = apply_function("log", base, np.log(base.constant), frame, node)
    else:
        frame.forbid(
            ~(base > 0), node, "raises a number that is not positive to a decision{where}; use a positive base."
        )
        logarithm = np.log(base)
    inner = as_rows(product(logarithm, exponent, frame, node)).merged()
    return apply_function("exp", inner, np.exp(inner.constant), frame, node)
