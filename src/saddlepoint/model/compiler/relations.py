"""Relations as rows. Logic becomes columns that are 1 where it is true."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler import algebra
from saddlepoint.model.compiler.frame import Frame, as_rows
from saddlepoint.model.compiler.index_lists import expand
from saddlepoint.model.compiler.lists import is_list, items, nested
from saddlepoint.model.compiler.pairs import boxed_pairs, is_range
from saddlepoint.model.compiler.scope import Value, check_size
from saddlepoint.model.compiler.signatures import arguments
from saddlepoint.model.compiler.whole import moves_by_ones, strictly
from saddlepoint.model.core.arrays import Floats, Ints, Mask, matches, tally
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE
from saddlepoint.model.language.syntax import Call, Comparison, Generator, Group, Name, Node, Operation, walk

_COUNTING = ("all", "any", "atleast", "atmost", "exactly", "alldifferent")
_WITH_COUNT = ("atleast", "atmost", "exactly")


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


def constraint_rows(node: Node, frame: Frame, is_lenient: bool = False) -> ConstraintRows:
    """`is_lenient` lets `<` between continuous values stand for `<=`."""
    match node:
        case Comparison():
            return _compared(node, frame, is_lenient)
        case Call(function="alldifferent"):
            return _all_different(node, frame)
        case Call(function="atmost" | "exactly"):
            return _counted_rows(node, frame)
        case Operation(operator="and") | Call(function="all"):
            return ConstraintRows.joined(
                [constraint_rows(part, inner, is_lenient).under(parent) for part, inner, parent in _parts(node, frame)]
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
            entries, owner = symmetric_entries(node, frame)
            return ConstraintRows.of(-frame.scope.builder.define("psd", entries, owner, span=node.span), rise=1.0)
        case Call(function="variational"):
            return ConstraintRows.of(_variational(node, frame))
        case Operation(operator="iff") if _has_relation(node, frame):
            ways = (truth(way, frame, is_lenient=True) for way in _both_ways(node))
            return ConstraintRows.joined([ConstraintRows.of(-found + 1.0) for found in ways])
        case Operation(operator="or" | "implies") | Call(function="any" | "atleast"):
            truths, owner, needed = _counted(node, frame)
            return ConstraintRows.of(-truths.summed(owner, frame.size) + needed)
    return ConstraintRows.of(-truth(node, frame) + 1.0)


def _links(node: Comparison, frame: Frame) -> Iterator[tuple[str, Rows, float]]:
    """Each sign, with the row that it holds at or below zero, and that row's rise."""
    sides = [frame.rows(operand) for operand in node.operands]
    for place, sign in enumerate(node.signs):
        direction = -1.0 if sign in (">=", ">") else 1.0
        # In `low <= x <= high` it is the outer ends that count as right-hand sides.
        rise = direction if place == 0 and len(node.signs) > 1 else -direction
        yield "==" if sign == "=" else sign, (sides[place] - sides[place + 1]) * direction, rise


def _compared(node: Comparison, frame: Frame, is_lenient: bool) -> ConstraintRows:
    parts = []
    for sign, rows, rise in _links(node, frame):
        wrong = np.isnan(rows.constant) | (rows.constant == np.inf) | (np.isinf(rows.constant) & (sign in ("==", "!=")))
        frame.forbid(wrong, node, "can never hold{where}, as one side is infinite; check the data of {symbol}.")
        if sign == "!=":
            parts.append(_differing(rows, frame, node))
            continue
        if sign in ("<", ">"):
            is_whole = moves_by_ones(rows, frame.scope.builder)
            if not (is_whole.all() or is_lenient):
                text = f"`{sign}` can stand in a rule only between whole numbers; write `{sign}=` instead."
                raise fault(text, node.span)
            if not is_whole.all():
                frame.scope.soft_edges[frame.scope.current.name] = None
            rows = strictly(rows, is_whole)
        parts.append(ConstraintRows.of(rows, sign == "==", rise).keeping(np.isfinite(rows.constant)))
    return ConstraintRows.joined(parts)


