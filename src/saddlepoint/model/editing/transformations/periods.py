"""Which of a model's lists are periods, as far as the text alone tells."""

import re
from collections.abc import Iterator

from saddlepoint.model.editing.axes import bindings
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Call, Name, Node, Statement, Sum, bare_name, names_in, walk

_TIMES = re.compile(
    r"(?<![a-z])(time|period|stage|hour|day|date|week|month|quarter|season|year|shift)s?(?![a-z])", re.IGNORECASE
)
_PLACES = re.compile(
    r"(?<![a-z])(place|site|location|position|node|bus|buse|station|stop|town|city|citie|segment|section|reach|reache"
    r"|floor|layer|cell|point|dam|reservoir|machine|tier|echelon)s?(?![a-z])",
    re.IGNORECASE,
)


def period_lists(document: Document) -> set[str]:
    """The lists that are named for a unit of time, or that a formula steps along and are not named for places."""
    named = {line.name for line in document.having("set") if _TIMES.search(f"{line.name} {line.label}")}
    places = {line.name for line in document.having("set") if _PLACES.search(f"{line.name} {line.label}")}
    return named | ({over for line in document.statements for _, over in stepped(line)} - places)


def stepped(line: Statement) -> Iterator[tuple[str, str]]:
    """Each symbol that is read one place along a list, as in `stock[prev(m)]` or `stock[t - 1]`, with that list."""
    bound = bindings(line)
    for node in walk(line):
        if isinstance(node, Name):
            for index in (name for part in node.indices or () for name in _moved_indices(part)):
                if index in bound and bound[index][0]:
                    yield node.name, bound[index][0]


def _moved_indices(part: Node) -> set[str]:
    if isinstance(part, Call) and part.function in ("prev", "next") and part.arguments:
        return {bare_name(part.arguments[0]) or ""}
    return names_in(part) if isinstance(part, Sum) else set()
