"""The value of an expression in every row of a frame."""

import numpy as np

from saddlepoint.model.base.smooth_functions import RECORDS, Multiple
from saddlepoint.model.compiler import algebra, conditions
from saddlepoint.model.compiler.calls import call
from saddlepoint.model.compiler.frame import Frame, as_rows, join_values
from saddlepoint.model.compiler.lookup import locate
from saddlepoint.model.compiler.scope import Value
from saddlepoint.model.compiler.shifts import shift_element
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.language.syntax import Call, Comparison, Group, Name, Node, Number, Operation, Sum, Text

_CONSTANTS = {"pi": np.pi, "inf": np.inf}
_LOGARITHMS = [name for name, f in RECORDS.items() if (f.of if isinstance(f, Multiple) else name) == "log"]


def evaluate(node: Node, frame: Frame) -> Value:
    match node:
        case Number():
            return np.full(frame.size, node.value)
        case Text():
            return np.full(frame.size, frame.scope.lexicon.code(node.value))
        case Name():
            return _name(node, frame)
        case Sum():
            if (shifted := shift_element(node, frame)) is not None:
                return shifted
            return _defined(_sum(node, frame), node, frame)
        case Call():
            return call(node, frame)
        case Comparison() | Operation(operator="and" | "or" | "not" | "implies" | "iff" | "in"):
            return conditions.condition(node, frame)
        case Operation(operator="neg"):
            return -frame.quantity(node.operands[0])
        case Operation(operator="if"):
            return _choice(node, frame)
        case Operation(operator="*" | "/" | "^"):
            return _defined(_arithmetic(node, frame), node, frame)
        case Group(bracket="{") if frame.scope.current.keyword == "param":
            raise frame.fault(node, "is a set; a table's values stand in square brackets, as in `[1, 2]`.")
        case Operation(operator=".."):
            raise frame.fault(node, "is a set already; write it with no braces or brackets around it.")
    raise frame.fault(node, "is not a single value; pick one entry, or combine them with `sum`, `max` or `norm`.")


def _name(node: Name, frame: Frame) -> Value:
    if node.indices is None and node.name in frame.bindings:
        if frame.bindings[node.name].tuples:
            raise frame.fault(node, "stands for a whole tuple; to use its parts, name them as in `(i, j) in SET`.")
        return frame.bindings[node.name].codes
    if node.indices is None and node.name in _CONSTANTS and node.name not in frame.scope.declarations:
        return np.full(frame.size, _CONSTANTS[node.name])
    symbol = frame.symbol(node)
    if symbol.values is None:
        raise frame.fault(node, f"is a set, not a value; run over it with `for i in {node.name}`, or use `size(…)`.")
    found = locate(node, symbol.domain, frame)
    if isinstance(symbol.values, Rows) and symbol.statement.keyword == "let":
        symbol.values = algebra.shareable(symbol.values, found, frame, node)
    return symbol.values[found]


def _sum(node: Sum, frame: Frame) -> Floats | Rows:
    signs = ("+", *node.signs)
    terms = [frame.quantity(operand) for operand in node.operands]
    terms = [term if sign == "+" else -term for sign, term in zip(signs, terms, strict=True)]
    if any(isinstance(term, Rows) for term in terms):
        return Rows.added([as_rows(term) for term in terms])
    return np.asarray(np.sum([term for term in terms if not isinstance(term, Rows)], axis=0))


def _log_factor(weights: Floats | Rows, node: Node, frame: Frame) -> Floats | Rows | None:
    """0 log 0 is 0, so a logarithm is not evaluated where the data that multiply it are zero."""
    if isinstance(weights, Rows) or weights.all() or not (isinstance(node, Call) and node.function in _LOGARITHMS):
        return None
    wanted = np.flatnonzero(weights)
    logs = frame.take(wanted).quantity(node)
    spread = as_rows(logs).summed(wanted, frame.size)
    return spread if isinstance(logs, Rows) else spread.constant


def _arithmetic(node: Operation, frame: Frame) -> Floats | Rows:
    left = frame.quantity(node.operands[0])
    right = _log_factor(left, node.operands[1], frame) if node.operator == "*" else None
    right = frame.quantity(node.operands[1]) if right is None else right
    if node.operator == "^":
        return algebra.power(left, right, frame, node)
    if node.operator == "*":
        return algebra.product(left, right, frame, node)
    divisor = right.merged() if isinstance(right, Rows) else Rows.of_numbers(right)
    zero = (divisor.constant == 0) & (divisor.lengths() == 0)
    frame.forbid(zero, node.operands[1], "is 0{where}, so {symbol} divides by zero; mend the data or add an `if`.")
    if isinstance(right, Rows):
        return algebra.product(left, algebra.power(right, np.full(frame.size, -1.0), frame, node), frame, node)
    return left * (1 / right) if isinstance(left, Rows) else left / right


def _defined(value: Floats | Rows, node: Node, frame: Frame) -> Floats | Rows:
    undefined = np.isnan(value.constant if isinstance(value, Rows) else value)
    frame.forbid(undefined, node, "is not a number{where}, as in `inf - inf` or `0 * inf`; mend the data of {symbol}.")
    return value


def _choice(node: Operation, frame: Frame) -> Value:
    """Each branch is evaluated only where it is taken, so that `x[t - 1]` may hide behind `t > 1`."""
    test = frame.truths(node.operands[0])
    taken: list[Ints] = [np.flatnonzero(test), np.flatnonzero(~test)]
    branches = [frame.take(rows).value(branch) for rows, branch in zip(taken, node.operands[1:], strict=True)]
    return join_values(branches, frame, node)[np.argsort(np.concatenate(taken))]