def _below(rows: Rows, is_whole: Mask, frame: Frame, node: Node) -> Rows:
    """The truth of each row's being below zero or, unless it is whole, at zero."""
    wanted = ConstraintRows.of(strictly(rows, is_whole))
    truths = truth_of_rows(wanted.keeping(np.isfinite(rows.constant)), frame, node)
    return truths * np.where(rows.constant < np.inf, 1.0, 0.0)


def _differing(rows: Rows, frame: Frame, node: Node) -> ConstraintRows:
    is_whole = moves_by_ones(rows, frame.scope.builder)
    mend = "declare the decisions `integer`, or write a gap, as in `abs(a - b) >= 1`"
    frame.forbid(~is_whole, node, f"can stand in a rule only between whole numbers; {mend}.")
    return ConstraintRows.of(-_below(rows, is_whole, frame, node) - _below(-rows, is_whole, frame, node) + 1.0)


def _all_different(node: Call, frame: Frame) -> ConstraintRows:
    listed = items(node.arguments or arguments(node, "x[i] for i in SET"), frame, node, flat=True)
    check_size(float((tally(listed.owner, frame.size).astype(float) ** 2).sum()), node.span)
    one, other = matches(listed.owner, listed.owner)
    one, other = one[one < other], other[one < other]
    values = listed.values
    if not isinstance(values, Rows):
        return ConstraintRows.of(Rows.of_numbers(values[one] == values[other])).under(listed.owner[one])
    return _differing(values[one] - values[other], frame.take(listed.owner[one]), node).under(listed.owner[one])


def _counted_rows(node: Call, frame: Frame) -> ConstraintRows:
    """`atmost` and `exactly`. A relation counts upwards only if it holds, and downwards only if it fails."""
    count = frame.numbers((node.arguments or arguments(node, "k", "…"))[0])
    truths, owner, _ = _counted(node, frame, negated=True)
    most = truths.summed(owner, frame.size) - np.floor(count + NOISE)
    if node.function == "atmost":
        return ConstraintRows.of(most, rise=-1.0)
    if not _has_relation(node, frame) and (count % 1 == 0).all():
        return ConstraintRows.of(most, equal=True, rise=-1.0)
    truths, owner, _ = _counted(node, frame, is_lenient=True)
    least = -truths.summed(owner, frame.size) + np.ceil(count - NOISE)
    return ConstraintRows.joined([ConstraintRows.of(most), ConstraintRows.of(least)])


def _has_relation(node: Node, frame: Frame) -> bool:
    return any(_is_relation(part) and not _is_data(part, frame) for part in walk(node))


def _both_ways(node: Operation) -> list[Operation]:
    return [Operation(node.span, "implies", pair) for pair in (node.operands, node.operands[::-1])]


def _parts(node: Operation | Call, frame: Frame) -> list[tuple[Node, Frame, Ints]]:
    """Each operand, with the frame that it is evaluated in and that frame's rows in this one."""
    nodes = node.operands if isinstance(node, Operation) else node.arguments[node.function in _WITH_COUNT :]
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


def truth(node: Node, frame: Frame, negated: bool = False, is_lenient: bool = False) -> Rows:
    """1 where the node is true and 0 where not. `negated` says that its falsehood can be required."""
    is_counting = isinstance(node, Call) and node.function in _COUNTING
    if _is_data(node, frame) and not is_counting:
        return Rows.of_numbers(frame.truths(node))
    if _is_relation(node) and not negated:
        return truth_of_rows(constraint_rows(node, frame, is_lenient), frame, node)
    match node:
        case Comparison():
            return -_opposite(node, frame) + 1.0
        case Call(function="atmost" | "exactly" | "alldifferent"):  # their rows are whole, so either side is exact
            if negated and _has_relation(node, frame):
                raise frame.fault(node, "counts relations, and cannot itself be a condition; count binaries instead.")
            return truth_of_rows(constraint_rows(node, frame), frame, node)
        case Operation(operator="not"):
            return -truth(node.operands[0], frame, not negated, is_lenient) + 1.0
        case Operation(operator="iff") if _has_relation(node, frame):
            both = Operation(node.span, "and", tuple(_both_ways(node)))
            return _at_least(*_counted(both, frame, negated, True), frame, node)
        case Operation(operator="in", operands=(tested, Group() as allowed)) if allowed.items:
            name, *values = (frame.scope.written(part) for part in (tested, *allowed.items))
            is_range = allowed.bracket == "[" and len(values) == 2
            meant = f" <= {name} <= ".join(values) if is_range else " or ".join(f"{name} == {one}" for one in values)
            raise frame.fault(node, f"tests a decision, which only a declaration does with `in`; write `({meant})`.")
        case Operation(operator="iff"):
            one, other = (truth(operand, frame, True) for operand in node.operands)
            differs = frame.scope.builder.define("abs", one - other, span=node.span)
            return -differs + 1.0
        case Operation(operator="and" | "or" | "implies") | Call(function="all" | "any" | "atleast"):
            return _at_least(*_counted(node, frame, negated, is_lenient), frame, node)
    return _binary(node, frame)


