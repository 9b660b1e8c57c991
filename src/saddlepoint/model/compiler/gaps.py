"""The word `missing`, which holds the place of a number that nobody has given yet.

It has this meaning as a whole value or an entry of a written list, unless the model uses the name for something.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import Diagnostic, InputError
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.index import Index
from saddlepoint.model.language.syntax import Group, Node, Number, bare_name

MISSING = "missing"
_MOST_NAMED = 6


def find_gaps(node: Node | None) -> Iterator[Node]:
    if isinstance(node, Group) and node.bracket == "[":
        for item in node.items:
            yield from find_gaps(item)
    elif node is not None and bare_name(node) == MISSING:
        yield node


def fill_gaps(node: Node, value: float) -> Node:
    if isinstance(node, Group) and node.bracket == "[":
        return replace(node, items=tuple(fill_gaps(item, value) for item in node.items))
    return Number(span=node.span, value=value) if bare_name(node) == MISSING else node


def name_gaps(name: str, index: Index, is_gap: Mask, first: Node) -> InputError:
    places = np.flatnonzero(is_gap).tolist()
    cells = [f"`{index.name(name, place)}`" for place in places[:_MOST_NAMED]]
    if len(places) > _MOST_NAMED:
        cells.append(f"{len(places) - _MOST_NAMED:,} more")
    verb = "has" if len(places) == 1 else "have"
    mend = f"type one in the form's empty cell, or in place of `{MISSING}`"
    text = f"{listed(cells, most=len(cells))} {verb} no number yet; {mend}."
    return InputError(Diagnostic(text, first.span, kind="unfinished"))
