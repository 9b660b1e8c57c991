"""Lists of pairs, and the lists that their two ends come from."""

from collections.abc import Sequence

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.index import Element
from saddlepoint.model.editing.axes import drawn_from
from saddlepoint.model.editing.elements import spelt, written_elements, written_pairs
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Statement

Pair = tuple[Element, Element]


def braced_pairs(pairs: Sequence[Pair], document: Document) -> str:
    if not pairs:
        raise fault("the list has no pairs yet; tick some.", kind="blank")
    return "{" + ", ".join(f"({spelt(start, document)}, {spelt(end, document)})" for start, end in pairs) + "}"


def ends_within(document: Document, pairs: Statement, plain: Statement) -> list[int]:
    """The ends, 0 and 1, that lie in the plain list: by their elements, or else by how the model uses them."""
    written, elements = written_pairs(pairs), written_elements(plain)
    if written and elements:
        return [end for end in (0, 1) if {pair[end] for pair in written} <= set(elements)]
    return [end for end in (0, 1) if (pairs.name, end) in drawn_from(document, plain.name)]