def _opposite(node: Comparison, frame: Frame) -> Rows:
    """The truth of some link's failing. Between continuous values that takes in the edge, as solvers need."""
    failures = []
    for sign, rows, _ in _links(node, frame):
        is_whole = moves_by_ones(rows, frame.scope.builder)
        if sign in ("==", "!="):
            mend = "declare the decisions `integer`, or use a range such as `2.9 <= x <= 3.1`"
            frame.forbid(~is_whole, node, f"can be a condition only between whole numbers; {mend}.")
        if sign == "!=":
            failures.append(truth_of_rows(ConstraintRows.of(rows, equal=True), frame, node))
            continue
        if sign in ("<=", ">=") and not is_whole.all():
            frame.scope.soft_edges[frame.scope.current.name] = None
        failures.append(_below(-rows, is_whole & (sign not in ("<", ">")), frame, node))
        if sign == "==":
            failures.append(_below(rows, is_whole, frame, node))
    if len(failures) == 1:
        return failures[0]
    owner = np.tile(np.arange(frame.size), len(failures))
    order = np.argsort(owner, kind="stable")
    return _at_least(Rows.stacked(failures)[order], owner[order], np.ones(frame.size), frame, node)


def data_truth(node: Call, frame: Frame) -> Value:
    if node.function in _COUNTING[3:] and _is_data(node, frame):
        wanted = constraint_rows(node, frame)
        is_broken = np.where(wanted.equal, wanted.rows.constant != 0, wanted.rows.constant > 0)
        return np.equal(tally(wanted.entry[is_broken], frame.size), 0)
    rows = truth(node, frame)
    return rows if len(rows.row) else rows.constant


def _binary(node: Node, frame: Frame, count: int | None = None) -> Rows:
    statement = frame.scope.declarations.get(node.name) if isinstance(node, Name) else None
    rows = as_rows(frame.as_quantity(nested(node, frame).values, node)) if is_list(node, frame) else frame.rows(node)
    if count is not None and not len(rows.row):
        return Rows.of_numbers(rows.constant != 0)
    if statement is None or statement.attribute("binary") is None:
        raise frame.fault(node, "is neither a relation nor a binary variable; compare it with `<=`, `>=` or `==`.")
    if len(rows) != (frame.size if count is None else count):
        raise frame.fault(node, "needs its indices here; write `x[i] for i in I`.")
    return rows


def truth_of_rows(wanted: ConstraintRows, frame: Frame, node: Node) -> Rows:
    """For each row of the frame, 1 where all of its rows hold."""
    entry = np.concatenate([wanted.entry, wanted.entry[wanted.equal]])
    order = np.argsort(entry, kind="stable")
    rows = Rows.stacked([wanted.rows, -wanted.rows[wanted.equal]])[order]
    present, group = np.unique(entry[order], return_inverse=True)
    defined = frame.scope.builder.define("holds", rows, group, span=node.span)
    return Rows.of_numbers(np.ones(frame.size)).replaced(present, defined)


