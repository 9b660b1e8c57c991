"""The syntax tree. Every node knows the text that it came from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from saddlepoint.model.base.diagnostics import Span


@dataclass(frozen=True, slots=True)
class Node:
    span: Span


@dataclass(frozen=True, slots=True)
class Number(Node):
    value: float


@dataclass(frozen=True, slots=True)
class Text(Node):
    value: str


@dataclass(frozen=True, slots=True)
class Name(Node):
    """`x`, or `x[i, j]` where `indices` is given."""

    name: str
    indices: tuple[Node, ...] | None = None


@dataclass(frozen=True, slots=True)
class Operation(Node):
    """`operator` is `*`, `/`, `^`, `neg`, `..`, `in`, `if`, `complements`, or a word of logic or of sets."""

    operator: str
    operands: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Chain(Node):
    """Operands with a sign between each pair. It is flat, so that a long sum needs no deep recursion."""

    operands: tuple[Node, ...]
    signs: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Sum(Chain):
    pass


@dataclass(frozen=True, slots=True)
class Comparison(Chain):
    pass


@dataclass(frozen=True, slots=True)
class Call(Node):
    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Group(Node):
    """Items between brackets: `(` makes a tuple, `[` a list, `{` a set."""

    bracket: str
    items: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class IndexList(Node):
    """`i in I, J if CONDITION`."""

    items: tuple[Node, ...]
    condition: Node | None


@dataclass(frozen=True, slots=True)
class Generator(Node):
    body: Node
    over: IndexList


@dataclass(frozen=True, slots=True)
class Attribute(Node):
    """What follows a declaration's name: `>= 0`, `binary`, `start 5`, `slider 0..3`."""

    word: str
    values: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Statement(Node):
    """Every statement has this one shape. `keyword` says which parts it uses."""

    keyword: str
    name: str
    name_span: Span
    over: IndexList | None = None
    body: Node | None = None
    attributes: tuple[Attribute, ...] = ()
    label: str = ""
    block: Statement | None = None  # the player, follower or leader that it stands in

    def attribute(self, word: str) -> Attribute | None:
        return next((attribute for attribute in self.attributes if attribute.word == word), None)


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Name():
            return node.indices or ()
        case Operation() | Chain():
            return node.operands
        case Call():
            return node.arguments
        case Group():
            return node.items
        case IndexList():
            return (*node.items, node.condition) if node.condition else node.items
        case Generator():
            return node.body, node.over
        case Attribute():
            return node.values
        case Statement():
            return tuple(part for part in (node.over, node.body, *node.attributes) if part)
    return ()


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, in the order of the text."""
    stack = [node]
    while stack:
        node = stack.pop()
        yield node
        stack.extend(reversed(children(node)))


def names_in(node: Node) -> set[str]:
    return {part.name for part in walk(node) if isinstance(part, Name)}


def bare_name(node: Node) -> str | None:
    return node.name if isinstance(node, Name) and node.indices is None else None


def keyword_argument(node: Node) -> tuple[str, Node] | None:
    """`key = value` among the arguments of a call."""
    if isinstance(node, Comparison) and node.signs == ("=",) and (key := bare_name(node.operands[0])):
        return key, node.operands[1]
    return None


def parts_of(node: Node) -> tuple[Node, ...]:
    """Those of a tuple, or the node alone."""
    return node.items if isinstance(node, Group) and node.bracket == "(" else (node,)


def pattern_names(pattern: Node) -> list[str] | None:
    """The names that `i` or `(i, j)` binds."""
    parts = parts_of(pattern)
    names = [name for part in parts if (name := bare_name(part))]
    return names if len(names) == len(parts) else None
