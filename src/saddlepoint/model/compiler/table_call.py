"""The arguments of `table(…)`."""

from typing import Any

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler.signatures import keywords
from saddlepoint.model.language.syntax import Call, Comparison, Group, Node, Number, Statement, Text
from saddlepoint.model.language.vocabulary import KEYS
from saddlepoint.model.tables.options import CHOICES, Options

_MOST_LINES = 1e9


def table_call(statement: Statement) -> Call | None:
    body = statement.body
    is_data = statement.keyword in ("param", "set")
    return body if is_data and isinstance(body, Call) and body.function == "table" else None


def file_name(call: Call) -> str:
    if not call.arguments or not isinstance(call.arguments[0], Text):
        raise fault('`table` needs a file name in quotes; write `table("data.csv")`.', call.span)
    return call.arguments[0].value


def default_of(call: Call) -> Node | None:
    return keywords(call, KEYS["table"], skip=1).get("default")


def options_of(call: Call) -> Options:
    given = keywords(call, KEYS["table"], skip=1)
    return Options(**{key: _value(key, node) for key, node in given.items() if key != "default"})


def _value(key: str, node: Node) -> Any:
    if key == "where":
        return tuple(map(_condition, node.items if isinstance(node, Group) else (node,)))
    if key in ("header", "last", "block"):
        if not isinstance(node, Number) or not 1 <= node.value < _MOST_LINES or node.value % 1:
            raise fault(
                f"`{key}` needs the number of a {'table' if key == 'block' else 'row'}; write `{key} = 3`.", node.span
            )
        return int(node.value)
    if key in ("labels", "columns"):
        return tuple(_text(key, item) for item in (node.items if isinstance(node, Group) else (node,)))
    if key in CHOICES and _text(key, node) not in CHOICES[key]:
        raise fault(f'`{key}` has two choices; write "{CHOICES[key][0]}" or "{CHOICES[key][1]}".', node.span)
    return _text(key, node)


def _condition(node: Node) -> tuple[str, str]:
    if isinstance(node, Comparison) and node.signs == ("=",):
        heading, value = node.operands
        if isinstance(heading, Text) and isinstance(value, Text | Number):
            return heading.value, value.value if isinstance(value, Text) else f"{value.value:.15g}"
    raise fault('`where` needs headings in quotes, each with a value; write `where = ["Area" = "North"]`.', node.span)


def _text(key: str, node: Node) -> str:
    if not isinstance(node, Text):
        raise fault(f'`{key}` needs text in quotes; write `{key} = "…"`.', node.span)
    return node.value
