"""Finds the sentences that a rule says, from its text alone.

A pattern only proposes the values. They count if they write the same rule again, up to spacing and the letters of its
indices, so a sentence never hides a part of a rule.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.editing.axes import bindings, sets_of
from saddlepoint.model.editing.parts import Parts, parse_parts, parts_of
from saddlepoint.model.editing.sentences.forms import FORMS, Form
from saddlepoint.model.editing.sentences.slots import Values, split_names
from saddlepoint.model.editing.statements import within_owner
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import (
    Call,
    Chain,
    Generator,
    Name,
    Node,
    Operation,
    Statement,
    bare_name,
    children,
    names_in,
    walk,
)
from saddlepoint.model.language.tokens import tokens

_LONGEST_RULE = 1000  # characters; no sentence writes more, and outlining is recursive


def write_rule(vocabulary: Vocabulary, form: Form, values: Values, rule: Parts) -> Parts:
    """`rule` with the sentence's brackets and relation. An indexed player's rule is for each such player."""
    block = vocabulary.blocks.get(rule.owner)
    if block and block.over and any(slot.key == "each" for slot in form.slots):
        values = {**values, "each": ", ".join([*sets_of(block), *split_names(values.get("each", ""))])}
    over, body = form.write(vocabulary, values)
    return within_owner(vocabulary.document, replace(rule, over=over, body=body))


def read_rule(vocabulary: Vocabulary, rule: Statement) -> dict[Form, Values]:
    """Every sentence that gives this rule, the likeliest first."""
    if rule.keyword != "constraint" or not rule.body or rule.span.end - rule.span.start > _LONGEST_RULE:
        return {}
    parts = parts_of(vocabulary.document, rule)
    wanted, found = _spelling(parts, rule), {}
    for form, values in _proposals(vocabulary.document, rule, rule.body):
        try:
            written = write_rule(vocabulary, form, values, parts)
            if _spelling(written, replace(parse_parts(written)[1], block=rule.block)) == wanted:
                found[form] = _without_implied(vocabulary, form, values, parts, written)
        except InputError:
            continue
    return found


def _without_implied(vocabulary: Vocabulary, form: Form, values: Values, rule: Parts, written: Parts) -> Values:
    """Lists that follow from the other picks are left blank, so that they keep following."""
    shorter = {key: "" if key == "each" else value for key, value in values.items()}
    try:
        return shorter if write_rule(vocabulary, form, shorter, rule) == written else values
    except InputError:
        return values


def _proposals(document: Document, rule: Statement, body: Node) -> Iterator[tuple[Form, Values]]:
    shape = _outline(document, body)
    if rule.over and rule.over.condition:
        shape += f" where {_outline(document, rule.over.condition)}"
    lists = _lists(rule, body)
    for form in FORMS:
        for match in filter(None, (re.fullmatch(_pattern(pattern), shape) for pattern in form.shapes)):
            found = lists | {key: re.sub(" [-+] ", ", ", text or "") for key, text in match.groupdict().items()}
            yield form, {slot.key: found.get(slot.key, "") for slot in form.slots}


def _pattern(shape: str) -> str:
    several = re.sub(r"<(\w+)…>", r"(?P[\1]\\S+(?: \\+ \\S+)*)", shape)
    single = re.sub(r"(?<!\?P)<(\w+)>", r"(?P<\1>\\S+)", several)
    return re.sub(r"\?P\[(\w+)\]", r"?P<\1>", single)


def _lists(rule: Statement, body: Node) -> dict[str, str]:
    """The rule's own lists, the one that `prev` steps along, and those that its last factor shares."""
    bound, own = bindings(rule), list(dict.fromkeys(sets_of(rule)))
    steps = (node.arguments for node in walk(body) if isinstance(node, Call) and node.function == "prev")
    stepped = (bound.get(bare_name(argument) or "") for arguments in steps for argument in arguments)
    last = body
    for _ in ("right side", "its last factor"):
        last = children(last)[-1] if children(last) else last
    outer = names_in(rule.over) if rule.over else set()
    shared = {bound[name][0] for name in names_in(last) & outer if name in bound}
    return {
        "each": ", ".join(own),
        "period": next((place[0] for place in stepped if place), ""),
        "within": ", ".join(name for name in own if name in shared),
    }


def _outline(document: Document, node: Node) -> str:
    """Without indices, sums and brackets: `stock == from 150 + make - demand`."""
    if isinstance(node, Name):
        return node.name
    if isinstance(node, Call):
        inner = node.arguments[0] if node.function == "sum" and node.arguments else None
        return _outline(document, inner.body) if isinstance(inner, Generator) else node.function
    if isinstance(node, Chain):
        signs = ("", *(" == " if sign == "=" else f" {sign} " for sign in node.signs))
        return "".join(sign + _outline(document, part) for sign, part in zip(signs, node.operands, strict=True))
    if isinstance(node, Operation):
        parts = [_outline(document, part) for part in node.operands]
        if node.operator == "if":
            return f"from {parts[1]}"
        lead = {"neg": "-", "not": "not "}.get(node.operator, "")
        return lead + f" {node.operator} ".join(parts)
    return document.written(node)


def _spelling(parts: Parts, rule: Statement) -> list[str]:
    """Its words, with the indices numbered as they appear."""
    indices, numbers = bindings(rule), dict[str, str]()
    found = (token for token in tokens(f"[{parts.over}] ({parts.body})") if token.kind != "comment")
    words = ("==" if token.text == "=" else token.text for token in found if token.text.strip())
    return [numbers.setdefault(word, f"#{len(numbers)}") if word in indices else word for word in words]
