"""Somewhere to keep a run that its own library would not take."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import Job
from saddlepoint.storage.library import Library, LibraryError
from saddlepoint.storage.location import data_folder


def save_spare(job: Job, result: Result, *, name: str = "", experiment: str = "") -> tuple[Path, int] | None:
    """The spare library and the run's id in it, or None if no place will have it."""
    for folder in _folders():
        with suppress(LibraryError), closing(Library(folder / "spare.sqlite")) as library:
            return library.path, library.save(job, result, name=name, experiment=experiment)
    return None


def _folders() -> Iterator[Path]:
    yield data_folder()
    with suppress(OSError):
        yield _temporary()  # often on another disk


@cache
def _temporary() -> Path:
    return Path(tempfile.mkdtemp(prefix="saddlepoint-"))
