"""Relations as rows. Logic becomes columns that are 1 where it is true."""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler import algebra
from saddlepoint.model.compiler.frame import Frame, as_rows
from saddlepoint.model.compiler.index_lists import expand
from saddlepoint.model.compiler.lists import is_list, nested
from saddlepoint.model.compiler.scope import Value
from saddlepoint.model.compiler.signatures import arguments
from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE
from saddlepoint.model.language.syntax import Call, Comparison, Generator, Name, Node, Operation, walk

_COUNTING = ("all", "any", "atleast")


@dataclass(frozen=True, eq=False)
class ConstraintRows:
    """Rows that must be at most zero, or zero, each for the frame row `entry`. `rise` is as in `Constraint`."""

    rows: Rows
    equal: Mask
    entry: Ints
    rise: Floats

    @classmethod
    def of(cls, rows: Rows, equal: bool = False, rise: float = 0.0) -> "ConstraintRows":
        return cls(rows, np.full(len(rows), equal), np.arange(len(rows)), np.full(len(rows), rise))

    @classmethod
    def joined(cls, parts: list["ConstraintRows"]) -> "ConstraintRows":
        parts = parts or [cls.of(Rows.of_numbers([]))]
        equal, entry, rise = (np.concatenate([getattr(p, name) for p in parts]) for name in ("equal", "entry", "rise"))
        return cls(Rows.stacked([part.rows for part in parts]), equal, entry, rise)

    def under(self, parent: Ints) -> "ConstraintRows":
        return ConstraintRows(self.rows, self.equal, parent[self.entry], self.rise)

    def keeping(self, chosen: Mask) -> "ConstraintRows":
        return (
            self
            if chosen.all()
            else ConstraintRows(self.rows[chosen], self.equal[chosen], self.entry[chosen], self.rise[chosen])
        )


def constraint_rows(node: Node, frame: Frame) -> ConstraintRows:
    match node:
        case Comparison():
            return _compared(node, frame)
        case Operation(operator="and") | Call(function="all"):
            return ConstraintRows.joined(
                [constraint_rows(part, inner).under(parent) for part, inner, parent in _parts(node, frame)]
            )
        case Operation(operator="if"):
            test = frame.truths(node.operands[0])
            branches = zip(node.operands[1:], (np.flatnonzero(test), np.flatnonzero(~test)), strict=True)
            return ConstraintRows.joined(
                [constraint_rows(branch, frame.take(rows)).under(rows) for branch, rows in branches]
            )
        case Operation(operator="complements"):
            return _complementary(node, frame)
        case Call(function="psd"):
            return ConstraintRows.of(-_least_eigenvalue(node, frame), rise=1.0)
        case Call(function="variational"):
            return ConstraintRows.of(_variational(node, frame))
        case Operation(operator="or" | "implies") | Call(function="any" | "atleast"):
            truths, owner, needed = _counted(node, frame)
            return ConstraintRows.of(-truths.summed(owner, frame.size) + needed)
    return ConstraintRows.of(-truth(node, frame) + 1.0)


def _compared(node: Comparison, frame: Frame) -> ConstraintRows:
    for sign in node.signs:
        if sign in ("<", ">", "!="):
            mend = f"write `{sign}=` instead" if sign != "!=" else "use `<=` and `>=` with `or`"
            raise fault(f"`{sign}` is for tests on data and cannot stand in a rule; {mend}.", node.span)
    sides = [frame.rows(operand) for operand in node.operands]
    parts = []
    for place, sign in enumerate(node.signs):
        direction = -1.0 if sign == ">=" else 1.0
        rows = (sides[place] - sides[place + 1]) * direction
        is_equality = sign in ("=", "==")
        wrong = np.isnan(rows.constant) | (rows.constant == np.inf) | (np.isinf(rows.constant) & is_equality)
        frame.forbid(wrong, node, "can never hold{where}, as one side is infinite; check the data of {symbol}.")
        # In `low <= x <= high` it is the outer ends that count as right-hand sides.
        rise = direction if place == 0 and len(node.signs) > 1 else -direction
        parts.append(ConstraintRows.of(rows, is_equality, rise).keeping(np.isfinite(rows.constant)))
    return ConstraintRows.joined(parts)


