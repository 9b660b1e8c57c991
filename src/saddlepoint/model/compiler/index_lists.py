"""`i in I, j in J if CONDITION` as a larger frame."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.compiler.domain import Domain, distinct, positions
from saddlepoint.model.compiler.frame import Binding, Frame
from saddlepoint.model.compiler.scope import check_size
from saddlepoint.model.compiler.sets import is_set, members_of, ordering_of, set_of, varies
from saddlepoint.model.core.arrays import Ints, matches, tally
from saddlepoint.model.language.syntax import (
    Comparison,
    IndexList,
    Name,
    Node,
    Operation,
    Text,
    bare_name,
    names_in,
    parts_of,
    pattern_names,
)

_LEAST_JOINED = 10_000  # pairs from which an equality is joined on, and not tested pair by pair


@dataclass(frozen=True, eq=False)
class Expansion:
    """Row k of `frame` came from row `parent[k]` of the outer one, and has the tuple `keys[…][k]`.

    `sets` has, for each item, the set that it ran over, or None where that varied from row to row.
    """

    frame: Frame
    parent: Ints
    keys: tuple[Ints, ...] = ()
    names: tuple[str, ...] = ()
    sets: tuple[Domain | None, ...] = ()
    axes: tuple[Ints | None, ...] = ()

    def take(self, rows: Ints) -> "Expansion":
        keys = tuple(key[rows] for key in self.keys)
        return replace(self, frame=self.frame.take(rows), parent=self.parent[rows], keys=keys)

    def domain(self) -> Domain:
        loose = [Domain.of_tuples(("",), [key]).axes[0] if axis is None else axis for key, axis in self._pairs()]
        whole = Domain(self.names, tuple(loose))
        if whole.size == self.frame.size and (whole.find(list(self.keys), whole.size) == np.arange(whole.size)).all():
            return whole
        return replace(whole, cells=np.column_stack([positions(*pair) for pair in zip(loose, self.keys, strict=True)]))

    def _pairs(self) -> list[tuple[Ints, Ints | None]]:
        return list(zip(self.keys, self.axes, strict=True))

    @property
    def levels(self) -> tuple[int, ...]:
        """The shape of a nested list that gives one value per tuple."""
        sizes = tuple(-1 if found is None else found.size for found in self.sets)
        is_product = min(sizes, default=0) >= 0 and np.prod(sizes) == self.frame.size
        return sizes if is_product else (self.frame.size,)


def expand(over: IndexList | None, frame: Frame) -> Expansion:
    expansion = Expansion(frame, np.arange(frame.size))
    if over is None:
        return expansion
    pending = _conjuncts(over.condition)
    parts = [_pattern_and_set(item, frame) for item in over.items]
    if len(parts) > 2 and not pending:
        _check_product(parts, frame)
    for place, (names, source) in enumerate(parts):
        later = {name for others, _ in parts[place + 1 :] for name in others}
        ready = pending[0] if pending and not names_in(pending[0]) & later else None
        expansion = _extended(expansion, names, source, ready)
        while pending and not names_in(pending[0]) & later:  # a test is made as early as it can be, but in order
            expansion = expansion.take(np.flatnonzero(expansion.frame.truths(pending.pop(0))))
    return expansion


def _check_product(parts: list[tuple[list[str], Node]], frame: Frame) -> None:
    """Named sets with no condition give every combination, which is known before the first is made."""
    size = float(frame.size)
    for names, source in parts:
        if len(names) > 1:  # an index in scope may narrow it
            continue
        if not frame.scope.is_set(bare_name(source)) or bare_name(source) in frame.bindings:
            return
        size *= set_of(source, frame).size
        check_size(size, source.span)


def _conjuncts(condition: Node | None) -> list[Node]:
    if isinstance(condition, Operation) and condition.operator == "and":
        return list(condition.operands)
    return [condition] if condition else []


def _pattern_and_set(item: Node, frame: Frame) -> tuple[list[str], Node]:
    if not (isinstance(item, Operation) and item.operator == "in"):
        return [], item
    pattern, source = item.operands
    names = pattern_names(pattern)
    if names is None or len(set(names)) < len(names):
        raise frame.fault(pattern, "cannot name indices; write `i in SET` or `(i, j) in SET`, with distinct names.")
    return names, source


def _extended(outer: Expansion, names: list[str], source: Node, test: Node | None) -> Expansion:
    frame = outer.frame
    found: Domain | None = None
    # In `(i, n) in Roads` with `n` in scope, only the tuples that match it count.
    held = {place: name for place, name in enumerate(names) if name in frame.bindings}
    held = held if len(held) < len(names) else {}
    if not names and not is_set(source, frame):
        columns = _single_element(source, frame)
        parent, member = np.arange(frame.size), np.arange(frame.size)
    elif is_set(source, frame) and varies(source, frame):
        members = members_of(source, frame)
        _check_width(names, len(members.columns), source, frame)
        is_match = [
            members.columns[place] == _index(name, source, frame)[members.owner] for place, name in held.items()
        ]
        members = members.only(np.all(is_match, axis=0)) if held else members
        parent, columns, member = members.owner, members.columns, np.arange(len(members.owner))
    else:
        found = set_of(source, frame)
        _check_width(names, found.width, source, frame)
        parent, member = _matching(frame, held, found, source) if held else _pairings(frame, names, found, test, source)
        columns = [column[member] for column in found.columns]
    inner, order = outer.take(parent), ordering_of(source, found, frame)
    if len(names) == 1 < len(columns):
        tuples = found or Domain.of_tuples(("",) * len(columns), columns)
        bound = {names[0]: Binding(member, None, tuples)}
    else:
        bound = {
            name: Binding(column, order)
            for name, column in zip(names, columns, strict=False)
            if name not in held.values()
        }
    known = frame.bindings.get(bare_name(source) or "")
    title = known.domain.names[0] if known and known.domain else names[0] if names else ""
    titles = found.names if found else names if len(names) == len(columns) > 1 else (title,) * len(columns)
    free = [place for place in range(len(columns)) if place not in held]
    is_whole_set = found is not None and not held
    return replace(
        inner,
        frame=inner.frame.binding(bound),
        keys=(*inner.keys, *(columns[place] for place in free)),
        names=(*inner.names, *(names[place] if held else titles[place] for place in free)),
        sets=(*inner.sets, found if is_whole_set else None),
        axes=(*inner.axes, *(found.axes if found and is_whole_set else [None] * len(free))),
    )


def _check_width(names: list[str], width: int, source: Node, frame: Frame) -> None:
    if len(names) not in (0, 1, width):
        form = "i" if width == 1 else f"({', '.join('ijklmnop'[:width])})"
        raise frame.fault(source, f"has elements of {width} part(s); name them as `{form} in …`.")


def _index(name: str, source: Node, frame: Frame) -> Ints:
    return frame.elements(Name(source.span, name))


def _matching(frame: Frame, held: dict[int, str], found: Domain, source: Node) -> tuple[Ints, Ints]:
    """(outer row, element) for the tuples that agree with the indices in scope."""
    together = [np.append(found.columns[place], _index(name, source, frame)) for place, name in held.items()]
    keys, wanted = np.split(distinct(together, found.size + frame.size)[1], [found.size])
    check_size(float(tally(keys, found.size + frame.size)[wanted].sum()), source.span)
    return matches(keys, wanted)


def _single_element(node: Node, frame: Frame) -> list[Ints]:
    """A block's index in a declaration, or one element in a `change` or `fix`."""
    statement = frame.scope.current
    is_own_list = statement.over is not None and any(node is item for item in statement.over.items)
    if is_own_list and statement.keyword in ("change", "fix"):
        return frame.keys(node)
    if is_own_list and bare_name(node) in frame.bindings:
        return frame.keys(node)
    if isinstance(node, Name) and node.name not in frame.bindings:
        frame.symbol(node)
    example = f"{{{frame.scope.written(node)}}}" if isinstance(node, Text) else f"1..{frame.scope.written(node)}"
    raise frame.fault(node, f"is not a set; write `i in SET`, or a set such as `{example}`.")


