"""What a model takes from outside: its lists, its tables and its plain numbers."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from saddlepoint.model.base.diagnostics import Diagnostic, InputError, fault
from saddlepoint.model.base.phrases import Labelled
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import scope_of
from saddlepoint.model.compiler.declarations import declare_with_gaps
from saddlepoint.model.compiler.domain import FIRST_TEXT
from saddlepoint.model.compiler.gaps import MISSING
from saddlepoint.model.compiler.scope import Scope, Symbol
from saddlepoint.model.compiler.table_call import default_of, file_name, options_of, table_call
from saddlepoint.model.compiler.tables import sets_under
from saddlepoint.model.core.index import Key
from saddlepoint.model.editing.axes import sets_of
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.formats.nfg_model import as_model
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Generator, Group, Number, Operation, Statement, bare_name, names_in, walk
from saddlepoint.model.tables.options import Options

Value = float | str


@dataclass(frozen=True)
class Target(Labelled):
    """A list runs over itself, and a number over nothing. The last three fields are those of its `table(…)`."""

    name: str
    kind: Literal["list", "table", "number"]
    label: str
    over: tuple[str, ...]
    is_text: bool = False
    link: Options | None = None
    file: str = ""
    default: float | None = None


@dataclass(frozen=True, eq=False)
class Inputs:
    """`elements` has every list that a target runs over, also those that a formula makes and no file can replace.

    What does not compile, as its file has gone, has no elements or values.
    """

    source: Source
    document: Document
    targets: dict[str, Target]
    elements: dict[str, tuple[Key, ...]]
    values: dict[str, dict[Key, Value]]
    faults: tuple[Diagnostic, ...] = ()  # of the targets that have no elements or values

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
    for line in (line for line in lines if not scope.document.is_included(line.span)):
        if line.keyword == "set" and _is_given_list(line):
            targets[line.name] = _with_link(Target(line.name, "list", line.label, (line.name,)), line)
        elif line.keyword == "param" and _is_given_data(line, scope):
            values[line.name] = values_in(scope, line.name)
            over = _lists_under(line, scope, elements)
            is_text = any(isinstance(value, str) for value in values[line.name].values())
            target = Target(line.name, "table" if over else "number", line.label, over, is_text)
            targets[line.name] = _with_link(target, line)
    for line in scope.document.having("set"):
        if count := count_of(line):  # the list's labels say how many there are, unless a formula does
            is_plain = count in targets and not targets[count].link
            shared = sum(count_of(other) == count for other in scope.document.having("set")) > 1
            targets.pop(count if is_plain and not shared else line.name, None)
    unread = {name for name in targets if not values.get(name) and not elements.get(name)}
    faults = tuple(dict.fromkeys(found for found in scope.errors if found.symbol in unread))
    return Inputs(source, scope.document, targets, elements, values, faults)


def elements_in(scope: Scope, name: str) -> tuple[Key, ...]:
    symbol = _symbol(scope, name)
    if symbol is None:
        return ()
    index = symbol.domain.index(scope.lexicon)
    return tuple(index.key(place) for place in range(index.size))


def values_in(scope: Scope, name: str) -> dict[Key, Value]:
    """A number that the model marks as missing is NaN."""
    symbol = _symbol(scope, name)
    if symbol is None or not isinstance(symbol.values, np.ndarray):
        return {}
    is_text = symbol.values.dtype == np.int64 and bool((symbol.values >= FIRST_TEXT).any())
    cells = [str(scope.lexicon.element(cell)) if is_text else float(cell) for cell in symbol.values.tolist()]
    return dict(zip(elements_in(scope, name), cells, strict=True))


def count_of(line: Statement) -> str | None:
    """The `n` of `set T = 1..n`."""
    match line.body:
        case Operation(operator="..", operands=(Number(value=1), end)):
            return bare_name(end)
    return None


def _symbol(scope: Scope, name: str) -> Symbol | None:
    line = scope.declarations[name]
    has_gaps = line.keyword == "param" and MISSING in names_in(line)
    return scope.compiled(name) or (scope.attempt(line, declare_with_gaps) if has_gaps else None)


def _with_link(target: Target, line: Statement) -> Target:
    call = table_call(line)
    if call is None:
        return target
    default = default_of(call)
    value = default.value if isinstance(default, Number) else None
    return replace(target, link=options_of(call), file=file_name(call), default=value)


def _is_given_list(line: Statement) -> bool:
    if line.body is None or table_call(line):
        return True
    if isinstance(line.body, Group):
        return not any(isinstance(node, Generator) for node in walk(line.body))
    return not names_in(line.body) or bool(count_of(line))


def _is_given_data(line: Statement, scope: Scope) -> bool:
    plain_words = {"inf", MISSING} - scope.declarations.keys()
    return bool(table_call(line)) or (line.body is not None and not names_in(line.body) - plain_words)


def _lists_under(line: Statement, scope: Scope, elements: dict[str, tuple[Key, ...]]) -> tuple[str, ...]:
    """A range written in the brackets is a list too, which goes by its text."""
    names = [name or scope.written(node) for name, node in zip(sets_of(line), sets_under(line), strict=True)]
    for place, name in enumerate(names):
        if name not in elements:
            start = sum(len(elements[before][0]) if elements[before] else 1 for before in names[:place])
            elements[name] = tuple(dict.fromkeys(key[start : start + 1] for key in elements_in(scope, line.name)))
    return tuple(names)
