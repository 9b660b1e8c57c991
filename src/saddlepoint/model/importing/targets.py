"""What a model takes from outside: its lists, its tables and its plain numbers."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.declarations import declare
from saddlepoint.model.compiler.domain import FIRST_TEXT
from saddlepoint.model.compiler.expressions import evaluate
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.table_call import default_of, options_of, table_call
from saddlepoint.model.compiler.tables import sets_under
from saddlepoint.model.core.index import Key
from saddlepoint.model.editing.axes import sets_of
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.formats.nfg_model import as_model
from saddlepoint.model.language.document import Document, parse
from saddlepoint.model.language.syntax import Call, Generator, Group, Number, Statement, names_in, walk
from saddlepoint.model.tables.options import Options

Value = float | str


@dataclass(frozen=True)
class Target:
    """A list runs over itself, and a number over nothing. `link` holds the keys of its `table(…)`, if it has one."""

    name: str
    kind: Literal["list", "table", "number"]
    label: str
    over: tuple[str, ...]
    is_text: bool = False
    link: Options | None = None
    default: float | None = None  # of its link

    @property
    def caption(self) -> str:
        return caption_and_unit(self.label, self.name)[0]

    @property
    def unit(self) -> str:
        return caption_and_unit(self.label, self.name)[1]


@dataclass(frozen=True, eq=False)
class Inputs:
    """`elements` has every list that a target runs over, also those that a formula makes and no file can replace.

    What does not compile, as its file has gone, has no elements or values.
    """

    source: Source
    document: Document
    targets: dict[str, Target]
    elements: dict[str, tuple[Key, ...]]
    values: dict[str, dict[Key, Value]] = field(default_factory=dict)

    def width(self, name: str) -> int:
        """How many labels make one element."""
        return len(self.elements[name][0]) if self.elements.get(name) else 1

    def line(self, name: str) -> Statement:
        return next(line for line in self.document.having("set", "param") if line.name == name)

    def tables_over(self, name: str) -> list[Target]:
        return [target for target in self.targets.values() if target.kind == "table" and name in target.over]


def inputs_of(source: Source) -> Inputs:
    source = as_model(source)
    if is_imported(source):
        raise fault(f"`{source.name}` is no `.saddle` model, so it has no tables; change the numbers in that file.")
    scope = scope_of(source)
    if scope.document.diagnostics:
        raise InputError(*scope.document.diagnostics)
    lines = scope.document.having("set", "param")
    elements = {line.name: elements_in(scope, line.name) for line in lines if line.keyword == "set"}
    targets: dict[str, Target] = {}
    values: dict[str, dict[Key, Value]] = {}
    for line in lines:
        if line.keyword == "set" and _is_given_list(line):
            targets[line.name] = Target(line.name, "list", line.label, (line.name,), link=_link(line))
        elif line.keyword == "param" and _is_given_data(line):
            values[line.name] = values_in(scope, line.name)
            over = _lists_under(line, scope, elements)
            is_text = any(isinstance(value, str) for value in values[line.name].values())
            targets[line.name] = Target(
                line.name, "table" if over else "number", line.label, over, is_text, _link(line), _default(line)
            )
    return Inputs(source, scope.document, targets, elements, values)


def scope_of(source: Source) -> Scope:
    """Compiles only the names that it is asked for."""
    return Scope(source, parse(source.text), declare, evaluate)


def elements_in(scope: Scope, name: str) -> tuple[Key, ...]:
    symbol = scope.compiled(name)
    if symbol is None:
        return ()
    index = symbol.domain.index(scope.lexicon)
    return tuple(index.key(place) for place in range(index.size))


def values_in(scope: Scope, name: str) -> dict[Key, Value]:
    symbol = scope.compiled(name)
    if symbol is None or not isinstance(symbol.values, np.ndarray):
        return {}
    is_text = symbol.values.dtype == np.int64 and bool((symbol.values >= FIRST_TEXT).any())
    cells = [str(scope.lexicon.element(cell)) if is_text else float(cell) for cell in symbol.values.tolist()]
    return dict(zip(elements_in(scope, name), cells, strict=True))


def link_of(line: Statement) -> Call | None:
    """The `table(…)` of a param or of a list."""
    is_linked_list = line.keyword == "set" and isinstance(line.body, Call) and line.body.function == "table"
    return line.body if is_linked_list and isinstance(line.body, Call) else table_call(line)


def _link(line: Statement) -> Options | None:
    call = link_of(line)
    return options_of(call) if call else None


def _default(line: Statement) -> float | None:
    call = table_call(line)
    default = default_of(call) if call else None
    return default.value if isinstance(default, Number) else None


def _is_given_list(line: Statement) -> bool:
    if line.body is None or link_of(line):
        return True
    if isinstance(line.body, Group):
        return not any(isinstance(node, Generator) for node in walk(line.body))
    return not names_in(line.body)


def _is_given_data(line: Statement) -> bool:
    return bool(table_call(line)) or (line.body is not None and not names_in(line.body) - {"inf"})


def _lists_under(line: Statement, scope: Scope, elements: dict[str, tuple[Key, ...]]) -> tuple[str, ...]:
    """A range written in the brackets is a list too, which goes by its text."""
    names = [name or scope.written(node) for name, node in zip(sets_of(line), sets_under(line), strict=True)]
    for place, name in enumerate(names):
        if name not in elements:
            start = sum(len(elements[before][0]) if elements[before] else 1 for before in names[:place])
            elements[name] = tuple(dict.fromkeys(key[start : start + 1] for key in elements_in(scope, line.name)))
    return tuple(names)
