"""Small edits of stretches of text, from which the larger ones are made."""

from collections.abc import Collection, Iterable

from saddlepoint.model.language.document import Edit
from saddlepoint.model.language.syntax import Group, Node
from saddlepoint.model.language.tokens import tokens


def apply_edits(text: str, edits: Iterable[Edit]) -> str:
    """All positions are those of `text`. An edit that begins inside another is dropped."""
    pieces, done = [], 0
    for edit in sorted(edits, key=lambda edit: (edit.start, edit.start != edit.end, -edit.end)):
        if edit.start >= done:
            pieces += [text[done : edit.start], edit.text]
            done = edit.end
    return "".join(pieces) + text[done:]


def replacing(node: Node, text: str) -> Edit:
    return Edit(node.span.start, node.span.end, text)


def inserting(place: int, text: str) -> Edit:
    return Edit(place, place, text)


def line_start(text: str, place: int) -> int:
    return text.rfind("\n", 0, place) + 1


def line_end(text: str, place: int) -> int:
    """Just past the line's end."""
    return text.find("\n", place) + 1 or len(text)


def whole_lines(text: str, node: Node) -> tuple[int, int]:
    return line_start(text, node.span.start), line_end(text, node.span.end)


def item_added(text: str, group: Group, item: str) -> Edit:
    """A list that has a line for each item gets another line."""
    if not group.items:
        return inserting(group.span.end - 1, item)
    last = group.items[-1].span
    lead = text[line_start(text, last.start) : last.start]
    is_stacked = not lead.strip() and (len(group.items) == 1 or group.items[-2].span.line < last.line)
    return inserting(last.end, f",\n{lead}{item}" if is_stacked else f", {item}")


def items_removed(text: str, group: Group, places: Collection[int]) -> list[Edit]:
    """Each item goes with one comma. Comments between the items stay."""
    items = group.items
    last_kept = max((place for place in range(len(items)) if place not in places), default=-1)
    edits = []
    for place in places:
        edits.append(replacing(items[place], ""))
        gap = place if place < last_kept else place - 1
        if gap >= 0:
            start, end = items[gap].span.end, items[gap + 1].span.start
            edits.append(Edit(start, end, _without_comma(text[start:end])))
    if last_kept < 0 and items:
        start, end = items[-1].span.end, group.span.end - 1
        edits.append(Edit(start, end, _without_comma(text[start:end])))
    return edits


def _without_comma(gap: str) -> str:
    if "#" not in gap:
        return ""
    return apply_edits(gap, (Edit(t.span.start, t.span.end, "") for t in tokens(gap) if t.kind == "sign"))
