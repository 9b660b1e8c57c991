"""Bad input, with its place and its mend."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal, NamedTuple

# Faults that only mean that the user has not finished. empty: a model with no decision. unfinished: a statement
# that waits for another. blank: a field with nothing in it. missing: cells that wait for their numbers.
Kind = Literal["", "empty", "unfinished", "blank", "missing"]


class Span(NamedTuple):
    """A stretch of model text. Offsets count Python characters; line and column count from 1."""

    start: int
    end: int
    line: int
    column: int

    def through(self, other: "Span") -> "Span":
        return Span(self.start, other.end, self.line, self.column)


@dataclass(frozen=True)
class Diagnostic:
    """One fault. `symbol` names the declaration that holds it, so that a form can mark the right field."""

    text: str
    span: Span | None = None
    symbol: str = ""
    file: str = ""  # named where the model is more than one file
    kind: Kind = ""

    def __str__(self) -> str:
        if self.span is None:
            return self.text[0].upper() + self.text[1:]
        of_file = f" of `{self.file}`" if self.file else ""
        return f"In line {self.span.line}, column {self.span.column}{of_file}: {self.text}"


class Undecided(Diagnostic):
    """No fault: a test on data whose value only a solver can find."""


class InputError(Exception):
    """Input that the user can mend."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return " ".join(map(str, self.diagnostics))


def fault(text: str, span: Span | None = None, kind: Kind = "") -> InputError:
    return InputError(Diagnostic(text, span, kind=kind))


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """The mend for an unknown word: the nearest known one, if any is near."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.7)
    return f"did you mean `{by_folded[near[0]]}`?" if near else otherwise
