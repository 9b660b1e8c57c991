"""Where statements end. Splitting first lets one bad statement leave the others readable."""

from collections.abc import Iterator
from itertools import groupby

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.language.tokens import BRITISH, OPERATOR_WORDS, STATEMENT_WORDS, Token, is_set_word

MAX_NESTING = 60
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def split_statements(found: list[Token]) -> Iterator[list[Token]]:
    """The tokens of each statement, given all but comments and line ends."""
    statement: list[Token] = []
    depth = 0
    for _, group in groupby(found, lambda token: token.span.line):
        line = list(group)
        if statement and (_opens_statement(line) or (depth <= 0 and not _continues(statement))):
            yield statement
            statement, depth = [], 0
        statement += line
        signs = [token.text for token in line if token.kind == "sign"]
        depth += sum(sign in _CLOSERS for sign in signs) - sum(sign in ")]}" for sign in signs)
    if statement:
        yield statement


def _opens_statement(line: list[Token]) -> bool:
    """`constraint light` cannot be the middle of an expression, whatever bracket is still open."""
    if len(line) < 2 or line[0].kind != "word" or line[1].kind != "word":
        return False
    if line[0].text == "then":
        return BRITISH.get(line[1].text, line[1].text) in ("minimize", "maximize")
    return line[0].text in (*STATEMENT_WORDS, *BRITISH) and line[1].text not in OPERATOR_WORDS


def _continues(statement: list[Token]) -> bool:
    last = statement[-1]
    if last.kind == "sign":
        return last.text not in ")]}"
    if is_set_word(statement, len(statement) - 1):
        return True
    if last.kind != "word" or last.text not in OPERATOR_WORDS or len(statement) < 3:
        return False
    before = statement[-2]
    return last.text in ("not", "if") or before.kind != "sign" or before.text in ")]}"


def check_brackets(statement: list[Token]) -> None:
    opened: list[Token] = []
    for token in statement:
        if token.kind == "stray":
            raise fault(_stray_text(token.text), token.span)
        if token.kind != "sign":
            continue
        if token.text in _CLOSERS:
            opened.append(token)
            if len(opened) > MAX_NESTING:
                raise fault(f"brackets nest more than {MAX_NESTING} deep; name inner parts with `let`.", token.span)
        elif token.text in ")]}":
            if not opened:
                raise fault(f"this `{token.text}` closes nothing; remove it, or open a bracket before it.", token.span)
            if _CLOSERS[opened[-1].text] != token.text:
                break
            opened.pop()
    if opened:
        bracket = opened[-1]
        raise fault(f"this `{bracket.text}` is never closed; add its `{_CLOSERS[bracket.text]}`.", bracket.span)


def _stray_text(text: str) -> str:
    if text[0] in '"“„':
        return 'this text has no closing quote; end it with `"` on the same line.'
    if text in "'‘’":
        return 'text stands in double quotes; write `"` instead.'
    if text == "%":
        return "`%` must touch its number, as in `5%`; for a remainder, write `mod(a, b)`."
    if text == ";":
        return "`;` is not needed; put each statement on a line of its own."
    shown = text if text.isprintable() else ascii(text)[1:-1]
    return f"`{shown}` is not part of the language; remove it, or put it in quotes or after `#`."