def _counted(
    node: Operation | Call, frame: Frame, negated: bool = False, is_lenient: bool = False
) -> tuple[Rows, Ints, Floats]:
    """The truths of the operands, the frame row of each, and how many must be true in each frame row."""
    word = node.operator if isinstance(node, Operation) else node.function
    parts = _parts(node, frame)
    truths = []
    for place, (part, inner, parent) in enumerate(parts):
        if isinstance(node, Call) and is_list(part, inner) and inner.size:  # a whole symbol of binaries
            listed = nested(part, inner)
            parts[place] = part, inner, parent[listed.owner]
            truths.append(_binary(part, inner, len(listed.owner)))
        else:
            truths.append(truth(part, inner, negated != (word == "implies" and not place), is_lenient))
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
    for one, other in (node.operands, node.operands[::-1]):
        if isinstance(one, Comparison) and is_range(one) and not isinstance(other, Comparison):
            first, second, entry, equations, free = boxed_pairs(node, one, other, frame)
            pairs = _paired([ConstraintRows.of(-first), ConstraintRows.of(-second)], node, frame).under(entry)
            return ConstraintRows.joined([pairs, ConstraintRows.of(equations, equal=True).under(free)])
        if isinstance(one, Name) and isinstance(other, Comparison) and tuple(other.signs) in (("==",), ("=",)):
            frame.rows(one)  # a free variable asks nothing, but must exist
            return constraint_rows(other, frame)
    sides = [constraint_rows(side, frame) if isinstance(side, Comparison) else None for side in node.operands]
    for side, found in zip(node.operands, sides, strict=True):
        if found is None or len(found.rows) != frame.size or found.equal.any():
            mend = "write one finite inequality on each side, or `LOW <= x <= HIGH complements F`"
            raise frame.fault(side, f"cannot stand beside `complements`; {mend}.")
    return _paired([found for found in sides if found], node, frame)


def _paired(sides: list[ConstraintRows], node: Node, frame: Frame) -> ConstraintRows:
    both = ConstraintRows.joined(sides)
    order = np.argsort(both.entry, kind="stable")
    slacks = algebra.affine(-both.rows[order], frame, node)
    least = frame.scope.builder.define("complements", slacks, both.entry[order], span=node.span)
    return ConstraintRows.joined([both, ConstraintRows.of(least)])


def symmetric_entries(node: Call, frame: Frame) -> tuple[Rows, Ints]:
    """The call's matrix as affine entries, each with its row of the frame."""
    (matrix,) = arguments(node, "MATRIX")
    listed = nested(matrix, frame)
    rows = as_rows(frame.as_quantity(listed.values, matrix))
    counts = tally(listed.owner, frame.size)
    side = np.sqrt(counts).round().astype(np.int64)
    if frame.size and (listed.depth != 2 or (side**2 != counts).any() or (side[listed.owner] <= listed.path.T).any()):
        raise frame.fault(matrix, "is not a square matrix; give it as many rows as columns.")
    if not frame.size:
        return rows, listed.owner
    mirror = (np.cumsum(counts) - counts)[listed.owner] + listed.path[:, 1] * side[listed.owner] + listed.path[:, 0]
    skew = (rows - rows[mirror]).merged()
    if frame.scope.current.keyword == "ambiguity":  # mirrored expectations are columns of their own
        builder, rows = frame.scope.builder, ((rows + rows[mirror]) * 0.5).merged()
        for part in reversed([part for part in builder.definitions if part.function in ("expect", "sum")]):
            skew = skew.substituted(Rows.of_columns(np.arange(builder.width)).replaced(part.columns, part.arguments))
    if (np.abs(skew.value) > EXACT).any() or (np.abs(skew.constant) > NOISE * (1 + np.abs(rows.constant))).any():
        raise frame.fault(matrix, "is not symmetric; mirror its entries, or declare the variable `symmetric`.")
    return algebra.affine(rows, frame, node), listed.owner


def _variational(node: Call, frame: Frame) -> Rows:
    field, point = (nested(part, frame) for part in arguments(node, "F", "x"))
    if not np.array_equal(field.owner, point.owner):
        raise frame.fault(node, "has vectors of different lengths; give one entry of F for each of x.")
    owner = np.concatenate([field.owner, point.owner])
    order = np.argsort(owner, kind="stable")
    rows = Rows.stacked([as_rows(frame.as_quantity(part.values, node)) for part in (field, point)])
    return frame.scope.builder.define("variational", rows[order], owner[order], span=node.span)
