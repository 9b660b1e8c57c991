"""Adding, changing, copying, moving and deleting whole statements."""

from collections.abc import Iterable
from dataclasses import replace

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.axes import bindings
from saddlepoint.model.editing.formulas import index_items
from saddlepoint.model.editing.names import check_name, fresh, is_named, name_edit, names_taken, rename_statement, uses
from saddlepoint.model.editing.outline import SECTIONS, section_of, sections_of
from saddlepoint.model.editing.parts import Parts, parse_parts, parts_of, with_parts
from saddlepoint.model.editing.spans import apply_edits, inserting, line_start
from saddlepoint.model.editing.switching import extent, is_off, members, reveal_switched_off
from saddlepoint.model.language.document import BLOCK_WORDS, Document, Edit
from saddlepoint.model.language.syntax import Statement


def editable(text: str) -> Document:
    document = reveal_switched_off(text)
    if document.diagnostics:
        raise fault("the model's text has an error; mend it in the Text tab, or undo.")
    return document


def add_statement(document: Document, parts: Parts, after: Statement | None = None) -> str:
    """Beside the others of its kind, or at the end of its owner's block."""
    if is_named(parts.keyword):
        check_name(document, parts.name, parts.keyword)
    parts = within_owner(document, parts)
    parse_parts(parts)
    lines = parts.text + ("\nend\n" if parts.keyword in BLOCK_WORDS else "\n")
    if block := _owner(document, parts):
        closing = line_start(document.text, extent(document, block)[1] - 1)
        return _put(document.text, closing, f"  {lines}")
    if after:
        return _put(document.text, extent(document, after)[1], lines)
    after = _last_before(document, parts.keyword)
    if after is None:
        return lines + ("\n" if document.text.strip() else "") + document.text
    is_apart = section_of(after.keyword) != section_of(parts.keyword) or parts.keyword in BLOCK_WORDS
    return _put(document.text, extent(document, after)[1], "\n" + lines if is_apart else lines)


def _put(text: str, place: int, lines: str) -> str:
    is_mid_line = place > 0 and text[place - 1] != "\n"
    return inserting(place, "\n" + lines if is_mid_line else lines).applied_to(text)


def _last_before(document: Document, keyword: str) -> Statement | None:
    order = list(SECTIONS)
    rank = order.index(section_of(keyword))
    pairs = zip(document.statements, sections_of(document), strict=True)
    ranked = [(order.index(section), line) for line, section in pairs if not line.block]
    earlier = [pair for pair in ranked if pair[0] <= rank]
    return max(reversed(earlier), key=lambda pair: pair[0])[1] if earlier else None


def _owner(document: Document, parts: Parts) -> Statement | None:
    block = next((line for line in document.having(*BLOCK_WORDS) if line.name == parts.owner), None)
    if parts.owner and (block is None or is_off(document, block)):
        raise fault(f"`{parts.owner}` is gone or switched off; choose another owner.")
    return block


def within_owner(document: Document, parts: Parts) -> Parts:
    """A decision or rule of `Firm[f in Firms]` lists `f` first."""
    block = _owner(document, parts)
    if block is None or not block.over or parts.keyword not in ("var", "let", "constraint"):
        return parts
    own = bindings(block)
    items, condition = index_items(parts.over)
    for index, (set_name, _) in own.items():
        same = next((item for item in items if item in (index, f"{index} in {set_name}")), set_name)
        items = [item for place, item in enumerate(items) if item != same or same in items[:place]]
    if index_items(parts.over)[0] == [*own, *items]:
        return parts
    return replace(parts, over=", ".join([*own, *items]) + condition)


def edit_statement(document: Document, statement: Statement, parts: Parts) -> str:
    """A new name reaches every use, and a new owner moves it into that block."""
    if is_off(document, statement):
        raise fault("this is switched off; switch it on to change it.")
    place, old = _place(document, statement), parts_of(document, statement)
    is_renamed = is_named(statement.keyword) and parts.name != old.name
    if is_renamed:
        check_name(document, parts.name, parts.keyword, statement)
    parts = within_owner(document, parts)
    text = with_parts(document, statement, replace(parts, name=old.name) if is_renamed else parts)
    if is_renamed:
        document = editable(text)
        text = rename_statement(document, document.statements[place], parts.name)
    if parts.owner != old.owner:
        document = editable(text)
        text = handed_over(document, document.statements[place], parts)
    return text


def handed_over(document: Document, statement: Statement, parts: Parts) -> str:
    """Its own lines move, with their remarks."""
    start, end = extent(document, statement)
    lines = document.text[start:end].strip() + "\n"
    rest = editable(document.text[:start] + document.text[end:])
    if block := _owner(rest, parts):
        return _put(rest.text, line_start(rest.text, extent(rest, block)[1] - 1), f"  {lines}")
    after = _last_before(rest, statement.keyword)
    return _put(rest.text, extent(rest, after)[1] if after else 0, lines)


def delete_statements(document: Document, statements: Iterable[Statement]) -> str:
    return apply_edits(document.text, (Edit(*extent(document, statement), "") for statement in statements))


def duplicate_statement(document: Document, statement: Statement) -> str:
    """The copy has new names. Within a copied block they refer to one another."""
    start, end = extent(document, statement)
    group, taken, edits = [statement, *members(document, statement)], names_taken(document), []
    for line in (line for line in group if is_named(line.keyword)):
        name = fresh(line.name, taken)
        taken.add(name)
        spans = [line.name_span, *(span for user in group for span in uses(user, line))]
        edits += [name_edit(document.text, span, name) for span in spans]
    copy = apply_edits(document.text[:end], edits)[start:]
    return _put(document.text, end, copy)


def neighbour(document: Document, statement: Statement, step: int) -> Statement | None:
    """The one above (-1) or below (1) in the outline, within the same section or block."""
    sections = sections_of(document)
    own = sections[_place(document, statement)]
    pairs = zip(document.statements, sections, strict=True)
    peers = [line for line, section in pairs if line.block is statement.block and (line.block or section == own)]
    place = next(place for place, line in enumerate(peers) if line is statement) + step
    return peers[place] if 0 <= place < len(peers) else None


def move_statement(document: Document, statement: Statement, step: int) -> str:
    other, text = neighbour(document, statement, step), document.text
    if other is None:
        return text
    (a, b), (c, d) = (_without_line_end(text, *extent(document, line)) for line in (statement, other))
    return apply_edits(text, [Edit(a, b, text[c:d]), Edit(c, d, text[a:b])])


def _without_line_end(text: str, start: int, end: int) -> tuple[int, int]:
    return start, end - text.endswith("\n", start, end)


def _place(document: Document, statement: Statement) -> int:
    return next(place for place, line in enumerate(document.statements) if line is statement)


def counterpart(document: Document, old: Parts) -> Statement | None:
    """The statement that `old` was read from, in a text that may have changed since."""
    alike = [line for line in document.having(old.keyword) if line.name == old.name]
    same = next((line for line in alike if parts_of(document, line) == old), None)
    return same or next((line for line in alike if is_named(line.keyword) and not is_off(document, line)), None)
