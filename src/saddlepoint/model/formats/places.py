"""How a reader's message points at a word of a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from saddlepoint.model.base.diagnostics import Diagnostic, InputError, Span


def span_at(text: str, start: int, length: int) -> Span:
    """Counts the lines before it, so readers keep offsets and ask for a span only to show one."""
    return Span(start, start + length, text.count("\n", 0, start) + 1, start - text.rfind("\n", 0, start))


def shown(word: str) -> str:
    return f"`{word}`" if len(word) <= 60 else f"`{word[:60]}…`"


@contextmanager
def reading(name: str, is_shown: bool = True) -> Iterator[None]:
    """Faults name the file. One that no editor shows has its place in words alone, so that no other text is marked."""
    try:
        yield
    except InputError as error:
        named = [replace(found, file=name) for found in error.diagnostics]
        raise InputError(*(found if is_shown else Diagnostic(str(found)) for found in named)) from None
