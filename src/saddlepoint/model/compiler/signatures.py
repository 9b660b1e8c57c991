"""The arguments of a call, counted and named."""

from collections.abc import Collection

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.language.syntax import Call, Generator, Node, keyword_argument


def arguments(node: Call, *names: str, optional: int = 0) -> tuple[Node, ...]:
    fits = len(names) - optional <= len(node.arguments) <= len(names)
    if not fits or any(isinstance(argument, Generator) for argument in node.arguments):
        raise fault(
            f"`{node.function}` has the wrong arguments; write `{node.function}({', '.join(names)})`.", node.span
        )
    return node.arguments


def keywords(node: Call, known: Collection[str], skip: int = 0) -> dict[str, Node]:
    """The `key = value` arguments that follow the first `skip`."""
    found: dict[str, Node] = {}
    for argument in node.arguments[skip:]:
        pair = keyword_argument(argument)
        if pair is None:
            raise fault(f"`{node.function}` needs a key here; write `key = value`.", argument.span)
        if pair[0] not in known:
            mend = suggestion(pair[0], known, f"use {listed(list(known), 'or', 9)}.")
            raise fault(f"`{node.function}` has no key `{pair[0]}`; {mend}", argument.span)
        if pair[0] in found:
            raise fault(f"`{pair[0]}` is given twice; remove one.", argument.span)
        found[pair[0]] = pair[1]
    return found
