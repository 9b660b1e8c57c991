"""A model's `try` lines, as the numbers that they set. They never affect a solve, so a faulty one is no error."""

from dataclasses import dataclass

from saddlepoint.model.authoring.analysis import Analysis, Input
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.core.index import entry_name
from saddlepoint.model.language.syntax import Comparison, Name, Node, Number, Operation, Statement, Text

Place = tuple[str, int]  # a param, and a position in it


@dataclass(frozen=True)
class Suggestion:
    """`flaw` says why it cannot be tried."""

    words: str
    numbers: dict[Place, float]
    flaw: str = ""


def suggestions(analysis: Analysis) -> list[Suggestion]:
    inputs = {given.name: given for given in analysis.inputs}
    return [_suggestion(line, inputs) for line in analysis.document.having("try")]


def value_at(analysis: Analysis, place: Place) -> float | None:
    values = next((given.values for given in analysis.inputs if given.name == place[0]), ())
    return float(values[place[1]]) if place[1] < len(values) else None


def _suggestion(line: Statement, inputs: dict[str, Input]) -> Suggestion:
    try:
        return Suggestion(line.label, dict(_setting(part, inputs) for part in _parts(line.body)))
    except InputError as error:
        return Suggestion(line.label, {}, f"Line {line.span.line}: {error.diagnostics[0].text}")


def _parts(body: Node | None) -> tuple[Node, ...]:
    if isinstance(body, Operation) and body.operator == "and":
        return body.operands
    return (body,) if body else ()


def _setting(part: Node, inputs: dict[str, Input]) -> tuple[Place, float]:
    match part:
        case Comparison(operands=(Name() as target, value), signs=("=",) | ("==",)):
            if target.name not in inputs or inputs[target.name].derived:
                raise fault(f"`{target.name}` is not a number of the form; name a `param` that no formula computes.")
            return (target.name, _position(target, inputs[target.name])), _number(value)
    raise fault("this sets no number; write `NAME = NUMBER`, and join several with `and`.")


def _position(target: Name, given: Input) -> int:
    key = tuple(item.value if isinstance(item, Text) else literal(_number(item)) for item in target.indices or ())
    names, wanted = given.index.names(given.name), entry_name(given.name, key)
    if wanted not in names:
        raise fault(f"there is no entry `{wanted}`; name one that the param has.")
    return names.index(wanted)


def _number(node: Node) -> float:
    match node:
        case Number():
            return node.value
        case Operation(operator="neg", operands=(Number() as size,)):
            return -size.value
    raise fault("only plain numbers and quoted elements can be used here; write those.")
