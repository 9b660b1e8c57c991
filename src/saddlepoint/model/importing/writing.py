"""The edits that put a table into a model's text."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.index_lists import expand
from saddlepoint.model.compiler.scope import Scope, Symbol
from saddlepoint.model.compiler.settings import append_line, literal
from saddlepoint.model.compiler.tables import first_table, sets_under
from saddlepoint.model.editing.elements import spelt
from saddlepoint.model.editing.spans import apply_edits, replacing, whole_lines
from saddlepoint.model.language.document import Document, Edit
from saddlepoint.model.language.syntax import Group, Statement, bare_name
from saddlepoint.model.language.tokens import quoted

_WIDTH = 100


def with_new_param(document: Document, name: str, sets: Sequence[str], label: str) -> str:
    """After the model's other data, so that a list keeps the table that it takes its elements from."""
    declared = {line.name for line in document.having("set")}
    lines = [f"set {new}" for new in dict.fromkeys(sets) if new not in declared]
    over = f"[{', '.join(sets)}]" if sets else ""
    lines.append(f"param {name}{over} = 0" + (f"   {quoted(label)}" if label else ""))
    data = [line for line in document.having("set", "param", "title", "about") if line.block is None]
    end = document.text.find("\n", data[-1].span.end) if data else -1
    edit = Edit(end, end, "\n" + "\n".join(lines)) if end >= 0 else append_line(document.text, "\n".join(lines))
    return edit.applied_to(document.text) if document.text else edit.text.lstrip()


def with_link(document: Document, param: Statement, call: str) -> str:
    """Earlier `change` lines go, or they would hide the new numbers. An empty list is left for the table to fill."""
    assert param.body
    changes = [line for line in document.having("change") if line.name == param.name]
    edits = [replacing(param.body, call), *(Edit(*whole_lines(document.text, line), "") for line in changes)]
    for line in document.having("set"):
        if line.name in map(bare_name, sets_under(param)) and isinstance(line.body, Group) and not line.body.items:
            edits.append(Edit(line.name_span.end, line.body.span.end, ""))
    return apply_edits(document.text, edits)


def embed_values(symbol: Symbol, scope: Scope) -> str:
    """The text with a linked param written out, and with it the lists that its table gave."""
    param, values = symbol.statement, symbol.values
    assert param.body and isinstance(values, np.ndarray)
    is_text = values.dtype == np.int64
    cells = [quoted(str(scope.lexicon.element(value))) if is_text else literal(value) for value in values.tolist()]
    with scope.inside(param):
        levels = expand(param.over, Frame(scope)).levels
    edits = [replacing(param.body, _nested(cells, levels, 1) if levels else cells[0])]
    for line in scope.document.having("set"):
        if first_table(line.name, scope) is param and (members := scope.compiled(line.name)):
            edits.append(Edit(line.name_span.end, line.name_span.end, f" = {_listed(members, scope)}"))
    return apply_edits(scope.document.text, edits)


def _listed(members: Symbol, scope: Scope) -> str:
    index = members.domain.index(scope.lexicon)
    first = index.axes[0].elements[0]
    if (
        index.cells is None
        and isinstance(first, int)
        and index.axes[0].elements == tuple(range(first, first + index.size))
    ):
        return f"{first}..{first + index.size - 1}"
    words = [", ".join(spelt(part, scope.document) for part in index.key(place)) for place in range(index.size)]
    return "{" + wrapped(words if len(index.axes) == 1 else [f"({word})" for word in words], 1) + "}"


def _nested(cells: list[str], levels: tuple[int, ...], depth: int) -> str:
    if len(levels) == 1 or not cells:
        return f"[{wrapped(cells, depth)}]"
    ends = range(0, len(cells) + 1, len(cells) // levels[0])
    return f"[{wrapped([_nested(cells[a:b], levels[1:], depth + 1) for a, b in pairwise(ends)], depth)}]"


def wrapped(items: list[str], depth: int) -> str:
    if sum(len(item) + 2 for item in items) <= _WIDTH * 0.7:
        return ", ".join(items)
    count = 1 if items[0].startswith("[") else max(1, _WIDTH // (max(map(len, items)) + 2))
    lines = (", ".join(items[start : start + count]) for start in range(0, len(items), count))
    return ",".join(f"\n{'  ' * depth}{line}" for line in lines)
