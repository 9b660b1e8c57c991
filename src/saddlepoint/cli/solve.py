"""`saddlepoint solve`. Its imports are late so that they overlap the solver process's own."""

from __future__ import annotations

import signal
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from saddlepoint.cli import console
from saddlepoint.solvers.process.supervisor import Finished, Supervisor

if TYPE_CHECKING:
    from saddlepoint.model.runs.job import Job, Progress
    from saddlepoint.storage.underway import Note


def solve(arguments: Namespace) -> int:
    with stop_on_interrupt() as stop, closing(Supervisor(spare=False)) as supervisor:
        supervisor.warm()
        from saddlepoint.cli.jobs import job_from

        job, said = job_from(arguments)
        job = replace(job, scheduler=arguments.scheduler)
        import_module("saddlepoint.views.tables.whole_text")  # while the child starts, and not once it has answered
        if arguments.no_save:
            finished, run_id = _solve(supervisor, job, stop), None
        else:
            finished, run_id = solve_and_save(supervisor, job, stop, arguments.library)
    from saddlepoint.cli.answer import print_result

    return print_result(finished.result, run_id, arguments.json, said)


def solve_and_save(
    supervisor: Supervisor, job: Job, stop: threading.Event, path: Path | None, experiment: str = ""
) -> tuple[Finished, int | None]:
    from saddlepoint.storage.location import library_path
    from saddlepoint.storage.underway import Note

    import_module("saddlepoint.storage.library")  # the child is still starting, so this costs no time now
    note = Note(library_path(path), job, experiment)
    finished = _solve(supervisor, job, stop, note)
    run_id = None if finished.result.diagnostics else save(finished, path, "", experiment, note.ticket)
    note.close()  # not after an exception, which interrupts the run as any crash does
    return finished, run_id


def _solve(supervisor: Supervisor, job: Job, stop: threading.Event, note: Note | None = None) -> Finished:
    from saddlepoint.cli.progress import ProgressLine

    def follow(progress: Progress) -> None:
        if note:
            note.follow(progress)
        line.update(progress)

    with closing(supervisor), closing(ProgressLine()) as line:
        return supervisor.solve(job, follow, stop)


def save(
    finished: Finished, path: Path | None, name: str = "", experiment: str = "", ticket: str | None = None
) -> int | None:
    from saddlepoint.storage.library import Library, LibraryError

    try:
        with closing(Library(path)) as library:
            return library.save(*finished, name=name, experiment=experiment, ticket=ticket)
    except LibraryError as error:
        console.warn(f"This run was not saved. {error}")
    _rescue(finished, name, experiment)
    return None


def _rescue(finished: Finished, name: str, experiment: str) -> None:
    from saddlepoint.storage.spare import save_spare

    if kept := save_spare(*finished, name=name, experiment=experiment):
        path, run_id = kept
        console.warn(
            f"It is run {run_id} of a spare library, from which either of these exports it:\n"
            f'  saddlepoint report {run_id} run.html --library "{path}"\n'
            f'  saddlepoint share {run_id} --out run.saddleruns --library "{path}"'
        )


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """Ctrl+C asks the solve to stop, and cannot cut the saving short."""
    stop = threading.Event()
    previous = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)