def _pairings(frame: Frame, names: list[str], found: Domain, test: Node | None, source: Node) -> tuple[Ints, Ints]:
    """(outer row, element) for all pairs, or for those that an equality lets through, without making the rest."""
    is_large = frame.size * found.size > _LEAST_JOINED and len(names) in (0, found.width)
    if is_large and isinstance(test, Comparison) and _equates_elements(test):
        outer = frame.bindings.keys() - set(names)
        for mine, theirs in (test.operands, test.operands[::-1]):
            if names_in(mine) & outer or names_in(theirs) & set(names):
                continue
            order = found if found.width == 1 else None
            members = {name: Binding(column, order) for name, column in zip(names, found.columns, strict=False)}
            keys, wanted = Frame(frame.scope, found.size, members).value(mine), frame.value(theirs)
            if (
                isinstance(keys, np.ndarray)
                and isinstance(wanted, np.ndarray)
                and _are_integers(keys)
                and _are_integers(wanted)
            ):
                ordered = np.sort(keys)
                counts = np.searchsorted(ordered, wanted, "right") - np.searchsorted(ordered, wanted)
                check_size(float(counts.sum()), source.span)
                return matches(keys.astype(np.int64), wanted.astype(np.int64))
    check_size(frame.size * found.size, source.span)
    return np.repeat(np.arange(frame.size), found.size), np.tile(np.arange(found.size), frame.size)


def _equates_elements(test: Comparison) -> bool:
    return test.signs in (("==",), ("=",)) and all(len(parts_of(side)) == 1 for side in test.operands)


def _are_integers(values: np.ndarray) -> bool:
    return values.dtype == np.int64 or bool((values.astype(np.int64) == values).all())


def project_indices(node: Node, frame: Frame) -> tuple[Frame, Ints] | None:
    """The distinct values of the indices that the node uses, and which of them each row has; None if all differ."""
    used = {name: binding for name, binding in frame.bindings.items() if name in names_in(node)}
    if frame.size < 2 or (len(used) == len(frame.bindings) > 0 and frame.size < 64):
        return None
    first, which = distinct([binding.codes for binding in used.values()], frame.size)
    return (Frame(frame.scope, frame.size, used).take(first), which) if len(first) < frame.size else None
