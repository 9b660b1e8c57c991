"""Goals and rules written without a name. Each gets one, whose span is empty, where it would have stood."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from saddlepoint.model.language.syntax import Statement
from saddlepoint.model.language.tokens import Token

_GOALS = ("minimize", "maximize")
_RULES = ("constraint", "shared", "uncertainty", "ambiguity")


def with_name_token(found: list[Token]) -> list[Token]:
    """The statement's tokens, with a name and a colon where it has left them out."""
    head = 1 + (found[0].text == "then")
    if len(found) <= head or found[head - 1].kind != "word" or found[head - 1].text not in (*_GOALS, *_RULES):
        return found
    has_colon = any(token[:2] == ("sign", ":") for token in found)
    if has_colon and found[head][:2] not in (("sign", ":"), ("sign", "[")):
        return found
    keyword = found[head - 1].span
    place = keyword._replace(start=keyword.end)
    return [*found[:head], Token("word", "_", place), *[Token("sign", ":", place)] * (not has_colon), *found[head:]]


def is_nameless(statement: Statement) -> bool:
    return statement.keyword in (*_GOALS, *_RULES) and statement.name_span.start == statement.name_span.end


def with_names(statements: Sequence[Statement]) -> list[Statement]:
    """`objective`, `objective_2`, …, and `rule_1`, `rule_2`, …, in the order of the text."""
    taken = {statement.name for statement in statements if not is_nameless(statement)}
    goals = (name for k in count(1) if (name := f"objective_{k}".removesuffix("_1")) not in taken)
    rules = (name for k in count(1) if (name := f"rule_{k}") not in taken)
    return [
        replace(line, name=next(goals if line.keyword in _GOALS else rules)) if is_nameless(line) else line
        for line in statements
    ]
