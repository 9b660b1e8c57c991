"""The declared names. Each is compiled when first needed, so statements may come in any order."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from saddlepoint.model.base.diagnostics import Diagnostic, InputError, Span, Undecided, fault, suggestion
from saddlepoint.model.base.limits import MOST_ENTRIES, MOST_IN_ALL
from saddlepoint.model.base.source import Source, read_bytes
from saddlepoint.model.compiler.domain import Domain, Lexicon
from saddlepoint.model.compiler.expansion import ExpandedDocument
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.problem import Block, Variable
from saddlepoint.model.core.program import Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.language.document import BLOCK_WORDS, Document
from saddlepoint.model.language.syntax import Name, Node, Operation, Statement, bare_name, names_in, walk

if TYPE_CHECKING:
    from saddlepoint.model.compiler.frame import Frame
    from saddlepoint.model.compiler.relations import ConstraintRows
    from saddlepoint.model.compiler.sets import Members
    from saddlepoint.model.tables.entries import Entries
    from saddlepoint.model.tables.label_columns import Slot

# Numbers, element codes, truths, or formulas in the columns: one for each row of a frame.
Value = Floats | Ints | Mask | Rows
T = TypeVar("T")

SYMBOL_WORDS = ("set", "param", "var", "uncertain", "random", "let")
_DEEP = 20  # statements that wait for one another, from which the rest are compiled in order without recursion


class AlreadyReported(Exception):
    """A statement needs another whose fault has been reported, so it has nothing to add."""


@dataclass(eq=False)
class Symbol:
    """A set has a domain alone; anything else has one value for each of its tuples."""

    statement: Statement
    domain: Domain
    values: Value | None = None
    members: Members | None = None  # of a set with indices, for each tuple of the domain


class Scope:
    def __init__(
        self,
        source: Source,
        document: Document,
        declare: Callable[[Statement, Scope], Symbol],
        evaluate: Callable[[Node, Frame], Value],
        solver: Solver | None = None,
    ) -> None:
        self.source, self.evaluate = source, evaluate
        self.files: dict[str, bytes] = {}
        self.outside: list[Path] = []  # the files that the model asked for and may not read
        self.own_document = document  # as it stands in the editor
        self.expansion = ExpandedDocument(document, source.name, self.read_file)
        self.document = document = self.expansion.document
        self.solver = solver  # for the tests on data that take a search
        self.builder = ProgramBuilder()
        self.lexicon = Lexicon()
        self.diagnostics = list(document.diagnostics)
        self.tables: dict[str, tuple[Entries, list[Slot]]] = {}  # by param
        self.variables: list[tuple[Variable, Ints, Floats]] = []  # with each position's owner and start
        self.restrictions: list[tuple[Statement, Domain, Ints, ConstraintRows]] = []  # with each position's owner
        self.soft_edges: dict[str, None] = {}  # the statements with a condition on continuous values
        self.blocks: dict[str, tuple[Block, Frame] | None] = {}
        self.declarations = self._unique(document.having(*SYMBOL_WORDS))
        self.constraints = self._unique(document.having("constraint", "shared", "uncertainty", "ambiguity"))
        self._unique(document.having(*BLOCK_WORDS))
        self._declare = declare
        self._symbols: dict[str, Symbol | None] = {}
        self._open: list[Statement] = []
        self._kept, self._is_in_order = 0, False

    @property
    def current(self) -> Statement:
        return self._open[-1]

    @property
    def errors(self) -> list[Diagnostic]:
        return [found for found in self.diagnostics if not isinstance(found, Undecided)]

    def read_file(self, name: str) -> bytes:
        """A file that the model names, from the stored run or else from a folder that it may read."""
        source = self.source
        if name in source.files:
            self.files[name] = source.files[name]
        elif source.folder is None and not Path(name).is_absolute():
            raise fault(f"`{name}` is looked for beside the model, which has no folder yet; save the model beside it.")
        elif "\0" not in name and (path := source.outside(name)):
            self.outside.append(path)
            raise fault(
                f"`{name}` is outside the model's folder; move it there, or agree with Allow or `--allow-read`."
            )
        elif name not in self.files:
            self.files[name] = read_bytes((source.folder or Path()) / name)
        return self.files[name]

    def _unique(self, statements: list[Statement]) -> dict[str, Statement]:
        found: dict[str, Statement] = {}
        for statement in statements:
            first = found.setdefault(statement.name, statement)
            if first is not statement:
                text = f"`{first.name}` already names the `{first.keyword}` at line {first.span.line}; rename one."
                self.diagnostics.append(Diagnostic(text, statement.name_span, statement.name))
        return found

    def attempt(self, statement: Statement, work: Callable[[Statement, Scope], T]) -> T | None:
        """Compiles one statement. Its fault is noted rather than raised, so that all of a file's come at once."""
        if self._kept > MOST_IN_ALL:
            return None
        try:
            with self.inside(statement), np.errstate(all="ignore"):
                return work(statement, self)
        except InputError as error:
            self.diagnostics += [
                replace(found, symbol=found.symbol or statement.name, span=found.span or statement.name_span)
                for found in error.diagnostics
            ]
        except RecursionError:
            text = f"`{statement.name}` is nested too deeply; name some of its parts in statements above it."
            self.diagnostics.append(Diagnostic(text, statement.name_span, statement.name))
        except AlreadyReported:
            pass
        return None

    @contextmanager
    def inside(self, statement: Statement) -> Iterator[None]:
        self._open.append(statement)
        try:
            yield
        finally:
            self._open.pop()

    def compiled(self, name: str) -> Symbol | None:
        if name not in self._symbols:
            if len(self._open) >= _DEEP and not self._is_in_order:
                self._compile_needs_of(name)
            self._symbols[name] = self.attempt(self.declarations[name], self._declared)
        return self._symbols[name]

    def _compile_needs_of(self, name: str) -> None:
        self._is_in_order, seen = True, {name, *(statement.name for statement in self._open)}
        waiting = [(name, iter(sorted(names_in(self.declarations[name]))))]
        while waiting:
            need = next(waiting[-1][1], None)
            if need is None and (done := waiting.pop()[0]) != name:
                self.compiled(done)
            elif need in self.declarations and need not in seen and need not in self._symbols:
                seen.add(need)
                waiting.append((need, iter(sorted(names_in(self.declarations[need])))))
        self._is_in_order = False

    def _declared(self, statement: Statement, _: Scope) -> Symbol:
        symbol = self._declare(statement, self)
        self.keep(symbol.domain.size + (len(symbol.values.value) if isinstance(symbol.values, Rows) else 0))
        return symbol

    def keep(self, count: int) -> None:
        """Counts entries that stay in memory. Past the limit, nothing more is compiled."""
        self._kept += count
        if self._kept > MOST_IN_ALL:
            raise fault(
                f"with this the model holds more than {MOST_IN_ALL:,} entries; use smaller sets or sets of tuples."
            )

    def symbol(self, use: Name, bound: tuple[str, ...] = ()) -> Symbol:
        statement = self.declarations.get(use.name)
        if statement is None:
            raise self._undeclared(use, bound)
        if use.name not in self._symbols and any(statement is other for other in self._open):
            circle = [other.name for other in self._open]
            path = " → ".join([*circle[circle.index(use.name) :], use.name])
            raise fault(f"`{use.name}` is defined in terms of itself ({path}); break the circle.", use.span)
        symbol = self.compiled(use.name)
        if symbol is None:
            raise AlreadyReported
        return symbol

    def is_set(self, name: str | None) -> bool:
        return name in self.declarations and self.declarations[name].keyword == "set"

    def _undeclared(self, use: Name, bound: tuple[str, ...]) -> Exception:
        if use.name in self.document.unreadable:
            return AlreadyReported()
        if any(use.name == word.name for word in self.document.having("minimize", "maximize")):
            return fault(f"`{use.name}` names an objective, not a value; name its formula with `let`.", use.span)
        known = [*self.declarations, *bound]
        mend = suggestion(use.name, known, f'declare it, or write "{use.name}" in quotes if it is an element.')
        if over := self._set_indexed_by(use):
            others = [name for name in known if not self.is_set(name)]
            binding = f"{use.name} in {over}"
            mend = f"add it up with `sum(… for {binding})`, or have one line for each with `NAME[{binding}]`."
            mend = suggestion(use.name, others, mend) if len(use.name) > 1 or bound else mend
        if self.lexicon.knows(use.name):
            mend = f'write the element in quotes, as "{use.name}".'
        return fault(f"`{use.name}` is not declared; {mend}", use.span)

    def _set_indexed_by(self, use: Name) -> str:
        """The set whose index it looks like: a short word, or the set's own name, in the brackets of a symbol."""
        for node in walk(self.current):
            if isinstance(node, Name) and node.indices and (declared := self.declarations.get(node.name)):
                for index, item in zip(node.indices, declared.over.items if declared.over else (), strict=False):
                    over = bare_name(item.operands[-1] if isinstance(item, Operation) else item) or ""
                    is_alike = len(use.name) <= 2 or over.lower().startswith(use.name.lower())
                    if index is use and self.is_set(over) and is_alike:
                        return over
        return ""

    def written(self, node: Node) -> str:
        text = " ".join(self.document.written(node).split())
        return text if len(text) <= 48 else text[:47] + "…"


def check_size(count: float, span: Span) -> None:
    if count > MOST_ENTRIES:
        raise fault(f"this expands to more than {MOST_ENTRIES:,} entries; use smaller sets or a set of tuples.", span)
