"""Which list each index runs over, as far as the text alone tells."""

from collections.abc import Iterator

from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import (
    Call,
    Comparison,
    Generator,
    Group,
    IndexList,
    Name,
    Node,
    Operation,
    Statement,
    bare_name,
    keyword_argument,
    pattern_names,
    walk,
)

Place = tuple[str, int]  # a set, and a position in its tuples
DECLARING = ("set", "param", "var", "let", "uncertain", "random", "event")


def binder(item: Node) -> tuple[list[str], Node] | None:
    """The names and the set of `i in I` or `(i, j) in Arcs`."""
    if isinstance(item, Operation) and item.operator == "in" and (names := pattern_names(item.operands[0])):
        return names, item.operands[1]
    return None


def bindings(statement: Statement) -> dict[str, Place]:
    """Every index that the statement or its block binds."""
    roots = (statement.block, statement) if statement.block else (statement,)
    lists = (node for root in roots for node in walk(root) if isinstance(node, IndexList))
    bound = filter(None, (binder(item) for found in lists for item in found.items))
    return {name: (bare_name(over) or "", place) for names, over in bound for place, name in enumerate(names)}


def sets_of(statement: Statement) -> list[str]:
    """The set of each item in the statement's brackets; empty where it has no name, as in `1..3`."""
    inherited = bindings(statement.block) if statement.block else {}
    found = []
    for item in statement.over.items if statement.over else ():
        name = bare_name(bound[1] if (bound := binder(item)) else item) or ""
        found.append(inherited[name][0] if name in inherited else name)
    return found


def index_places(document: Document) -> dict[str, list[Place]]:
    """For each symbol, what each of its indices runs over."""
    widths = {line.name: tuple_width(line) for line in document.having("set")}
    return {
        line.name: [(name, place) for name in sets_of(line) for place in range(widths.get(name, 1))]
        for line in document.statements
        if line.keyword not in ("change", "fix", "option", "distribution")
    }


def tuple_width(line: Statement) -> int:
    """How many labels make one element of a set."""
    body = line.body
    if isinstance(body, Call) and body.function == "table":
        first = dict(filter(None, map(keyword_argument, body.arguments))).get("labels")
    else:
        first = body.items[0] if isinstance(body, Group) and body.items else None
    first = first.body if isinstance(first, Generator) else first
    return len(first.items) if isinstance(first, Group) else 1


def indices_used(statement: Statement, places: dict[str, list[Place]]) -> Iterator[tuple[Node, Place]]:
    """Each expression that stands where an element is expected, with the list that it belongs to."""
    if statement.keyword in ("change", "fix") and statement.over:
        yield from zip(statement.over.items, places.get(statement.name, ()), strict=False)
    bound = bindings(statement)
    for node in walk(statement):
        if isinstance(node, Name) and node.indices:
            yield from zip(node.indices, places.get(node.name, ()), strict=False)
        elif isinstance(node, Comparison) and node.signs in (("==",), ("=",), ("!=",)):
            for one, other in (node.operands, node.operands[::-1]):
                if (name := bare_name(one)) in bound:
                    yield other, bound[name]
        elif (test := binder(node)) and isinstance(test[1], Group) and test[0][0] in bound:
            yield from ((item, bound[test[0][0]]) for item in test[1].items)


def drawn_from(document: Document, set_name: str) -> set[Place]:
    """The list itself, and the subsets and tuples whose elements are used as its own."""
    places, links = index_places(document), set[tuple[Place, Place]]()
    for statement in document.statements:
        bound = bindings(statement)
        uses = ((bare_name(node), place) for node, place in indices_used(statement, places))
        links |= {(place, bound[name]) for name, place in uses if name in bound and bound[name][0]}
    found = {(set_name, 0)}
    while more := {drawn for place, drawn in links if place in found} - found:
        found |= more
    return found
