"""What an editor or a form needs to know of a model's text, whether or not it compiles."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from saddlepoint.model.authoring.unused import unused_data
from saddlepoint.model.base.diagnostics import Diagnostic, fault
from saddlepoint.model.base.phrases import Labelled
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_source
from saddlepoint.model.compiler.declarations import declare_with_gaps
from saddlepoint.model.compiler.domain import FIRST_TEXT
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.gaps import MISSING, find_gaps
from saddlepoint.model.compiler.scope import Scope, Symbol
from saddlepoint.model.compiler.settings import amendment, append_line, literal
from saddlepoint.model.compiler.table_call import table_call
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.structure import summary
from saddlepoint.model.formats.description import description
from saddlepoint.model.formats.kinds import kind_of
from saddlepoint.model.language.document import Document, Edit
from saddlepoint.model.language.syntax import Call, Generator, Group, Node, Number, Statement, Text, names_in

_MOST_SLIDER_STEPS = 1e9
_UNDECIDED = "Known in full only when solved, as copositive(…) takes a search"


@dataclass(frozen=True)
class Slider:
    low: float
    high: float
    step: float


@dataclass(frozen=True, eq=False)
class Input(Labelled):
    """A numeric param. It is `derived` when a formula computes it from other names."""

    name: str
    label: str
    line: int
    index: Index
    values: Floats
    slider: Slider | None
    derived: bool


@dataclass(frozen=True, eq=False)
class Analysis:
    source: Source
    document: Document
    diagnostics: tuple[Diagnostic, ...]
    problem: Problem | None
    inputs: tuple[Input, ...]
    data_files: Mapping[str, bytes]
    summary: str
    indices: Mapping[str, Index] = field(default_factory=dict)  # of every symbol that compiled
    outside: tuple[Path, ...] = ()  # the files that it asks for and may not read
    is_undecided: bool = False  # it has no error, and yet no `problem` until a solver has run
    links: Mapping[str, str] = field(default_factory=dict)  # the file that each linked param or list reads
    unused: frozenset[str] = frozenset()  # the params that nothing reads; none is named while the text is broken

    @property
    def title(self) -> str:
        return self.problem.title if self.problem else self.document.description("title")

    @property
    def about(self) -> str:
        kind = kind_of(self.source)
        return description(self.problem, kind) if kind and self.problem else self.document.description("about")

    @property
    def options(self) -> dict[str, str]:
        return self.document.options

    @cached_property
    def _written(self) -> dict[str, list[Node]]:
        """Each table's entries, listed at its first edit. A paste makes hundreds of edits."""
        return {}

    def edit(self, name: str, position: int, value: float) -> Edit:
        """Rewrites the number where it is written. One that a file or a formula gives gets a `change` line."""
        index = next(found.index for found in self.inputs if found.name == name)
        key = index.key(position)
        changes = [line for line in self.document.having("change") if line.name == name]
        last = next((line for line in reversed(changes) if changed_key(line) in (None, tuple(map(str, key)))), None)
        if last is None:
            param = next((line for line in self.document.having("param") if line.name == name), None)
            if param is None:  # it stands in another file, or shares its statement
                return append_line(self.source.text, amendment("change", name, key, literal(value)))
            leaves = self._written.get(name) or self._written.setdefault(name, _leaves(param.body))
            node = leaves[position] if len(leaves) == index.size and _is_written_out(param, index) else None
        else:
            node = last.body if changed_key(last) is not None or not key else None
        if node is None:
            return append_line(self.source.text, amendment("change", name, key, literal(value)))
        return Edit(node.span.start, node.span.end, literal(value))


def changed_key(change: Statement) -> tuple[str, ...] | None:
    """The one entry that a `change` names, if it names just one."""
    items = change.over.items if change.over else ()
    words = [i.value if isinstance(i, Text) else literal(i.value) for i in items if isinstance(i, Text | Number)]
    return tuple(words) if items and len(words) == len(items) else None


def _leaves(node: Node | None) -> list[Node]:
    if isinstance(node, Group) and node.bracket == "[":
        return [leaf for item in node.items for leaf in _leaves(item)]
    return [node] if node and not isinstance(node, Generator) else []


def _is_written_out(param: Statement, index: Index) -> bool:
    return isinstance(param.body, Group) or not index.axes


def analyse(source: Source) -> Analysis:
    compilation = compile_source(source)
    scope, problem = compilation.scope, compilation.problem
    source = scope.source  # a game file has become model text
    symbols = {name: scope.compiled(name) or _with_gaps(line, scope) for name, line in scope.declarations.items()}
    known = len(scope.errors)
    params = (symbol for symbol in symbols.values() if symbol and symbol.statement.keyword == "param")
    inputs = tuple(filter(None, (_input(symbol, scope) for symbol in params)))
    diagnostics = (*compilation.diagnostics, *map(scope.expansion.locate, scope.errors[known:]))
    indices = {name: symbol.domain.index(scope.lexicon) for name, symbol in symbols.items() if symbol}
    is_undecided = problem is None and not diagnostics
    words = summary(problem) if problem else _UNDECIDED if is_undecided else ""
    outside = tuple(scope.outside)
    return Analysis(
        source,
        scope.own_document,
        diagnostics,
        problem,
        inputs,
        scope.files,
        words,
        indices,
        outside,
        is_undecided,
        _find_links(scope),
        frozenset() if scope.own_document.diagnostics else unused_data(scope.document.statements),
    )


def inputs_of(scope: Scope) -> list[Input]:
    """The numeric params of a model that has compiled."""
    params = (scope.compiled(line.name) for line in scope.document.having("param"))
    return [given for symbol in params if symbol and (given := _input(symbol, scope))]


def _find_links(scope: Scope) -> dict[str, str]:
    bodies = ((name, line.body) for name, line in scope.declarations.items() if line.keyword in ("param", "set"))
    calls = ((name, body) for name, body in bodies if isinstance(body, Call) and body.function == "table")
    files = ((name, call.arguments[0]) for name, call in calls if call.arguments)
    return {name: file.value for name, file in files if isinstance(file, Text)}


def _with_gaps(line: Statement, scope: Scope) -> Symbol | None:
    return scope.attempt(line, declare_with_gaps) if line.keyword == "param" and any(find_gaps(line.body)) else None


def _input(symbol: Symbol, scope: Scope) -> Input | None:
    statement, values = symbol.statement, symbol.values
    assert isinstance(values, np.ndarray) and statement.body
    if values.dtype == np.int64 and (values >= FIRST_TEXT).any():
        return None
    plain_words = {"inf"} if MISSING in scope.declarations else {"inf", MISSING}
    derived = not table_call(statement) and bool(names_in(statement.body) - plain_words)
    slider = scope.attempt(statement, _slider)
    index = symbol.domain.index(scope.lexicon)
    return Input(
        statement.name, statement.label, statement.span.line, index, values.astype(np.float64), slider, derived
    )


def _slider(statement: Statement, scope: Scope) -> Slider | None:
    attribute = statement.attribute("slider")
    if attribute is None:
        return None
    low, high, *given = (float(Frame(scope).numbers(node)[0]) for node in attribute.values)
    step = given[0] if given else 10 ** np.floor(np.log10((high - low) / 20))
    if not (low < high and 0 < step <= high - low and (high - low) / step < _MOST_SLIDER_STEPS):
        raise fault(
            f"the slider of `{statement.name}` has no steps; write `slider LOW..HIGH step SIZE`.", attribute.span
        )
    return Slider(low, high, float(step))
