"""A whole model in the order of a textbook: goal, rules, decisions, unknowns, and last the data."""

from collections.abc import Iterator
from dataclasses import dataclass

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.language.document import BLOCK_WORDS, Document
from saddlepoint.model.language.syntax import Statement, Text, bare_name
from saddlepoint.model.typeset import words
from saddlepoint.model.typeset.statements import Typesetter
from saddlepoint.model.typeset.uncertainty import Unknowns

_OBJECTIVES = ("minimize", "maximize")
_OWNED = (_OBJECTIVES, ("constraint",), ("var",), ("weight",))
_WHO = {"player": "Who moves, all at once", "leader": "Who moves first", "follower": "Who responds"}


@dataclass(frozen=True)
class Line:
    """A line may break between any two `pieces`."""

    caption: str
    pieces: tuple[str, ...]
    span: Span | None = None

    @property
    def latex(self) -> str:
        return " ".join(self.pieces)


@dataclass(frozen=True)
class Section:
    title: str
    lines: tuple[Line, ...]


def sections(document: Document) -> tuple[Section, ...]:
    """Statements that could not be parsed are left out. Nothing needs to compile."""
    typesetter = Typesetter({line.name for line in document.statements}, Unknowns(document))
    groups = ((title, lines) for title, lines in _groups(document) if lines)
    return tuple(Section(title, tuple(_line(line, typesetter) for line in lines)) for title, lines in groups)


def _groups(document: Document) -> Iterator[tuple[str, list[Statement]]]:
    def owned(block: Statement | None, *keywords: str) -> list[Statement]:
        return [line for line in document.having(*keywords) if line.block is block]

    decisions = owned(None, "var")
    yield "Leader's goal" if document.having("follower") else "Goal", owned(None, *_OBJECTIVES)
    yield "Rules", owned(None, "constraint")
    yield "Decisions", [line for line in decisions if not line.attribute("recourse")]
    yield "Decisions made once the unknowns are seen", [line for line in decisions if line.attribute("recourse")]
    for block in document.having(*BLOCK_WORDS):
        lines = [line for keywords in _OWNED for line in owned(block, *keywords)]
        lines += [line for line in document.having("option") if line.name == "ties" and block.keyword == "follower"]
        yield f"{block.keyword.capitalize()}: {caption_and_unit(block.label, block.name)[0]}", [block, *lines]
    yield "Shared rules", document.having("shared")
    yield "Fixed decisions", document.having("fix")
    yield "Unknowns", document.having("uncertain", "random", "event", "uncertainty", "ambiguity", "distribution")
    yield "Definitions", document.having("let")
    yield "Sets", document.having("set")
    yield "Data", document.having("param", "change")


def _line(statement: Statement, typesetter: Typesetter) -> Line:
    if statement.keyword == "option":
        body = statement.body
        choice = body.value if isinstance(body, Text) else bare_name(body) if body else ""
        reply = f"the best reply that is {'worst' if choice == 'pessimistic' else 'best'} for the leader"
        return Line("If indifferent", (words.text(reply),), statement.span)
    try:
        pieces = typesetter.formula(statement).pieces
    except RecursionError:
        pieces = (words.text("nested too deeply to typeset"),)
    return Line(_caption(statement), pieces, statement.span)


def _caption(statement: Statement) -> str:
    fixed = {"distribution": "Distribution", "weight": "Weight on shared prices", "change": "Changed", **_WHO}
    if statement.keyword in fixed:
        return fixed[statement.keyword]
    caption, unit = caption_and_unit(statement.label, statement.name)
    return f"{caption} ({unit})" if unit else caption
