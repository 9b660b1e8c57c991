"""The numbers that a user gave, and the model compiled again with some of them changed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.authoring.analysis import Input, changed_key, inputs_of
from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.compiler.compile import compile_scope
from saddlepoint.model.compiler.declarations import declare
from saddlepoint.model.compiler.expressions import evaluate
from saddlepoint.model.compiler.scope import Scope, Symbol
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.index import Index, entry_name
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.language.document import Edit, parse
from saddlepoint.model.language.syntax import IndexList, Name, Node, Number, Operation, Statement, children

_WITH_LITERALS = ("var", "uncertain", "random", "let", "constraint", "shared", "uncertainty", "distribution", "fix")


@dataclass(frozen=True, eq=False)
class Entry:
    """One position of a param or, with a `literal`, a number that is written out in a formula."""

    given: Input
    position: int
    span: Span
    is_literal: bool = False

    @property
    def value(self) -> float:
        return float(self.given.values[self.position])


Changes = Mapping[Entry, float]


class ModelData:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        inputs = inputs_of(scope)
        self.params = [given for given in inputs if not given.derived]
        derived = {given.name for given in inputs if given.derived}
        lines = [line for line in scope.document.having("param", "change") if line.name in derived]
        lines += scope.document.having(*_WITH_LITERALS)
        lines += [line for line in scope.document.having("minimize", "maximize") if line.block]
        self.literals = [entry for line in lines for entry in self._literals_in(line)]

    def entry(self, given: Input, position: int) -> Entry:
        return Entry(given, position, self._scope.declarations[given.name].name_span)

    def overridden(self, given: Input) -> Mask:
        """The entries that a `change` line names one by one."""
        keys = (changed_key(line) for line in self._scope.document.having("change") if line.name == given.name)
        names = {entry_name(given.name, key) for key in keys if key}
        if not names:
            return np.zeros(len(given.values), bool)
        return np.array([name in names for name in given.index.names(given.name)], bool)

    def _literals_in(self, line: Statement) -> Iterator[Entry]:
        for span, value in _numbers_in(line):
            if value and not self._scope.document.is_included(span):
                given = Input(line.name, line.label, span.line, Index(), np.array([value]), None, False)
                yield Entry(given, 0, span, is_literal=True)

    def compile_with(self, changes: Changes, whole: Mapping[str, Floats] | None = None) -> Problem | None:
        """`whole` replaces all of a param. None if the model does not allow those numbers. No table is read again."""
        original, arrays = self._scope, dict(whole or {})
        source, document = replace(original.source, files=original.files), original.own_document
        for entry, value in sorted(changes.items(), key=lambda change: -change[0].span.start):
            if entry.is_literal:
                edit = Edit(entry.span.start, entry.span.end, literal(value))
                source = replace(source, text=edit.applied_to(source.text))
            else:
                if entry.given.name not in arrays:
                    arrays[entry.given.name] = entry.given.values.copy()
                arrays[entry.given.name][entry.position] = value
        if source.text != original.source.text:
            document = parse(source.text)

        def declare_changed(statement: Statement, scope: Scope) -> Symbol:
            symbol = declare(statement, scope)
            values = arrays.get(statement.name)
            return (
                replace(symbol, values=values) if values is not None and symbol.domain.size == len(values) else symbol
            )

        scope = Scope(source, document, declare_changed, evaluate, original.solver)
        scope.tables.update(original.tables)
        return compile_scope(scope).problem


def _numbers_in(line: Statement) -> Iterator[tuple[Span, float]]:
    """Amounts, with their signs. Subscripts, index lists, powers and starting points are none."""
    waiting: list[Node] = [part for part in line.attributes if part.word in (">=", "<=", "in")]
    waiting += filter(None, [line.body])
    while waiting:
        match node := waiting.pop():
            case Number():
                yield node.span, node.value
            case Operation(operator="neg", operands=(Number() as size,)):
                yield node.span, -size.value
            case Operation(operator="^"):
                waiting.append(node.operands[0])
            case Operation(operator="if"):
                waiting += node.operands[1:]
            case Name() | IndexList() | Operation(operator=".."):
                pass
            case _:
                waiting += children(node)
