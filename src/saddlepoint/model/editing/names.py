"""Where a name is used, what depends on it, and giving it another."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator

from saddlepoint.model.base.diagnostics import Span, fault
from saddlepoint.model.editing.axes import DECLARING, bindings
from saddlepoint.model.editing.spans import apply_edits
from saddlepoint.model.editing.switching import members
from saddlepoint.model.language.document import BLOCK_WORDS, Document, Edit
from saddlepoint.model.language.syntax import (
    Attribute,
    Call,
    Generator,
    Group,
    Name,
    Node,
    Statement,
    bare_name,
    children,
    keyword_argument,
)
from saddlepoint.model.language.tokens import OPERATOR_WORDS, tokens

GOALS = ("minimize", "maximize")
RULES = ("constraint", "shared", "uncertainty", "ambiguity")
REFERRING = ("change", "fix", "distribution")  # their name is that of another statement
_RESERVED = (*OPERATOR_WORDS, "inf", "pi")
_FILLERS = ("a", "an", "the", "of", "to", "in", "at", "for", "each", "per", "is", "that", "we", "how")


def is_named(keyword: str) -> bool:
    return keyword in (*DECLARING, *GOALS, *RULES, *BLOCK_WORDS)


def _family(keyword: str) -> str:
    """A rule or a goal may have the name of a symbol."""
    return "symbol" if keyword in DECLARING else "line" if keyword in (*GOALS, *RULES) else "other"


def references(statement: Statement) -> Iterator[tuple[str, str, Span]]:
    """The family, name and place of everything that the statement refers to."""
    if statement.keyword in REFERRING:
        yield "symbol", statement.name, statement.name_span
    indices = bindings(statement)
    stack: list[tuple[Node, str]] = [] if statement.keyword == "option" else [(statement, "symbol")]
    while stack:
        node, family = stack.pop()
        if isinstance(node, Name) and (node.indices is not None or node.name not in indices):
            yield family, node.name, node.span
        stack += _below(node)


def _below(node: Node) -> list[tuple[Node, str]]:
    parts = children(node)
    if isinstance(node, Attribute) and node.word == "among" and isinstance(node.values[0], Group):
        parts = node.values[0].items
    elif isinstance(node, Group) and node.bracket == "{":  # bare words here are elements
        parts = tuple(part for part in parts if isinstance(part, Generator) or not _is_literal(part))
    elif isinstance(node, Call) and node.function != "prob":
        pairs = [(part, keyword_argument(part)) for part in parts]
        has_keys = node.function not in ("all", "any", "atleast", "atmost", "exactly")
        parts = tuple(pair[1] if pair and has_keys else part for part, pair in pairs if not pair or pair[0] != "kind")
    is_line = (isinstance(node, Call) and node.function == "dual") or (
        isinstance(node, Attribute) and node.word == "for"
    )
    return [(part, "line" if is_line else "symbol") for part in parts]


def _is_literal(node: Node) -> bool:
    return bool(bare_name(node)) or isinstance(node, Group)


def uses(statement: Statement, target: Statement) -> list[Span]:
    wanted = _family(target.keyword), target.name
    return [span for family, name, span in references(statement) if (family, name) == wanted]


def dependents(document: Document, target: Statement) -> list[Statement]:
    """All that could not stand without it, directly or not, in the order of the text."""
    users: dict[tuple[str, str], list[Statement]] = {}
    for line in document.statements:
        for family, name, _ in references(line):
            users.setdefault((family, name), []).append(line)
    found, waiting = {id(target)}, [target]
    while waiting:
        line = waiting.pop()
        for user in (*users.get((_family(line.keyword), line.name), ()), *members(document, line)):
            if id(user) not in found:
                found.add(id(user))
                waiting.append(user)
    return [line for line in document.statements if id(line) in found and line is not target]


def name_edit(text: str, span: Span, new: str) -> Edit:
    """A name's span takes in its indices, and any brackets around it."""
    if span.start == span.end:  # the statement was written without a name
        return Edit(span.start, span.end, f" {new}" + ":" * (text[span.end :].lstrip()[:1] not in ":["))
    word = next(token for token in tokens(text[span.start : span.end]) if token.kind == "word")
    return Edit(span.start + word.span.start, span.start + word.span.end, new)


def rename_statement(document: Document, target: Statement, new: str) -> str:
    check_name(document, new, target.keyword, target)
    spans = [target.name_span, *(span for line in document.statements for span in uses(line, target))]
    return apply_edits(document.text, (name_edit(document.text, span, new) for span in spans))


def check_name(document: Document, name: str, keyword: str, own: Statement | None = None) -> None:
    if own and name == own.name:
        return
    if not name.isidentifier() or name in _RESERVED:
        raise fault(
            f"`{name}` cannot be a name; try `{name_from(name, ())}`." if name else "a name is needed; type one."
        )
    rivals = (line for line in document.statements if is_named(line.keyword) and line is not own)
    if any(line.name == name and _family(line.keyword) == _family(keyword) for line in rivals):
        raise fault(f"`{name}` already names something else; choose another name.")
    if keyword in DECLARING and any(name in bindings(line) for line in document.statements):
        raise fault(f"`{name}` is in use as an index; choose a longer name.")


def names_taken(document: Document) -> set[str]:
    return {name for line in document.statements for name in (*line.name.split(", "), *bindings(line))}


def fresh(name: str, taken: Collection[str]) -> str:
    candidates: Iterable[str] = (name, *(f"{name}_{count}" for count in range(2, len(taken) + 3)))
    return next(found for found in candidates if found not in taken and found not in _RESERVED)


def name_from(label: str, taken: Collection[str], capital: bool = False) -> str:
    """`Cost to open a depot` as `cost_open_depot`."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", label.lower()))
    name = "_".join(([word for word in words if word not in _FILLERS] or words)[:3])
    name = name if name.isidentifier() and name not in _RESERVED else f"item_{name}".rstrip("_")
    name = name if name.isidentifier() else "item"
    return fresh(name.capitalize() if capital else name, taken)
