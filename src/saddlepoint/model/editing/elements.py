"""Adding, removing and renaming the elements of a list, with every table over it."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler.gaps import MISSING
from saddlepoint.model.compiler.scope import SYMBOL_WORDS
from saddlepoint.model.core.index import Element
from saddlepoint.model.editing.axes import drawn_from, index_places, indices_used, sets_of
from saddlepoint.model.editing.namesakes import namesakes
from saddlepoint.model.editing.spans import apply_edits, item_added, items_removed, replacing, whole_lines
from saddlepoint.model.editing.switching import reveal_switched_off
from saddlepoint.model.language.document import Document, Edit
from saddlepoint.model.language.syntax import (
    Generator,
    Group,
    Node,
    Number,
    Operation,
    Statement,
    Text,
    bare_name,
    parts_of,
)
from saddlepoint.model.language.tokens import OPERATOR_WORDS, STATEMENT_WORDS, quoted

_LONGEST_RANGE = 1_000_000


def with_element_added(text: str, set_name: str, element: Element) -> str:
    """Written tables get `missing` for it. A linked file is left for its owner to extend."""
    document, new = reveal_switched_off(text), as_element(element)
    line, elements = _list(document, set_name)
    _check_new(new, elements, set_name)
    if isinstance(line.body, Group):
        edit = item_added(text, line.body, spelt(new, document))
    else:
        edit = _relisted(document, line, [*elements, new])
    return apply_edits(
        text, [edit, *(edit for table in _tables(document) for edit in _grown(document, table, set_name))]
    )


def with_elements_removed(text: str, set_name: str, elements: Iterable[Element]) -> str:
    """Their entries go too, with the tuples and the `change` and `fix` lines that name them."""
    document = reveal_switched_off(text)
    known = _list(document, set_name)[1]
    gone = {_member(element, known, set_name) for element in elements}
    if len(gone) == len(known) and known:
        raise fault(f"`{set_name}` would be left empty; add another element first, or delete the list itself.")
    edits = [edit for statement, node in _mentions(document, set_name, gone) for edit in _drop(text, statement, node)]
    places = drawn_from(document, set_name)
    for line in document.having("set"):
        if any(name == line.name for name, _ in places):
            edits += _shrunk(document, line, [place for name, place in places if name == line.name], gone)
    return apply_edits(text, edits)


def with_element_renamed(text: str, set_name: str, old: Element, new: Element) -> str:
    document, new = reveal_switched_off(text), as_element(new)
    line, elements = _list(document, set_name)
    old = _member(old, elements, set_name)
    if new == old:
        return text
    _check_new(new, [element for element in elements if element != old], set_name)
    literal = str(new) if isinstance(new, int) else quoted(new)
    listed = {
        part.span
        for found in document.having("set")
        if isinstance(found.body, Group) and not found.over
        for item in found.body.items
        for part in parts_of(item)
    }
    wider = [found.name for found in document.having("set") if set(written_elements(found) or ()) > set(elements)]
    mentions = (node for node in namesakes(document, set_name, wider) if _element(node) == old)
    edits = [replacing(node, spelt(new, document) if node.span in listed else literal) for node in mentions]
    if not isinstance(line.body, Group):
        edits.append(_relisted(document, line, [new if element == old else element for element in elements]))
    return apply_edits(text, edits)


def with_elements(
    text: str, set_name: str, was: Sequence[Element], now: Sequence[tuple[Element | None, Element]]
) -> str:
    """`now` pairs what each element was, if anything, with what it is. One that is removed and added again stays."""
    kept = {old: new for old, new in now if old is not None}
    kept |= {new: new for old, new in now if old is None and new in was and new not in kept}
    gone = [old for old in was if old not in kept]
    # Names that change hands go through a spare one first.
    spare = {old: f"{old} ~{place}" for place, old in enumerate(was) if kept.get(old) != old}
    for old, name in spare.items():
        text = with_element_renamed(text, set_name, old, name) if old in (new for _, new in now) else text
    current = {old: name if old in (new for _, new in now) else old for old, name in spare.items()}
    for old in (old for old in current if old in kept):
        text = with_element_renamed(text, set_name, current[old], kept[old])
    for new in (new for old, new in now if old is None and kept.get(new) != new):
        text = with_element_added(text, set_name, new)
    return with_elements_removed(text, set_name, [current[old] for old in gone]) if gone else text


def with_pairs(text: str, set_name: str, pairs: Sequence[tuple[Element, Element]]) -> str:
    """Makes these the pairs of a written list. Those that stay keep their order, and their numbers in every table."""

    def read() -> tuple[Document, Group, list[tuple[Element, Element]]]:
        document = reveal_switched_off(text)
        line = next(line for line in document.having("set") if line.name == set_name)
        was = written_pairs(line)
        if was is None or not isinstance(line.body, Group):
            raise fault(f"`{set_name}` is no longer a written list of pairs; cancel, and edit it again.")
        return document, line.body, was

    known = read()[2]
    for start, end in (pair for pair in pairs if pair not in known):
        document, body, _ = read()
        grown = [edit for table in _tables(document) for edit in _grown(document, table, set_name)]
        text = apply_edits(
            text, [item_added(text, body, f"({spelt(start, document)}, {spelt(end, document)})"), *grown]
        )
    document, body, was = read()
    gone = {place for place, pair in enumerate(was) if pair not in pairs}
    return apply_edits(text, [*items_removed(text, body, gone), *_entries_removed(document, set_name, gone)])


def braced(elements: Sequence[Element], document: Document) -> str:
    """A new list's body."""
    if not elements:
        raise fault("the list has no elements yet; type some, such as `North, East, South`.", kind="blank")
    seen: set[str] = set()
    for element in elements:
        if element == "" or str(element).casefold() in seen:
            raise fault(
                f"`{element}` is listed twice; remove one." if element else "an element needs a name; type one."
            )
        seen.add(str(element).casefold())
    first = elements[0]
    if isinstance(first, int) and list(elements) == list(range(first, first + len(elements))):
        return f"{first}..{elements[-1]}"
    return "{" + ", ".join(spelt(element, document) for element in elements) + "}"


