"""What people write from habit of spreadsheets and other languages, each with the spelling that works here."""

import math
import re

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.language.tokens import Token, number_value

_DECLARING = ("var", "uncertain", "random")
_RELATIONS = ("<=", ">=", "==", "<", ">", "!=")
_SIGNS = {"=<": "write `<=`", "<>": "write `!=`", "=>": "write `implies` between conditions, or else `>=`"}
_OPENINGS = {"max": "maximize", "min": "minimize", "st": "constraint", "rule": "constraint", "decision": "var"}
_TRAITS = {
    **dict.fromkeys(("bool", "boolean", "bin"), "write `binary`"),
    **dict.fromkeys(("int", "whole"), "write `integer`"),
    **dict.fromkeys(("nonnegative", "nonneg", "positive"), "write `>= 0`"),
    **dict.fromkeys(("real", "continuous", "float", "free"), "leave it out, as any number is allowed by default"),
}


def check_thousands(found: list[Token]) -> None:
    """In a list, `1,000` would pass for the two numbers 1 and 0. A set may hold codes such as `007`."""
    for place in range(1, len(found) - 1) if found[0].text != "set" else ():
        if re.fullmatch(r"0\d\d", found[place + 1].text) and (said := _comma_in_number(found, place)):
            raise fault(said, found[place].span)


def explain_slip(found: list[Token], place: int) -> str:
    """The sentence for the token at `place`, which the grammar cannot take; empty if it is no known habit."""
    if place == 0:
        return _opening(found)
    if place == len(found):
        words = [token.text for token in found if token.kind == "word"]
        if words.count("if") and words.count("then") > words.count("else") + (words[0] == "then"):
            mend = "for a rule that holds only sometimes, write `CONDITION implies RULE`"
            return f"this `if` has no `else`; add one or, {mend}."
        return ""
    before, token = found[place - 1], found[place]
    if token.kind == "sign" and (pair := before.text + token.text) in _SIGNS:
        return f"`{pair}` is not a sign here; {_SIGNS[pair]}."
    if (before.text, token.text) == ("]", "["):
        return "indices share one pair of brackets; instead of `][`, write `, `."
    if token.text == "for" and any(other.text == "for" for other in found[:place]):
        return "one `for` takes all the indices; instead of this `for`, write `,`."
    is_declaration = found[0].text in _DECLARING
    return _comma_in_number(found, place) or (_declaration(found, place) if is_declaration else _long_name(found))


def _opening(found: list[Token]) -> str:
    word = found[0].text
    if [token.text.lower() for token in found[:2]] == ["subject", "to"]:
        return f"each rule has a line of its own; instead of `{word} {found[1].text}`, begin it with `constraint`."
    if word.lower() in _OPENINGS:
        return f"a statement cannot begin with `{word}`; write `{_OPENINGS[word.lower()]}`."
    is_formula = found[0].kind == "word" and len(found) > 1 and found[1].kind == "sign"
    if is_formula and any(token.kind == "sign" and token.text in _RELATIONS for token in found):
        return f"a statement cannot begin with `{word}`; if this is a rule, begin with `constraint {word}`."
    return ""


def _comma_in_number(found: list[Token], place: int) -> str:
    def is_joint(at: int) -> bool:
        if not (0 < at < len(found) - 1 and found[at][:2] == ("sign", ",")):
            return False
        left, right = found[at - 1], found[at + 1]
        return left.kind == right.kind == "number" and left.text.isdigit() and left.span.end + 1 == right.span.start

    if not is_joint(place):
        return ""
    start = end = place
    while is_joint(start - 2) and len(found[start - 1].text) == 3:
        start -= 2
    while is_joint(end + 2) and len(found[end + 3].text.partition(".")[0]) == 3:
        end += 2
    written = "".join(token.text for token in found[start - 1 : end + 2])
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", written)
    meant = written.replace(",", "_" if is_grouped else ".")
    return f"`{written}` has a comma, which parts two numbers; write `{meant}`."


def _declaration(found: list[Token], place: int) -> str:
    keyword, token = found[0].text, found[place]
    if token.kind == "word" and token.text.lower() in _TRAITS and place > 1:
        return f"`{token.text}` does not describe a `{keyword}`; {_TRAITS[token.text.lower()]}."
    if token.text == "," and place == 2:
        return f"a `{keyword}` declares one name; give each its own line."
    if token.text in ("<", ">") and any(other[:2] == ("word", "integer") for other in found[2:]):
        rest = [other for other in found[place + 1 :] if other.kind != "string" and other.text != "integer"]
        if len(rest) != 1 or rest[0].kind != "number" or not math.isfinite(edge := number_value(rest[0].text)):
            return f"a bound cannot be strict; write `{token.text}=` and the nearest whole number that is allowed."
        nearest = math.floor(edge) + 1 if token.text == ">" else math.ceil(edge) - 1
        return f"a bound cannot be strict; for a whole number, write `{token.text}= {nearest}`."
    return ""


def _long_name(found: list[Token]) -> str:
    end = next((place for place, token in enumerate(found) if token.kind != "word"), 0)
    if end < 3 or found[0].text == "then":
        return ""
    is_heading = found[end].text == ":" or (found[0].text in ("param", "let") and found[end].text in ("[", "="))
    return f"a name is one word; write `{'_'.join(token.text for token in found[1:end])}`." if is_heading else ""
