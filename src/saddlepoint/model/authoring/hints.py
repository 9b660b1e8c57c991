"""The hints after the colon of `chart` lines, read and written. They never affect a solve, so a faulty one is no error.

chart "Network": x = east and y = north and at["Hub"] = (0.3, 0.5)
"""

import re

from saddlepoint.model.core.blueprint import Hints
from saddlepoint.model.language.document import Document, Edit, parse
from saddlepoint.model.language.syntax import Comparison, Group, Name, Node, Number, Operation, Statement, Text
from saddlepoint.model.language.tokens import quoted

_COLUMNS = ("x", "y", "longitude", "latitude", "from", "to")
_CHART_LINE = re.compile(r'^chart "(.* and\n)*.*\n?', re.MULTILINE)
_MEND = 'write `x = PARAM`, or likewise y, longitude, latitude, from or to, or `at["node"] = (0.3, 0.5)`.'


def read_hints(document: Document) -> Hints:
    columns, places, flaws = {}, {}, []
    params = {statement.name for statement in document.having("param")}
    for part in (part for line in document.having("chart") for part in _parts(line)):
        if place := _place(part):
            places[place[0]] = place[1]
            continue
        match part:
            case Comparison(operands=(Name(name=key, indices=None), Name() as param), signs=("=",)) if key in _COLUMNS:
                if param.name in params:
                    columns[key] = param.name
                else:
                    flaws.append(f"Line {part.span.line}: `{param.name}` is no param; name one, or remove the hint.")
            case _:
                flaws.append(f"Line {part.span.line}: this is no hint; {_MEND}")
    return Hints(columns, places, tuple(flaws))


def _parts(line: Statement) -> tuple[Node, ...]:
    if isinstance(line.body, Operation) and line.body.operator == "and":
        return line.body.operands
    return (line.body,) if line.body else ()


def _place(part: Node) -> tuple[str, tuple[float, float]] | None:
    match part:
        case Comparison(
            operands=(
                Name(name="at", indices=(Text() | Number() as node,)),
                Group(items=(Number() as x, Number() as y)),
            )
        ) if max(x.value, y.value) <= 1:
            return node.value if isinstance(node, Text) else f"{node.value:.15g}", (x.value, y.value)
    return None


def write_place(text: str, node: str, x: float, y: float) -> str:
    """With the node at that place, in shares of the picture. Other hints stay as written."""
    document, hint = parse(text), f"at[{quoted(node)}] = ({round(x, 3):g}, {round(y, 3):g})"
    placed = [(part, place) for line in document.having("chart") for part in _parts(line) if (place := _place(part))]
    if own := [part.span for part, place in placed if place[0] == node]:
        return Edit(own[-1].start, own[-1].end, hint).applied_to(text)
    if placed:
        end = placed[-1][0].span.end
        return Edit(end, end, f" and\n  {hint}").applied_to(text)
    return _with_line(text, f'chart "Network": {hint}')


def write_choice(text: str, wish: str) -> str:
    """With `wish`, such as `Network: Load`, as the chart to present."""
    line = next((line for line in parse(text).having("chart") if line.body is None), None)
    written = f"chart {quoted(wish)}"
    return Edit(line.span.start, line.span.end, written).applied_to(text) if line else _with_line(text, written)


def clear_places(text: str) -> str:
    document = parse(text)
    for line in reversed(document.having("chart")):
        kept = [document.written(part) for part in _parts(line) if not _place(part)]
        if len(kept) < len(_parts(line)):
            rest = f"chart {quoted(line.label)}: {' and '.join(kept)}" if kept else ""
            end = line.span.end + (not kept and text[line.span.end :].startswith("\n"))
            text = Edit(line.span.start, end, rest).applied_to(text)
    return text


def _with_line(text: str, line: str) -> str:
    return text + "\n" * (not text.endswith("\n")) + line + "\n"


def differ_beyond_charts(one: str, other: str) -> bool:
    """Whether two texts may have different answers."""
    return one != other and _without_charts(one) != _without_charts(other)


def _without_charts(text: str) -> str:
    return _CHART_LINE.sub("", text).rstrip()