def _parts(node: Operation | Call, frame: Frame) -> list[tuple[Node, Frame, Ints]]:
    """Each operand, with the frame that it is evaluated in and that frame's rows in this one."""
    nodes = node.operands if isinstance(node, Operation) else node.arguments[node.function == "atleast" :]
    expansions = [expand(part.over if isinstance(part, Generator) else None, frame) for part in nodes]
    bodies = [part.body if isinstance(part, Generator) else part for part in nodes]
    return [(body, found.frame, found.parent) for body, found in zip(bodies, expansions, strict=True)]


def _is_relation(node: Node) -> bool:
    """Whether the node is a comparison, or a conjunction of nothing else."""
    match node:
        case Operation(operator="and"):
            return all(map(_is_relation, node.operands))
        case Call(function="all"):
            return all(_is_relation(part.body if isinstance(part, Generator) else part) for part in node.arguments)
    return isinstance(node, Comparison)


def _is_data(node: Node, frame: Frame) -> bool:
    statements = (frame.scope.declarations.get(part.name) for part in walk(node) if isinstance(part, Name))
    return all(
        found is None or found.keyword in ("set", "param") or found.name in frame.bindings for found in statements
    )


def truth(node: Node, frame: Frame, negated: bool = False) -> Rows:
    """1 where the node is true and 0 where not. `negated` says that its falsehood can be required."""
    is_counting = isinstance(node, Call) and node.function in _COUNTING
    if _is_data(node, frame) and not is_counting:
        return Rows.of_numbers(frame.truths(node))
    if _is_relation(node):
        if negated:
            raise frame.fault(
                node, "cannot be a condition or be negated; use a binary variable, or `or` with its opposite."
            )
        return _holding(constraint_rows(node, frame), frame, node)
    match node:
        case Operation(operator="not"):
            return -truth(node.operands[0], frame, not negated) + 1.0
        case Operation(operator="iff"):
            one, other = (truth(operand, frame, True) for operand in node.operands)
            differs = frame.scope.builder.define("abs", one - other, span=node.span)
            return -differs + 1.0
        case Operation(operator="and" | "or" | "implies") | Call(function="all" | "any" | "atleast"):
            return _at_least(*_counted(node, frame, negated), frame, node)
    return _binary(node, frame)


def data_truth(node: Call, frame: Frame) -> Value:
    rows = truth(node, frame)
    return rows if len(rows.row) else rows.constant


def _binary(node: Node, frame: Frame) -> Rows:
    statement = frame.scope.declarations.get(node.name) if isinstance(node, Name) else None
    rows = as_rows(frame.as_quantity(nested(node, frame).values, node)) if is_list(node, frame) else frame.rows(node)
    if statement is None or statement.attribute("binary") is None:
        raise frame.fault(node, "is neither a relation nor a binary variable; compare it with `<=`, `>=` or `==`.")
    if len(rows) != frame.size:
        raise frame.fault(node, "needs its indices here; write `x[i] for i in I`.")
    return rows


def _holding(wanted: ConstraintRows, frame: Frame, node: Node) -> Rows:
    entry = np.concatenate([wanted.entry, wanted.entry[wanted.equal]])
    order = np.argsort(entry, kind="stable")
    rows = Rows.stacked([wanted.rows, -wanted.rows[wanted.equal]])[order]
    present, group = np.unique(entry[order], return_inverse=True)
    defined = frame.scope.builder.define("holds", rows, group, span=node.span)
    return Rows.of_numbers(np.ones(frame.size)).replaced(present, defined)


