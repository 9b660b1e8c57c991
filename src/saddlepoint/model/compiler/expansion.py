"""Statements that stand for others: `include`, and several params from one table."""

import posixpath
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from saddlepoint.model.base.diagnostics import Diagnostic, InputError, Span, fault
from saddlepoint.model.base.limits import MOST_TEXT
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.base.source import text_of
from saddlepoint.model.language.document import Document, parse_tokens
from saddlepoint.model.language.nameless import with_names
from saddlepoint.model.language.syntax import Call, Comparison, Group, Name, Node, Statement, Text, keyword_argument
from saddlepoint.model.language.tokens import Token, tokens

# These describe the other model, or say how to solve it.
_NOT_INCLUDED = ("title", "about", "remark", "category", "keywords", "chart", "try", "option")
_MOST_FILES = 50


class _File(NamedTuple):
    name: str
    text: str
    start: int  # of its spans
    origin: Statement  # the model's own `include` that led to it


class ExpandedDocument:
    """`document` has the statements that the compiler reads. Those of other files bear the line of their `include`."""

    def __init__(self, written: Document, own_name: str, read: Callable[[str], bytes]) -> None:
        self._read, self._seen = read, {own_name}
        self._files: list[_File] = []
        self._end = len(written.text)
        self._diagnostics, self._unreadable = list(written.diagnostics), set(written.unreadable)
        self.document = written
        if written.having("include", "columns"):
            statements = tuple(with_names(list(self._expand(written, None))))
            self.document = replace(
                written,
                statements=statements,
                diagnostics=tuple(self._diagnostics),
                unreadable=frozenset(self._unreadable),
                included="".join(file.text for file in self._files),
            )

    def locate(self, diagnostic: Diagnostic) -> Diagnostic:
        """A fault in another file is marked at the `include`, and says where in that file it is."""
        span = diagnostic.span
        if span is None or not self.document.is_included(span):
            return diagnostic
        file = next(file for file in reversed(self._files) if file.start <= span.start)
        line = file.text.count("\n", 0, span.start - file.start) + 1
        return replace(diagnostic, text=f"in line {line} of `{file.name}`, {diagnostic.text}", span=file.origin.span)

    def _expand(self, document: Document, origin: Statement | None) -> Iterator[Statement]:
        for statement in document.statements:
            try:
                if statement.keyword == "include":
                    yield from self._include(statement.label, origin or statement)
                elif statement.keyword == "columns":
                    yield from _split_columns(statement)
                elif origin is None or statement.keyword not in _NOT_INCLUDED:
                    yield statement
            except InputError as error:
                self._diagnostics += [replace(found, span=found.span or statement.span) for found in error.diagnostics]
                self._unreadable |= _names_at_stake(statement, document)

    def _include(self, name: str, origin: Statement) -> Iterator[Statement]:
        """Each file counts once, so that two files may share a third, or name each other."""
        name = posixpath.normpath(name)
        if name in self._seen:
            return
        self._seen.add(name)
        text, start = text_of(self._read(name), name) + "\n", self._end
        if len(self._files) >= _MOST_FILES or start + len(text) > MOST_TEXT:
            limit = f"{_MOST_FILES} files and {MOST_TEXT:,} characters"
            raise fault(f"with `{name}` the model has more than {limit}; include fewer.")
        self._files.append(_File(name, text, start, origin))
        self._end += len(text)

        def relocate(token: Token) -> Token:
            place = Span(start + token.span.start, start + token.span.end, origin.span.line, origin.span.column)
            return token._replace(span=place)

        document = parse_tokens(text, _with_folder(list(tokens(text)), posixpath.dirname(name)), relocate)
        self._diagnostics += document.diagnostics
        self._unreadable |= document.unreadable
        yield from self._expand(document, origin)


def _with_folder(found: list[Token], folder: str) -> list[Token]:
    """A file names others from its own folder."""
    words = [place for place, token in enumerate(found) if token.kind not in ("comment", "newline")]
    for count, place in enumerate(words if folder else ()):
        before = [found[other].text for other in words[max(count - 2, 0) : count] if found[other].kind != "string"]
        if found[place].kind == "string" and (before == ["table", "("] or _opens_include(found, place)):
            found[place] = found[place]._replace(text=posixpath.normpath(posixpath.join(folder, found[place].text)))
    return found


def _opens_include(found: list[Token], place: int) -> bool:
    is_first_on_line = place == 1 or (place > 1 and found[place - 2].kind == "newline")
    return is_first_on_line and found[place - 1][:2] == ("word", "include")


def _names_at_stake(statement: Statement, document: Document) -> set[str]:
    """Those whose uses should add no fault of their own. A missing file might have declared any."""
    if statement.keyword == "columns":
        return set(statement.name.split(", "))
    return {token.text for token in tokens(document.text) if token.kind == "word"}


def _split_columns(statement: Statement) -> list[Statement]:
    """One param for each name. It reads the column of that name, or the one at its place in `columns`."""
    call, names = statement.body, statement.name.split(", ")
    assert isinstance(call, Call)
    if call.function != "table":
        raise fault(
            'several names can only share a table; write `table("data.csv")`, or a `param` for each.', call.span
        )
    given = [(argument, keyword_argument(argument)) for argument in call.arguments]
    others = [argument for argument, pair in given if not pair or pair[0] not in ("column", "columns")]
    headings: tuple[Node, ...] = tuple(Text(statement.name_span, name) for name in names)
    for value in (pair[1] for _, pair in given if pair and pair[0] in ("column", "columns")):
        headings = value.items if isinstance(value, Group) else (value,)
        if len(headings) != len(names):
            counts = f"{counted(len(names), 'name')} and {counted(len(headings), 'column')}"
            raise fault(f"there are {counts}; give `columns = […]` one heading for each name.", value.span)

    def reading(heading: Node) -> Call:
        return replace(
            call, arguments=(*others, Comparison(heading.span, (Name(heading.span, "column"), heading), ("=",)))
        )

    pairs = zip(names, headings, strict=True)
    return [replace(statement, keyword="param", name=name, body=reading(heading)) for name, heading in pairs]
