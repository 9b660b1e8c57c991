"""What may be typed at a place. It looks at tokens alone, since the line being typed seldom parses."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Group, Operation, Statement, Text, bare_name
from saddlepoint.model.language.tokens import Token, quoted, tokens
from saddlepoint.model.language.vocabulary import ATTRIBUTES, FAMILIES, FUNCTIONS, KEYS, OPERATORS, STATEMENTS

_SYMBOLS = ("set", "param", "var", "uncertain", "random", "let")
_TARGETS = {"change": "param", "fix": "var", "distribution": "random"}
_HEADING_WORDS = {"event": ("weights",), "uncertainty": ("given",), "ambiguity": ("given",)}
_LOOK_BACK = 2000  # characters
_OPENING = re.compile(rf"^[ \t]*(?:{'|'.join(STATEMENTS)})\b", re.MULTILINE)


@dataclass(frozen=True)
class Offer:
    """`kind` is a symbol's keyword, or `index`, `element`, `function`, `key` or `keyword`."""

    text: str
    kind: str
    hint: str = ""


@dataclass(frozen=True)
class Completion:
    """An offer replaces the text from `start` up to the place."""

    start: int
    offers: tuple[Offer, ...]


def complete(text: str, place: int, model: Document, formula: bool = False) -> Completion:
    """`model` gives the names, and may be older than `text`. With `formula`, the text is one expression."""
    begin = 0 if formula else _statement_start(text, place)
    found = [token for token in tokens(text[begin:place]) if token.kind != "newline"]
    last = found[-1] if found and begin + found[-1].span.end == place else None
    if last and last.kind in ("comment", "number", "string"):
        return Completion(place, ())
    start = begin + last.span.start if last and last.kind in ("word", "stray") else place
    before = [token for token in found if token.kind != "comment" and begin + token.span.start < start]
    if not formula and _begins_statement(before, text[text.rfind("\n", 0, start) + 1 : start]):
        offers = _words(STATEMENTS, "keyword")
    else:
        line = text[begin : place + 300].split("\n")[: text.count("\n", begin, place) + 1]
        offers = _offers(before, "\n".join(line), model, formula)
    typed = text[start:place].casefold()
    fitting = {offer.text: offer for offer in offers if offer.text.casefold().startswith(typed)}
    return Completion(start, tuple(fitting.values()))


def _statement_start(text: str, place: int) -> int:
    floor = text.rfind("\n", 0, max(0, place - _LOOK_BACK)) + 1
    starts = [match.start() for match in _OPENING.finditer(text, floor, place)]
    return max(starts[-1] if starts else text.rfind("\n", 0, place) + 1, place - 2 * _LOOK_BACK)


def _begins_statement(before: list[Token], line: str) -> bool:
    if line.strip() or not before:
        return not before
    runs_on = before[-1].text in OPERATORS or (before[-1].kind == "sign" and before[-1].text not in ")]}")
    return not runs_on and _innermost(before) is None


def _innermost(before: list[Token]) -> tuple[str, str, int] | None:
    """The open bracket, the word before it, and the number of commas since."""
    opened: list[tuple[str, str, int]] = []
    for place, token in enumerate(before):
        if token.kind == "sign" and token.text in "([{":
            opened.append((token.text, before[place - 1].text if place else "", 0))
        elif token.kind == "sign" and token.text in ")]}" and opened:
            opened.pop()
        elif token.kind == "sign" and token.text == "," and opened:
            opened[-1] = (*opened[-1][:2], opened[-1][2] + 1)
    return opened[-1] if opened else None


def _offers(before: list[Token], statement: str, model: Document, formula: bool) -> list[Offer]:
    keyword, last = before[0].text if before and not formula else "", before[-1].text if before else ""
    bracket, owner, commas = _innermost(before) or ("", "", 0)
    if keyword and len(before) == 1:  # a new name is the user's to choose
        goals = _words({"minimize": "", "maximize": ""}, "keyword") if keyword == "then" else []
        return goals or _symbols(model, _TARGETS.get(keyword, ""))
    if last == "given":
        return _symbols(model, "event")
    if keyword in _HEADING_WORDS and last == "]" and not bracket and all(token.text != ":" for token in before):
        return _words({word: ATTRIBUTES[word] for word in _HEADING_WORDS[keyword]}, "keyword")
    if last == "~":
        return _words(FAMILIES, "function", "(")
    if bracket == "(" and owner in KEYS and last in ("(", ","):
        return [Offer(f"{key} = ", "key") for key in KEYS[owner]]
    is_heading = keyword not in ("", *_TARGETS) and bracket == "[" and "]" not in [token.text for token in before]
    if last == "in" or (is_heading and len(before) > 2 and before[2].text == "[" and last in ("[", ",")):
        return _symbols(model, "set")
    if (
        last == "for"
        or keyword in ("title", "about", "remark", "category", "keywords", "chart", "option")
        or bracket == "{"
    ):
        return []
    if before and last not in OPERATORS and (before[-1].kind != "sign" or last in ")]}") and last not in ATTRIBUTES:
        is_decision = keyword in ("var", "uncertain", "random", "param") and not bracket
        return _words(ATTRIBUTES if is_decision else OPERATORS, "keyword")
    elements = list(_elements(model, owner, commas)) if bracket == "[" else []
    return [*_indices(statement), *elements, *_symbols(model, *_SYMBOLS), *_words(FUNCTIONS, "function", "(")]


def _words(hints: dict[str, str], kind: str, ending: str = "") -> list[Offer]:
    return [Offer(word + ending, kind, hint) for word, hint in hints.items()]


def _symbols(model: Document, *keywords: str) -> list[Offer]:
    return [Offer(line.name, line.keyword, line.label) for line in model.having(*keywords)]


def _indices(statement: str) -> list[Offer]:
    bound = re.findall(r"(?:\bfor\s|[\[,])\s*\(?([\w\s,]+?)\)?\s+in\s+(\w+)", statement)
    return [Offer(name, "index", f"each of {over}") for names, over in bound for name in re.findall(r"\w+", names)]


def _elements(model: Document, symbol: str, axis: int) -> Iterator[Offer]:
    declared: dict[str | None, Statement] = {line.name: line for line in model.having(*_SYMBOLS)}
    over = declared[symbol].over if symbol in declared else None
    if over is None or axis >= len(over.items):
        return
    item = over.items[axis]
    members = declared.get(bare_name(item.operands[-1] if isinstance(item, Operation) else item))
    if members and isinstance(members.body, Group):
        for element in members.body.items[:200]:
            if word := element.value if isinstance(element, Text) else bare_name(element):
                yield Offer(quoted(word), "element", f"in {members.name}")