def _counted(node: Operation | Call, frame: Frame, negated: bool = False) -> tuple[Rows, Ints, Floats]:
    """The truths of the operands, the frame row of each, and how many must be true in each frame row."""
    word = node.operator if isinstance(node, Operation) else node.function
    parts = _parts(node, frame)
    truths = [truth(part, inner, negated != (word == "implies" and part is parts[0][0])) for part, inner, _ in parts]
    if word == "implies":
        truths[0] = -truths[0] + 1.0
    owner = np.concatenate([np.zeros(0, np.int64), *(parent for _, _, parent in parts)])
    needed = tally(owner, frame.size).astype(np.float64) if word in ("and", "all") else np.ones(frame.size)
    if isinstance(node, Call) and word == "atleast":
        needed = np.ceil(frame.numbers((node.arguments or arguments(node, "k", "…"))[0]) - NOISE)
    order = np.argsort(owner, kind="stable")
    return Rows.stacked(truths)[order], owner[order], needed


def _at_least(truths: Rows, owner: Ints, needed: Floats, frame: Frame, node: Node) -> Rows:
    total = truths.summed(owner, frame.size).merged()
    varies = total.lengths() > 0
    kept = varies[owner]
    group = (np.cumsum(varies) - 1)[owner[kept]]
    defined = frame.scope.builder.define("atleast", truths[kept], group, needed[varies], node.span)
    return Rows.of_numbers(total.constant >= needed).replaced(np.flatnonzero(varies), defined)


def _complementary(node: Operation, frame: Frame) -> ConstraintRows:
    sides = [constraint_rows(side, frame) for side in node.operands]
    for side, found in zip(node.operands, sides, strict=True):
        if not isinstance(side, Comparison) or len(found.rows) != frame.size or found.equal.any():
            raise frame.fault(side, "cannot stand beside `complements`; write one finite inequality on each side.")
    both = ConstraintRows.joined(sides)
    order = np.argsort(both.entry, kind="stable")
    slacks = algebra.affine(-both.rows[order], frame, node)
    least = frame.scope.builder.define("complements", slacks, both.entry[order], span=node.span)
    return ConstraintRows.joined([both, ConstraintRows.of(least)])


def _least_eigenvalue(node: Call, frame: Frame) -> Rows:
    (matrix,) = arguments(node, "MATRIX")
    listed = nested(matrix, frame)
    rows = as_rows(frame.as_quantity(listed.values, matrix))
    counts = tally(listed.owner, frame.size)
    side = np.sqrt(counts).round().astype(np.int64)
    if frame.size and (listed.depth != 2 or (side**2 != counts).any() or (side[listed.owner] <= listed.path.T).any()):
        raise frame.fault(matrix, "is not a square matrix; give it as many rows as columns.")
    if not frame.size:
        return rows
    mirror = (np.cumsum(counts) - counts)[listed.owner] + listed.path[:, 1] * side[listed.owner] + listed.path[:, 0]
    skew = (rows - rows[mirror]).merged()
    if (np.abs(skew.value) > EXACT).any() or (np.abs(skew.constant) > NOISE * (1 + np.abs(rows.constant))).any():
        raise frame.fault(matrix, "is not symmetric; mirror its entries, or declare the variable `symmetric`.")
    return frame.scope.builder.define("psd", algebra.affine(rows, frame, node), listed.owner, span=node.span)


def _variational(node: Call, frame: Frame) -> Rows:
    field, point = (nested(part, frame) for part in arguments(node, "F", "x"))
    if not np.array_equal(field.owner, point.owner):
        raise frame.fault(node, "has vectors of different lengths; give one entry of F for each of x.")
    owner = np.concatenate([field.owner, point.owner])
    order = np.argsort(owner, kind="stable")
    rows = Rows.stacked([as_rows(frame.as_quantity(part.values, node)) for part in (field, point)])
    return frame.scope.builder.define("variational", rows[order], owner[order], span=node.span)
