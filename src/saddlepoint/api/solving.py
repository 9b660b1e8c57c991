"""`saddlepoint.solve`. Its imports are late so that they overlap the solver process's own."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from saddlepoint.api.processes import borrow_supervisor, catch_interrupt
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.solvers.process.supervisor import Finished, Supervisor

if TYPE_CHECKING:
    from saddlepoint.api.result import Result
    from saddlepoint.model.runs.job import Job


def solve(
    model: str | PathLike[str],
    *,
    set: Mapping[str, object] | None = None,
    fix: Mapping[str, object] | None = None,
    method: str | None = None,
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    save: bool = False,
    library: str | PathLike[str] | None = None,
    allow_read: Iterable[str | PathLike[str]] = (),
) -> Result:
    """Solves a model: a file, a template's name, or the model's text.

    `set` gives params and sets new data, and `fix` pins decisions: numbers, lists, dicts, numpy arrays or pandas
    objects, by name. `method`, `solver` and `options` override the model's `option` lines. With `save`, the run is
    kept in the `library`. `allow_read` lists places outside the model's folder that it may read.

    Bad input raises `InputError`. Every other end is a `Result`, whose `status` says which; after Ctrl+C it is
    `cancelled`, with the best plan so far.
    """
    with borrow_supervisor() as supervisor:
        from saddlepoint.api.jobs import build_job, read_path
        from saddlepoint.api.result import Result

        job = build_job(model, set, fix, method, solver, options, allow_read)
        path = None if library is None else read_path(library, "library")
        with catch_interrupt() as stop:
            if save:
                finished, run_id = _solve_and_save(supervisor, job, stop, path)
            else:
                finished, run_id = supervisor.solve(job, lambda _: None, stop), None
    if finished.result.diagnostics:
        raise InputError(*finished.result.diagnostics)
    return Result(finished.result, run_id)


def _solve_and_save(
    supervisor: Supervisor, job: Job, stop: threading.Event, path: Path | None
) -> tuple[Finished, int | None]:
    from saddlepoint.storage.library import Library, LibraryError
    from saddlepoint.storage.location import library_path
    from saddlepoint.storage.underway import Note

    with closing(Note(library_path(path), job)) as note:
        finished = supervisor.solve(job, note.follow, stop)
        if finished.result.diagnostics:
            return finished, None
        try:
            with closing(Library(path)) as library:
                return finished, library.save(*finished, ticket=note.ticket)
        except LibraryError as error:  # raising would lose the answer
            warnings.warn(f"This run was not saved. {error}", stacklevel=3)
            return finished, None
