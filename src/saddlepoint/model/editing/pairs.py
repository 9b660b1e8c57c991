"""Lists of pairs that are written out, and the lists that their two ends come from."""

from collections.abc import Sequence

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.index import Element
from saddlepoint.model.editing.elements import spelt, written_elements, written_pairs
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Statement

Pair = tuple[Element, Element]


def braced_pairs(pairs: Sequence[Pair], document: Document) -> str:
    if not pairs:
        raise fault("the list has no pairs yet; tick some.", kind="blank")
    return "{" + ", ".join(f"({spelt(start, document)}, {spelt(end, document)})" for start, end in pairs) + "}"


def ends_within(pairs: Statement, plain: Statement) -> list[int]:
    """The ends, 0 and 1, at which every pair has an element of the plain list. Both lists must be written out."""
    written, elements = written_pairs(pairs) or [], set(written_elements(plain) or ())
    return [end for end in (0, 1) if written and all(pair[end] in elements for pair in written)]
