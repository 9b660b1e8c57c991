"""A statement as the pieces of text that a form shows, and the way back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.names import GOALS, RULES
from saddlepoint.model.editing.spans import apply_edits, inserting, line_start, replacing
from saddlepoint.model.language.document import BLOCK_WORDS, Document, Edit, parse
from saddlepoint.model.language.nameless import is_nameless
from saddlepoint.model.language.syntax import Statement
from saddlepoint.model.language.tokens import quoted, tokens

DESCRIPTIONS = ("title", "about", "remark", "category", "keywords", "chart", "try", "include")
_BODY_LAST = ("distribution", "uncertainty", "ambiguity")  # `for` and `given` stand before it


@dataclass(frozen=True)
class Parts:
    """`attributes` are as written, such as `>= 0` or `slider 0..5`. `owner` names the block that it stands in."""

    keyword: str
    name: str = ""
    over: str = ""
    body: str = ""
    attributes: tuple[str, ...] = ()
    label: str = ""
    then: bool = False
    owner: str = ""

    @property
    def head(self) -> str:
        if self.keyword == "columns":
            return "param"
        return f"then {self.keyword}" if self.then else self.keyword

    @property
    def joint(self) -> str:
        """What stands before the body."""
        return (
            ": "
            if self.keyword in (*GOALS, *RULES)
            else {"distribution": " ~ ", "weight": " "}.get(self.keyword, " = ")
        )

    @property
    def text(self) -> str:
        if self.keyword in DESCRIPTIONS:
            return f"{self.keyword} {quoted(self.label)}" + (f": {self.body}" if self.body else "")
        start = f"{self.head} {self.name}".rstrip() + (f"[{self.over}]" if self.over else "")
        body = self.joint + self.body if self.body else ""
        extras = "".join(f" {attribute}" for attribute in self.attributes)
        rest = extras + body if self.keyword in _BODY_LAST else body + extras
        return start + rest + (f"   {quoted(self.label)}" if self.label else "")


def parts_of(document: Document, statement: Statement) -> Parts:
    return Parts(
        statement.keyword,
        statement.name,
        document.written(statement.over)[1:-1] if statement.over else "",
        document.written(statement.body) if statement.body else "",
        tuple(document.written(found) for found in statement.attributes if found.word != "then"),
        statement.label,
        statement.attribute("then") is not None,
        statement.block.name if statement.block else "",
    )


def parse_parts(parts: Parts) -> tuple[Document, Statement]:
    """The statement alone. Raises unless it reads back as one, so that nothing typed spills into its neighbours."""
    if not parts.body.strip() and parts.keyword in (
        *GOALS,
        *RULES,
        "let",
        "param",
        "change",
        "fix",
        "weight",
        "option",
    ):
        raise fault("the formula or value is empty; fill it in.", kind="blank")
    frames = {"weight": "player P\n{}\nend", **dict.fromkeys(BLOCK_WORDS, "{}\nend")}
    document = parse(frames.get(parts.keyword, "{}").format(parts.text))
    if document.diagnostics:
        raise fault(document.diagnostics[0].text)
    statement = document.statements[-1]
    is_one = len(document.statements) == 1 + (parts.keyword == "weight")
    if not is_one or document.written(statement) != parts.text or bool(statement.label) != bool(parts.label):
        raise fault("a field holds more than its own part; take out any `#` remark or stray quoted text.")
    return document, statement


def with_parts(document: Document, statement: Statement, new: Parts) -> str:
    """Rewrites only the pieces that differ. The name stays, unless it refers to another statement."""
    parse_parts(new)
    old = parts_of(document, statement)
    if replace(new, owner=old.owner) == old:
        return document.text
    is_piecewise = statement.name and statement.keyword != "distribution" and bool(old.body) == bool(new.body)
    is_piecewise = is_piecewise and not is_nameless(statement)
    is_piecewise = is_piecewise and not (statement.keyword in _BODY_LAST and (old.attributes or new.attributes))
    edits = list(_differences(document, statement, old, new)) if is_piecewise else [replacing(statement, new.text)]
    return apply_edits(document.text, [*_rescued_comments(document, statement, edits), *edits])


def _differences(document: Document, statement: Statement, old: Parts, new: Parts) -> Iterator[Edit]:
    name, span = statement.name_span, statement.span
    after_head = statement.over.span.end if statement.over else name.end
    after_body = statement.body.span.end if statement.body else after_head
    before_label = statement.attributes[-1].span.end if old.attributes else after_body
    if new.head != old.head:
        yield Edit(span.start, name.start, f"{new.head} ")
    if new.name != old.name:
        yield Edit(name.start, name.end, new.name)
    if new.over != old.over:
        yield Edit(name.end, after_head, f"[{new.over}]" if new.over else "")
    if statement.body and new.body != old.body:
        yield replacing(statement.body, new.body)
    if new.attributes != old.attributes:
        yield Edit(after_body, before_label, "".join(f" {attribute}" for attribute in new.attributes))
    if new.label != old.label:
        tail = document.text[before_label : span.end]
        gap = tail[: len(tail) - len(tail.lstrip())] or "   "
        yield Edit(before_label, span.end, gap + quoted(new.label) if new.label else "")


def _rescued_comments(document: Document, statement: Statement, edits: list[Edit]) -> Iterator[Edit]:
    """A remark inside a rewritten piece moves above its statement."""
    start = line_start(document.text, statement.span.start)
    indent = document.text[start : statement.span.start]
    for comment in document.comments:
        words = document.text[comment.start : comment.end]
        if any(edit.start <= comment.start < edit.end and words not in edit.text for edit in edits):
            yield inserting(start, f"{indent}{words}\n")


def on_one_line(text: str) -> str:
    """Without its remarks, for a field of one line."""
    if "\n" not in text:
        return text
    remarks = (Edit(token.span.start, token.span.end, "") for token in tokens(text) if token.kind == "comment")
    return " ".join(filter(None, (line.strip() for line in apply_edits(text, remarks).split("\n"))))