def as_element(typed: Element) -> Element:
    word = unicodedata.normalize("NFC", " ".join(str(typed).split()))
    return int(word) if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", word) else word


def spelt(element: Element, document: Document) -> str:
    """As it stands between a set's braces."""
    taken = {*OPERATOR_WORDS, *STATEMENT_WORDS, "inf", "pi", *(line.name for line in document.statements)}
    is_bare = isinstance(element, int) or (element.isidentifier() and element not in taken)
    return str(element) if is_bare else quoted(str(element))


def written_elements(line: Statement) -> list[Element] | None:
    """None where a formula, a file or tuples make the list."""
    body = line.body
    if isinstance(body, Operation) and body.operator == "..":
        low, high = (None if bare_name(end) else _element(end) for end in body.operands)
        is_plain = isinstance(low, int) and isinstance(high, int) and high - low < _LONGEST_RANGE
        return list(range(int(low or 0), int(high or 0) + 1)) if is_plain else None
    if not isinstance(body, Group):
        return None
    found = [element for item in body.items if (element := _element(item)) is not None]
    return found if len(found) == len(body.items) else None


def written_pairs(line: Statement) -> list[tuple[Element, Element]] | None:
    """None unless the list is written out as pairs."""
    items = line.body.items if isinstance(line.body, Group) else ()
    ends = (map(_element, item.items) for item in items if isinstance(item, Group) and len(item.items) == 2)
    found = [(start, end) for start, end in ends if start is not None and end is not None]
    return found if found and len(found) == len(items) else None


def _element(node: Node) -> Element | None:
    if isinstance(node, Number):
        return int(node.value) if node.value.is_integer() else None
    if isinstance(node, Operation) and node.operator == "neg":
        return -inner if isinstance(inner := _element(node.operands[0]), int) else None
    return as_element(node.value) if isinstance(node, Text) else bare_name(node)


def _part(item: Node, place: int) -> Node:
    return item.items[place] if isinstance(item, Group) and place < len(item.items) else item


