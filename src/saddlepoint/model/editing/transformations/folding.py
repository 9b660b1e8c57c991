"""Each edit parses the whole text again, and written tables are most of it. They can sit a change out."""

from collections.abc import Callable

from saddlepoint.model.editing.names import fresh
from saddlepoint.model.editing.spans import apply_edits, replacing
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.editing.switching import is_off
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Group, names_in

_SHORT = 80  # characters


def with_tables_folded(document: Document, change: Callable[[Document], str]) -> str:
    """For a change that reads no table's numbers."""
    bodies = (line.body for line in document.having("param") if not is_off(document, line))
    long = (body for body in bodies if isinstance(body, Group) and len(document.written(body)) > _SHORT)
    tables = [body for body in long if not names_in(body)]
    if not tables:
        return change(document)
    word = fresh("folded", set(document.text.replace('"', " ").split()))
    stand_ins = {f'["{word} {place}"]': body for place, body in enumerate(tables)}
    text = change(editable(apply_edits(document.text, (replacing(body, mark) for mark, body in stand_ins.items()))))
    for mark, body in stand_ins.items():
        text = text.replace(mark, document.written(body))
    return text
