"""Where a model's formulas name an element, and taking such a term out."""

from collections.abc import Iterator, Sequence

from saddlepoint.model.compiler.table_call import table_call
from saddlepoint.model.core.index import Element
from saddlepoint.model.editing.axes import drawn_from, index_places, indices_used
from saddlepoint.model.editing.elements import as_element
from saddlepoint.model.editing.spans import items_removed, replacing
from saddlepoint.model.importing.mapping import ListChange, Mention
from saddlepoint.model.importing.targets import Inputs
from saddlepoint.model.language.document import Edit
from saddlepoint.model.language.syntax import (
    Comparison,
    Group,
    Name,
    Node,
    Number,
    Operation,
    Statement,
    Sum,
    Text,
    children,
    walk,
)

Found = list[tuple[Node, Mention]]


def find_mentions(inputs: Inputs, lists: Sequence[ListChange]) -> Iterator[tuple[Statement, Found]]:
    """Each statement that names an element which has gone."""
    document = inputs.document
    places = index_places(document)
    gone = {change.name: parts_of(change, is_new=False) - parts_of(change, is_new=True) for change in lists}
    owners = {place: name for name in gone for place in drawn_from(document, name)}
    owners |= {(name, part): name for name in gone for part in range(inputs.width(name))}
    for line in document.statements:
        if line.name in inputs.targets and line.keyword in ("set", "param"):
            continue
        used = {node.span: owners.get(place, "") for node, place in indices_used(line, places)}
        found: Found = []
        for node in walk(line) if not table_call(line) else ():
            element = _element(node)
            # Text that no index accounts for, as in `ord("Mar", Months)`, can only be an element.
            holders = [used[node.span]] if node.span in used else list(gone) if isinstance(element, str) else []
            name = next((name for name in holders if element in gone.get(name, ())), None)
            if name and element is not None:
                found.append((node, (name, element)))
        found += [pair for pair in _broken_tuples(line, inputs, lists) if pair[0] not in dict(found)]
        if found:
            yield line, found


def _broken_tuples(line: Statement, inputs: Inputs, lists: Sequence[ListChange]) -> Found:
    """A road that has gone, between towns that stay."""
    found: Found = []
    for change in (change for change in lists if inputs.width(change.name) > 1):
        places, lost = index_places(inputs.document), set(change.old) - set(change.new)
        uses = [(node.name, node.indices) for node in walk(line) if isinstance(node, Name) and node.indices]
        uses += [(line.name, line.over.items)] if line.keyword in ("change", "fix") and line.over else []
        for name, indices in uses:
            nodes = [
                node for node, place in zip(indices, places.get(name, ()), strict=False) if place[0] == change.name
            ]
            key = tuple(map(_element, nodes))
            if key in lost:
                found += [
                    (node, (change.name, part)) for node, part in zip(nodes, key, strict=True) if part is not None
                ]
    return found


def parts_of(change: ListChange, is_new: bool) -> set[Element]:
    return {part for key in (change.new if is_new else change.old) for part in key}


def _element(node: Node) -> Element | None:
    if isinstance(node, Number):
        return int(node.value) if node.value.is_integer() else None
    return as_element(node.value) if isinstance(node, Text) else None


def drop_terms(text: str, line: Statement, nodes: Sequence[Node]) -> list[Edit]:
    """A term for an element that is not there adds nothing, and no index equals that element."""
    parents = {id(child): node for node in walk(line) for child in children(node)}
    doomed: dict[int, set[int]] = {}  # by sum or set in braces, the places of its items
    edits = []
    for node in nodes:
        term = parents[id(node)]
        if isinstance(term, Group):
            doomed.setdefault(id(term), set()).add(term.items.index(node))
        elif isinstance(term, Comparison):
            edits.append(replacing(term, "0 == 0" if term.signs == ("!=",) else "0 == 1"))
        else:
            while isinstance(above := parents[id(term)], Operation) and _scales(above, term):
                term = above
            if isinstance(above, Sum):
                doomed.setdefault(id(above), set()).add(above.operands.index(term))
            else:
                edits.append(replacing(term, "0"))
    for node in (node for node in walk(line) if id(node) in doomed):
        places = doomed[id(node)]
        edits += items_removed(text, node, places) if isinstance(node, Group) else _shortened(node, places)
    return edits


def _scales(operation: Operation, term: Node) -> bool:
    return operation.operator in ("*", "neg") or (operation.operator == "/" and operation.operands[0] is term)


def _shortened(total: Node, places: set[int]) -> list[Edit]:
    assert isinstance(total, Sum)
    terms = total.operands
    first_kept = next((place for place in range(len(terms)) if place not in places), None)
    if first_kept is None:
        return [replacing(total, "0")]
    edits = [Edit(terms[place - 1].span.end, terms[place].span.end, "") for place in places if place > first_kept]
    if first_kept:
        sign = "-" if total.signs[first_kept - 1] == "-" else ""
        edits.append(Edit(terms[0].span.start, terms[first_kept].span.start, sign))
    return edits