def _list(document: Document, name: str) -> tuple[Statement, list[Element]]:
    if document.diagnostics:
        raise fault("the model's text has an error; mend it before changing a list.")
    line = next((line for line in document.having("set") if line.name == name), None)
    if line is None:
        raise fault(f"there is no list `{name}`; add it in the Builder first.")
    elements = written_elements(line)
    if elements is None:
        source = f"`{document.written(line.body)[:40]}`" if line.body else "the first table over it"
        raise fault(f"`{name}` takes its elements from {source}; change them there.")
    return line, elements


def _member(element: Element, known: Sequence[Element], set_name: str) -> Element:
    if as_element(element) not in known:
        raise fault(f"`{element}` is not in `{set_name}`; choose one of its elements.")
    return as_element(element)


def _check_new(element: Element, known: Sequence[Element], set_name: str) -> None:
    if element == "":
        raise fault("an element needs a name; type one.")
    if str(element).casefold() in {str(other).casefold() for other in known}:
        raise fault(f"`{set_name}` already has `{element}`; choose another name.")


def _relisted(document: Document, line: Statement, elements: list[Element]) -> Edit:
    """A range stays a range while it has no gaps."""
    assert line.body
    return replacing(line.body, braced(elements, document))


def _is_list(node: Node | None) -> bool:
    return isinstance(node, Group) and node.bracket == "[" and not any(isinstance(i, Generator) for i in node.items)


def _tables(document: Document) -> list[Statement]:
    return [line for line in document.having("param", "let") if _is_list(line.body) and line.over]


def _levels(node: Node | None, sets: list[str], name: str) -> Iterator[tuple[Group, list[str]]]:
    """Each written list that runs over the set, with the sets below it."""
    if name in sets and isinstance(node, Group) and _is_list(node):
        if sets[0] == name:
            yield node, sets[1:]
        for item in node.items:
            yield from _levels(item, sets[1:], name)


def _grown(document: Document, table: Statement, name: str) -> Iterator[Edit]:
    for group, below in _levels(table.body, sets_of(table), name):
        if any(line.name == MISSING for line in document.having(*SYMBOL_WORDS)):
            raise fault(f"`{MISSING}` marks a new element's empty cells; give the model's `{MISSING}` another name.")
        yield item_added(document.text, group, _blank(group.items[-1] if group.items else None, below, name))


def _blank(like: Node | None, sets: list[str], grown: str) -> str:
    if not (sets and isinstance(like, Group)):
        return '""' if isinstance(like, Text) else MISSING
    entry = _blank(like.items[-1] if like.items else None, sets[1:], grown)
    return "[" + ", ".join([entry] * (len(like.items) + (sets[0] == grown))) + "]"


def _mentions(document: Document, name: str, elements: Collection[Element]) -> Iterator[tuple[Statement, Node]]:
    places, wanted = index_places(document), drawn_from(document, name)
    for statement in document.statements:
        for node, place in indices_used(statement, places):
            if place in wanted and not bare_name(node) and _element(node) in elements:
                yield statement, node


def _drop(text: str, statement: Statement, mention: Node) -> list[Edit]:
    if statement.keyword not in ("change", "fix"):
        raise fault(f"`{statement.name}` names `{_element(mention)}`; change or delete `{statement.name}` first.")
    return [Edit(*whole_lines(text, statement), "")]


def _shrunk(document: Document, line: Statement, parts: list[int], gone: set[Element]) -> list[Edit]:
    if isinstance(line.body, Group):
        items = enumerate(line.body.items)
        places = {place for place, item in items if any(_element(_part(item, part)) in gone for part in parts)}
        edits = items_removed(document.text, line.body, places)
    else:
        elements = written_elements(line) or []
        places = {place for place, element in enumerate(elements) if element in gone}
        edits = [_relisted(document, line, [e for e in elements if e not in gone])] if places else []
    return [*edits, *_entries_removed(document, line.name, places)]


def _entries_removed(document: Document, set_name: str, places: set[int]) -> Iterator[Edit]:
    for table in _tables(document):
        for group, _ in _levels(table.body, sets_of(table), set_name):
            yield from items_removed(document.text, group, {place for place in places if place < len(group.items)})
