"""Model text as tokens."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from saddlepoint.model.base.diagnostics import Span

STATEMENT_WORDS = (
    *("title", "about", "remark", "category", "keywords", "chart", "try"),
    *("include", "option", "set", "param", "change", "var", "fix", "let"),
    *("minimize", "maximize", "then", "constraint", "shared", "uncertain", "uncertainty", "random", "distribution"),
    *("ambiguity", "event"),
    *("player", "follower", "leader", "weight", "end"),
)
OPERATOR_WORDS = ("and", "or", "not", "implies", "iff", "complements", "in", "for", "if", "then", "else")
SET_WORDS = ("union", "minus", "intersect")
BRITISH = {"minimise": "minimize", "maximise": "maximize"}
ATTRIBUTE_WORDS = ("binary", "integer", "symmetric", "start", "recourse", "nominal", "slider", "step")

# What word processors make of the signs that were typed.
_PASTED = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "**": "^"}
_PASTED |= {"⩽": "<=", "⩾": ">=", "≦": "<=", "≧": ">=", "‑": "-", "—": "-", "⋅": "*", "∗": "*"}
_FOREIGN_LETTER = r"[^\x00-\x7f\s≤≥≠−–×·÷⩽⩾≦≧‑—⋅∗“”„\ufeff\u200b\u2060]"
_TOKEN = re.compile(
    rf"""(?P<newline>\n) | (?P<space>[^\S\n]+|[\ufeff\u200b\u2060]) | (?P<comment>\#[^\n]*)
    | (?P<number>(?:[0-9]+(?:_[0-9]+)*(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+|%)?)
    | (?P<string>"(?:\\.|[^"\\\n])*" | [“„”][^“”"\n]*[”“"] | "[^“”"\n]*”)
    | (?P<word>(?:[A-Za-z_]|{_FOREIGN_LETTER})(?:\w|{_FOREIGN_LETTER})*)
    | (?P<sign><=|>=|==|!=|\.\.|\*\*|[-+*/^<>=~:,()\[\]{{}}≤≥≠−–×·÷⩽⩾≦≧‑—⋅∗])
    | (?P<stray>["“„][^\n]*|.)""",
    re.VERBOSE,
)
_PASTED_SHARE = re.compile(r'\\(\\[^\\"]+){3,}')  # \\server\share\file, whose other backslashes are not doubled


class Token(NamedTuple):
    kind: str
    text: str
    span: Span


def tokens(text: str) -> Iterator[Token]:
    """Every token but spaces. Strings lose their quotes, and pasted signs become plain ones."""
    line, line_start = 1, 0
    for match in _TOKEN.finditer(text):
        kind, word = match.lastgroup or "stray", match.group()
        if kind == "space":
            continue
        span = Span(match.start(), match.end(), line, match.start() - line_start + 1)
        if kind == "newline":
            line, line_start = line + 1, match.end()
        elif kind == "sign":
            word = _PASTED.get(word, word)
        elif kind == "string":
            word = unicodedata.normalize("NFC", _unescape(word[1:-1]))
        elif kind == "word" and not word.isascii():
            word = unicodedata.normalize("NFC", word)
            kind = "word" if word.isidentifier() else "stray"
        yield Token(kind, word, span)


def _unescape(written: str) -> str:
    return written if _PASTED_SHARE.fullmatch(written) else re.sub(r'\\(["\\])', r"\1", written)


def number_value(text: str) -> float:
    """`5%` is exactly the number that `0.05` is."""
    return float(text.replace("%", "e-2"))


def is_set_word(found: Sequence[Token], place: int) -> bool:
    """`union` and the like join two sets only after one, and are plain names anywhere else."""
    if found[place].kind != "word" or found[place].text not in SET_WORDS or place < 3:
        return False
    before = found[place - 1]
    is_keyword = before.kind == "word" and before.text in (*OPERATOR_WORDS, *ATTRIBUTE_WORDS, *SET_WORDS)
    return not is_keyword and (before.kind != "sign" or before.text in ")]}")


def quoted(text: str) -> str:
    """A string literal that reads back as `text`, on one line."""
    return '"' + " ".join(text.splitlines()).replace("\\", "\\\\").replace('"', '\\"') + '"'


_AFTER_HEADING = (("event", "]", "weights"), ("uncertainty", "]", "given"), ("ambiguity", "]", "given"))


def highlight(line: str) -> list[tuple[int, int, str]]:
    """(start, length, kind) for each stretch of one line that an editor colours."""
    found = list(tokens(line))
    kinds = ((token.span, _colour(found, place)) for place, token in enumerate(found))
    return [(span.start, span.end - span.start, kind) for span, kind in kinds if kind]


def _colour(found: list[Token], place: int) -> str:
    kind, text, _ = found[place]
    if kind != "word":
        return kind if kind in ("number", "string", "comment") else ""
    before = found[place - 1] if place else None
    text = BRITISH.get(text, text)
    if (
        is_set_word(found, place)
        or text in OPERATOR_WORDS
        or (text in STATEMENT_WORDS and (place == 0 or (found[0].text == "then" and place == 1)))
    ):
        return "keyword"
    if text in ATTRIBUTE_WORDS and before and place > 1 and (before.kind != "sign" or before.text in ")]"):
        return "keyword"
    if before and (found[0].text, before.text, text) in _AFTER_HEADING:
        return "keyword"
    return "function" if place + 1 < len(found) and found[place + 1].text == "(" else ""
