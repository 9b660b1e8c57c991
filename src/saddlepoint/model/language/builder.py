"""The grammar's rules as syntax nodes: lark calls one method per reduction."""

from dataclasses import replace
from typing import Any

from lark import Token as Terminal
from lark import Transformer

from saddlepoint.model.base.diagnostics import Span, fault
from saddlepoint.model.language.syntax import (
    Attribute,
    Call,
    Comparison,
    Generator,
    Group,
    IndexList,
    Name,
    Node,
    Number,
    Operation,
    Statement,
    Sum,
    Text,
)
from saddlepoint.model.language.tokens import number_value

Parts = list[Any]  # terminals, nodes and the lists of `arguments`, as each rule has them


def _span(part: Any) -> Span:
    span: Span = part.value.span if isinstance(part, Terminal) else part.span
    return span


def _across(parts: Parts) -> Span:
    return _span(parts[0]).through(_span(parts[-1]))


def _word(terminal: Any) -> str:
    return str(terminal.value.text)


def _nodes(parts: Parts) -> tuple[Node, ...]:
    return tuple(part for part in parts if isinstance(part, Node))


class TreeBuilder(Transformer[Terminal, Any]):
    def number(self, parts: Parts) -> Node:
        value = number_value(_word(parts[0]))
        if value == float("inf"):
            raise fault(f"`{_word(parts[0])}` is too large a number; write `inf` for no limit.", _across(parts))
        return Number(_across(parts), value)

    def text(self, parts: Parts) -> Node:
        return Text(_across(parts), _word(parts[0]))

    def name(self, parts: Parts) -> Node:
        return Name(_across(parts), _word(parts[0]))

    def subscript(self, parts: Parts) -> Node:
        return Name(_across(parts), _word(parts[0]), parts[2])

    def call(self, parts: Parts) -> Node:
        return Call(_across(parts), _word(parts[0]), parts[2])

    def arguments(self, parts: Parts) -> tuple[Node, ...]:
        return _nodes(parts)

    def group(self, parts: Parts) -> Node:
        bracket, items = _word(parts[0]), _nodes(list(parts[1]))
        if bracket == "(" and len(items) == 1:
            return replace(items[0], span=_across(parts))
        return Group(_across(parts), bracket, items)

    def prefix(self, parts: Parts) -> Node:
        operand: Node = parts[1]
        if _word(parts[0]) == "+":
            return replace(operand, span=_across(parts))
        return Operation(_across(parts), "neg" if _word(parts[0]) == "-" else "not", (operand,))

    def infix(self, parts: Parts) -> Node:
        return Operation(_across(parts), _word(parts[1]), _nodes(parts))

    def outside(self, parts: Parts) -> Node:
        return Operation(_across(parts), "not", (Operation(_across(parts), "in", _nodes(parts)),))

    def conditional(self, parts: Parts) -> Node:
        return Operation(_across(parts), "if", _nodes(parts))

    def add(self, parts: Parts) -> Node:
        return Sum(_across(parts), tuple(parts[::2]), tuple(map(_word, parts[1::2])))

    def compare(self, parts: Parts) -> Node:
        return Comparison(_across(parts), tuple(parts[::2]), tuple(map(_word, parts[1::2])))

    def index_list(self, parts: Parts) -> Node:
        if len(parts) > 2 and parts[-2].type == "IF":
            return IndexList(_across(parts), _nodes(parts[:-2]), parts[-1])
        return IndexList(_across(parts), _nodes(parts), None)

    def generator(self, parts: Parts) -> Node:
        return Generator(_across(parts), parts[0], parts[2])

    def over(self, parts: Parts) -> Node:
        inside: IndexList = parts[1]
        return replace(inside, span=_across(parts))

    def attribute(self, parts: Parts) -> Node:
        if _word(parts[0]) == "recourse" and len(parts) > 1:
            return Attribute(_across(parts), "recourse", (Group(_across(parts[1:]), "[", parts[2]),))
        return Attribute(_across(parts), _word(parts[0]), _nodes(parts))

    def within(self, parts: Parts) -> Node:
        """`in [LOW, HIGH]`, or `among` the values of a set."""
        source: Node = parts[1]
        if not (isinstance(source, Group) and source.bracket == "["):
            return Attribute(_across(parts), "among", (source,))
        if len(source.items) != 2 or isinstance(source.items[1], Generator):
            mend = "write `in [LOW, HIGH]`, or values in braces, such as `in {0, 5, 10}`."
            raise fault(f"a range has two ends; {mend}", source.span)
        return Attribute(_across(parts), "in", source.items)

    def label(self, parts: Parts) -> Node:
        return Attribute(_across(parts), "label", (self.text(parts),))

    def declaration(self, parts: Parts) -> Statement:
        nodes = _nodes(parts)
        attributes = [node for node in nodes if isinstance(node, Attribute)]
        label = attributes.pop().values[0] if attributes and attributes[-1].word == "label" else None
        return Statement(
            _across(parts),
            _word(parts[0]),
            _word(parts[1]),
            _span(parts[1]),
            over=next((node for node in nodes if isinstance(node, IndexList)), None),
            body=next((node for node in nodes if not isinstance(node, IndexList | Attribute)), None),
            attributes=tuple(attributes),
            label=label.value if isinstance(label, Text) else "",
        )

    def prefixed_option(self, parts: Parts) -> Statement:
        """`option solver = cvxpy:SCIP`. An option's value is read as written, so its span is what counts."""
        option = self.declaration(parts)
        return replace(option, body=Name(_across(parts[3:]), _word(parts[-1])))

    def columns(self, parts: Parts) -> Statement:
        """Several params from one table. The statement's name lists theirs."""
        names = [part for part in parts if isinstance(part, Terminal) and part.type == "NAME"]
        over, call = _nodes(parts)
        assert isinstance(over, IndexList)
        return Statement(_across(parts), "columns", ", ".join(map(_word, names)), _across(names), over, call)

    def tie_break(self, parts: Parts) -> Statement:
        objective = self.declaration(parts[1:])
        return replace(objective, span=_across(parts), attributes=(Attribute(_span(parts[0]), "then", ()),))

    def description(self, parts: Parts) -> Statement:
        body = next(iter(_nodes(parts)), None)
        return Statement(_across(parts), _word(parts[0]), "", _span(parts[0]), body=body, label=_word(parts[1]))

    def nameless(self, parts: Parts) -> Statement:
        return Statement(_across(parts), _word(parts[0]), "", _span(parts[0]), body=next(iter(_nodes(parts)), None))
