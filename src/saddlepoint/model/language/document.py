"""The parsed text, with its comments and positions. An edit rewrites its own span and nothing else."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from saddlepoint.model.base.diagnostics import Diagnostic, InputError, Span
from saddlepoint.model.base.limits import MOST_TEXT
from saddlepoint.model.language.nameless import with_names
from saddlepoint.model.language.parser import parse_statement
from saddlepoint.model.language.splitter import split_statements
from saddlepoint.model.language.syntax import Node, Number, Statement, Text
from saddlepoint.model.language.tokens import Token, tokens

BLOCK_WORDS = ("player", "follower", "leader")
_INSIDE_BLOCKS = ("var", "let", "minimize", "maximize", "constraint", "weight", "set", "param", "fix", "change")


@dataclass(frozen=True)
class Edit:
    start: int
    end: int
    text: str

    def applied_to(self, text: str) -> str:
        return text[: self.start] + self.text + text[self.end :]


@dataclass(frozen=True)
class Document:
    """`unreadable` holds names that a statement with a syntax error seems to declare; their uses raise no error.

    `included` is the text of other files, in which spans go on counting from the end of `text`.
    """

    text: str
    statements: tuple[Statement, ...]
    comments: tuple[Span, ...]
    diagnostics: tuple[Diagnostic, ...]
    unreadable: frozenset[str]
    included: str = ""

    def having(self, *keywords: str) -> list[Statement]:
        return [statement for statement in self.statements if statement.keyword in keywords]

    def description(self, keyword: str) -> str:
        """The `title`, `about` or the like. Several lines of one kind read as one, and `remark`s follow `about`."""
        if keyword == "chart":  # a line with hints may be there for them alone
            lines = sorted(self.having("chart"), key=lambda line: line.body is not None)
            return lines[0].label if lines else ""
        remarks = self.having("remark") if keyword == "about" else []
        return " ".join(statement.label for statement in (*self.having(keyword), *remarks))

    def written(self, node: Node) -> str:
        if self.is_included(node.span):
            return self.included[node.span.start - len(self.text) : node.span.end - len(self.text)]
        return self.text[node.span.start : node.span.end]

    def is_included(self, span: Span) -> bool:
        return bool(self.included) and span.start >= len(self.text)

    @property
    def options(self) -> dict[str, str]:
        lines = ((statement.name, statement.body) for statement in self.having("option"))
        return {key: self._option(body) for key, body in lines if body}

    def _option(self, body: Node) -> str:
        written = body.value if isinstance(body, Text) else self.written(body)
        return repr(body.value) if isinstance(body, Number) and "%" in written else written


def parse(text: str) -> Document:
    if len(text) > MOST_TEXT:
        mend = 'move its data into files, and read them with `table("…")`'
        return Document(
            text, (), (), (Diagnostic(f"the model has over {MOST_TEXT:,} characters; {mend}."),), frozenset()
        )
    return parse_tokens(text, list(tokens(text)))


def parse_tokens(text: str, found: list[Token], relocate: Callable[[Token], Token] | None = None) -> Document:
    """`relocate` gives each token of another file its place in the model, once the statements are told apart."""
    statements: list[Statement] = []
    diagnostics: list[Diagnostic] = []
    unreadable: set[str] = set()
    for piece in split_statements([token for token in found if token.kind not in ("comment", "newline")]):
        piece = list(map(relocate, piece)) if relocate else piece
        try:
            statements.append(parse_statement(piece))
        except InputError as error:
            name = _declared_name(piece)
            diagnostics += [replace(diagnostic, symbol=name) for diagnostic in error.diagnostics]
            unreadable.add(name)
            if piece[0].text in BLOCK_WORDS:
                unreadable.update(token.text for token in piece)
                statements.append(Statement(piece[0].span, piece[0].text, name, piece[0].span))
    nested = _nest(with_names(statements), diagnostics)
    comments = tuple(token.span for token in found if token.kind == "comment")
    return Document(text, nested, comments, tuple(diagnostics), frozenset(unreadable))


def _declared_name(piece: list[Token]) -> str:
    return piece[1].text if len(piece) > 1 and piece[1].kind == "word" else ""


def _nest(statements: list[Statement], diagnostics: list[Diagnostic]) -> tuple[Statement, ...]:
    """Tell each statement the block that it stands in."""
    nested: list[Statement] = []
    block: Statement | None = None
    for statement in statements:
        if statement.keyword == "end":
            if block is None:
                diagnostics.append(Diagnostic("this `end` closes no block; remove it.", statement.span))
            block = None
            continue
        if block and statement.keyword not in _INSIDE_BLOCKS:
            diagnostics.append(_unended(block, f"before line {statement.span.line}"))
            block = None
        if statement.keyword == "weight" and block is None:
            diagnostics.append(Diagnostic("`weight` belongs to a player; move it into a block.", statement.span))
            continue
        nested.append(replace(statement, block=block))
        if statement.keyword in BLOCK_WORDS:
            block = nested[-1]
    if block:
        diagnostics.append(_unended(block, "after its last statement"))
    return tuple(nested)


def _unended(block: Statement, where: str) -> Diagnostic:
    return Diagnostic(f"the block `{block.name}` is not closed; add `end` {where}.", block.name_span, block.name)
