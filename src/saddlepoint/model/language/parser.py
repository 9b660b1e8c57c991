"""One statement's tokens as a syntax tree, or the sentence that says what is wrong with them."""

from collections.abc import Callable
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedToken
from lark import Token as Terminal

from saddlepoint.model.base.diagnostics import InputError, fault, suggestion
from saddlepoint.model.language.builder import TreeBuilder
from saddlepoint.model.language.nameless import with_name_token
from saddlepoint.model.language.parse_tables import load_parser
from saddlepoint.model.language.slips import check_thousands, explain_slip
from saddlepoint.model.language.splitter import check_brackets
from saddlepoint.model.language.syntax import Statement
from saddlepoint.model.language.tokens import ATTRIBUTE_WORDS, BRITISH, OPERATOR_WORDS, STATEMENT_WORDS, Token

_KEYWORDS = {word: word.upper() for word in STATEMENT_WORDS + OPERATOR_WORDS + ATTRIBUTE_WORDS}
_KEYWORDS |= {"union": "UNION", "minus": "WITHOUT", "intersect": "INTERSECT", "given": "GIVEN", "weights": "WEIGHTS"}
_SIGNS = {
    **{"+": "PLUS", "-": "MINUS", "*": "STAR", "/": "SLASH", "^": "CARET", "..": "DOTS", "~": "TILDE"},
    **{">=": "AT_LEAST", "<=": "AT_MOST", "=": "EQUALS", ":": "COLON", ",": "COMMA"},
    **{"(": "LPAR", ")": "RPAR", "[": "LSQB", "]": "RSQB", "{": "LBRACE", "}": "RBRACE"},
    **dict.fromkeys(("==", "!=", "<", ">"), "COMPARES"),
}
_RULE = "NAME[i in SET]: a <= b"
_FORMS = {
    **{word: f'{word} "text"' for word in ("title", "about", "remark", "category", "keywords", "chart")},
    "include": 'include "other.saddle"',
    "try": 'try "text": NAME = NUMBER and NAME["element"] = NUMBER',
    **{word: f"{word} NAME: EXPRESSION" for word in ("minimize", "maximize")},
    **{word: f"{word} {_RULE}" for word in ("constraint", "shared", "uncertainty")},
    **{word: f"{word} NAME[SETS] in [LOW, HIGH]" for word in ("var", "uncertain", "random")},
    **{word: f"{word} NAME[i in SET]" for word in ("player", "follower", "leader")},
    **{word: f'{word} NAME["element"] = VALUE' for word in ("change", "fix")},
    "set": "set NAME = {a, b, c}",
    "param": "param NAME[SETS] = VALUE",
    "let": "let NAME[i in SET] = EXPRESSION",
    "option": "option KEY = VALUE",
    "then": "then minimize NAME: EXPRESSION",
    "distribution": "distribution NAME ~ FAMILY(key = value)",
    "ambiguity": "ambiguity NAME[i in SET]: expect(…) <= b",
    "event": "event NAME[SET] weights CHANCES",
    "weight": "weight EXPRESSION",
    "end": "end",
}


@cache
def _grammar() -> Lark:
    text = Path(__file__).with_name("grammar.lark").read_text("utf-8")
    return load_parser(text, TreeBuilder())


def parse_statement(found: list[Token]) -> Statement:
    check_brackets(found)
    check_thousands(found)
    found = with_name_token(_in_one_spelling(found))
    parser: Any = _grammar().parse_interactive("")
    place = 0
    try:
        for token in found:
            parser.feed_token(Terminal(_terminal(token, parser.choices), token))
            place += 1
        statement: Statement = parser.feed_token(Terminal("$END", ""))
    except UnexpectedToken:
        raise _unexpected(found, place) from None
    return statement


def _in_one_spelling(found: list[Token]) -> list[Token]:
    place = int(found[0].text == "then" and len(found) > 1)
    word = found[place]
    if word.kind != "word" or word.text not in BRITISH:
        return found
    return [*found[:place], word._replace(text=BRITISH[word.text]), *found[place + 1 :]]


def _terminal(token: Token, possible: Callable[[], dict[str, object]]) -> str:
    if token.kind == "word":
        keyword = _KEYWORDS.get(token.text, "NAME")
        return keyword if keyword != "NAME" and keyword in possible() else "NAME"
    return _SIGNS[token.text] if token.kind == "sign" else token.kind.upper()


def _unexpected(found: list[Token], place: int) -> InputError:
    first = found[0]
    if slip := explain_slip(found, place):
        return fault(slip, found[min(place, len(found) - 1)].span)
    if place == 0:
        mend = "begin with a word such as `param`, `var` or `constraint`."
        if first.kind == "sign" or first.text in OPERATOR_WORDS:
            mend = "to carry on the line above, end that line with the operator instead."
        mend = suggestion(first.text, STATEMENT_WORDS, mend)
        return fault(f"a statement cannot begin with `{first.text}`; {mend}", first.span)
    form = f"the form is `{_FORMS[first.text]}`."
    if place == len(found):
        return fault(f"the statement stops short after `{found[-1].text}`; {form}", found[-1].span)
    before, token = found[place - 1], found[place]
    if _lacks_colon(found, place):
        return fault(f"a `:` is missing before `{token.text}`; {form}", token.span)
    if token.text == "for" and first.text in ("constraint", "shared", "uncertainty", "ambiguity"):
        return fault(f"the indices of a rule come first; write `{first.text} {_RULE}`.", token.span)
    return fault(_misplaced(first, before, token, form), token.span)


def _lacks_colon(found: list[Token], place: int) -> bool:
    """`constraint cap x <= 3` was taken for a rule without a name."""
    if len(found) < 5 or found[2].span.start != found[2].span.end or found[3].kind != "word":
        return False
    depths = accumulate(
        (token.text == "[") - (token.text == "]") for token in found[4 : place - 1] if token.kind == "sign"
    )
    is_heading = place == 4 or (found[4].text == "[" and found[place - 1].text == "]" and all(depths))
    return is_heading and (found[place].kind in ("word", "number") and found[place].text not in OPERATOR_WORDS)


def _misplaced(first: Token, before: Token, token: Token, form: str) -> str:
    if token.text in ("<", ">") and first.text in ("var", "uncertain", "random"):
        return f"a bound cannot be strict; write `{token.text}=` instead of `{token.text}`."
    if token.kind == "word" and first.text in ("var", "uncertain", "random"):
        near = suggestion(token.text, ATTRIBUTE_WORDS, "")
        if near and token.text not in ATTRIBUTE_WORDS:
            return f"`{token.text}` does not describe a `{first.text}`; {near}"
    ends_value = before.kind in ("word", "number") or before.text in (")", "]")
    starts_value = token.kind in ("word", "number") or token.text == "("
    is_heading = before is first or before.text in _KEYWORDS or token.text in _KEYWORDS
    if ends_value and starts_value and not is_heading:
        if first.text == "set":
            return f"nothing joins `{before.text}` and `{token.text}`; add a comma, or put the element in quotes."
        pair = f"`{before.text}` and `{token.text}`"
        return f"nothing joins {pair}; put an operator or comma between them, as in `{before.text} * {token.text}`."
    return f"`{token.text}` cannot follow `{before.text}` here; {form}"
