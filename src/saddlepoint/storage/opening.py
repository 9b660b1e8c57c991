"""The library, for a caller whose input it is."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.storage.library import Library, LibraryError


@contextmanager
def open_library(path: Path | None) -> Iterator[Library]:
    """Here the library is the input, so its faults are bad input."""
    try:
        with closing(Library(path)) as library:
            yield library
    except LibraryError as error:
        raise fault(str(error)) from error
