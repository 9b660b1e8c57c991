"""A note beside the library for each solve under way, from which a crash's interrupted run is made.

The solving process locks its note, so a note that can be locked has lost its process. Notes are not rows, so that a
solve never waits for the library, and one that is not to be kept uses up no id. Importing this loads no database.
"""

import base64
import json
import os
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

from saddlepoint import __version__
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job, Progress
from saddlepoint.storage.locks import lock
from saddlepoint.storage.records import Labels, Run
from saddlepoint.storage.vetting import vet

_MARK = "-solving-"
_TITLE = re.compile(r'^title[ \t]+"([^"\n]*)"', re.MULTILINE)
_MESSAGE = (
    "This run was interrupted: Saddlepoint ended before it could save an answer. Its model was kept; run it again."
)
_DAY = 86_400


class Note:
    """Any thread may call any method, and none raises: a solve goes on without its note.

    The finished run is saved with the `ticket`, so that a crash just after the save adds no second run.
    """

    def __init__(self, library: Path, job: Job, experiment: str = "", name: str = "") -> None:
        self.ticket = os.urandom(16).hex()
        self._path = library.parent / f"{library.name}{_MARK}{self.ticket}"
        self._job, self._labels, self._created = job, Labels(name, experiment=experiment), datetime.now(UTC)
        self._file: IO[bytes] | None = None
        self._is_closed, self._turn = False, threading.Lock()
        self._is_begun = False

    def follow(self, progress: Progress) -> None:
        """Notes the job as given at the first news, and again once it is compiled and holds its tables."""
        if self._is_begun and progress.job is None:
            return
        self._is_begun = True
        with self._turn, suppress(OSError):
            if self._is_closed:
                return
            if progress.job:  # until then it may be bad input, which makes no folder
                self._path.parent.mkdir(parents=True, exist_ok=True)
            self._append(_entry(progress.job or self._job, self._created, self._labels))

    def close(self) -> None:
        with self._turn:
            self._is_closed = True
            if self._file:
                _discard(self._file, self._path)

    def _append(self, entry: dict[str, Any]) -> None:
        if self._file is None:
            file = self._path.open("xb", buffering=0)
            try:
                lock(file, wait=True)
            except OSError:  # without a lock it would pass for abandoned
                _discard(file, self._path)
                raise
            self._file = file
        self._file.write(json.dumps(entry).encode() + b"\n")


class PointNotes:
    """A note for each point of a study, from when a solver takes it until it is saved. Any thread may call."""

    def __init__(self, library: Path) -> None:
        self._library = library
        self._notes: dict[int, Note] = {}
        self._is_closed, self._turn = False, threading.Lock()

    def begin(self, key: int, job: Job, experiment: str, name: str) -> None:
        with self._turn:
            if not self._is_closed and key not in self._notes:
                note = self._notes[key] = Note(self._library, job, experiment, name)
                note.follow(Progress("", job=job))

    def ticket(self, key: int) -> str:
        note = self._notes.get(key)
        return note.ticket if note else ""

    def end(self, key: int) -> None:
        if note := self._notes.pop(key, None):
            note.close()

    def close(self) -> None:
        with self._turn:
            self._is_closed = True
        for key in list(self._notes):
            self.end(key)


def collect(library: Path, keep: Callable[[Run, str], object]) -> None:
    """Hands over each abandoned note's run and ticket, oldest first. A note goes only once `keep` has returned."""
    for path in _notes(library):
        with suppress(OSError), path.open("r+b", buffering=0) as file:
            lock(file, wait=False)
            if run := _last_whole(file.read()):
                keep(run, path.name.rpartition(_MARK)[2])
            if run or path.stat().st_mtime < time.time() - _DAY:  # a new note is empty until its owner has the lock
                _discard(file, path)


def _notes(library: Path) -> list[Path]:
    ours, found = re.compile(re.escape(library.name + _MARK) + "[0-9a-f]{32}"), {}
    with suppress(OSError):
        for entry in library.parent.iterdir():
            if ours.fullmatch(entry.name):
                with suppress(OSError):
                    found[entry] = entry.stat().st_mtime
    return sorted(found, key=found.__getitem__)


def _discard(file: IO[bytes], path: Path) -> None:
    """Empties it first, since another process may get the lock between closing and removing."""
    with suppress(OSError, ValueError), file:
        file.truncate(0)
    with suppress(OSError):
        path.unlink()


def _entry(job: Job, created: datetime, labels: Labels) -> dict[str, Any]:
    files = {name: base64.b64encode(data).decode() for name, data in job.source.files.items()}
    return {
        "created": created.isoformat(),
        "experiment": labels.experiment,
        "name": labels.name,
        "model": {"name": job.source.name, "text": job.source.text, "files": files},
        "job": {"method": job.method, "options": dict(job.options), "settings": job.settings, "fixes": job.fixes},
        "versions": {"saddlepoint": __version__},
    }


def _last_whole(lines: bytes) -> Run | None:
    for line in reversed(lines.splitlines()):
        with suppress(ValueError, TypeError, LookupError, AttributeError):
            vet(run := _run(json.loads(line)))
            return run
    return None


def _run(entry: Any) -> Run:
    model, asked = entry["model"], entry["job"]
    files = {name: base64.b64decode(data) for name, data in model["files"].items()}
    source = Source(model["text"], model["name"], files=files)
    job = Job(source, asked["method"], asked["options"], tuple(asked["settings"]), tuple(asked["fixes"]))
    title = _TITLE.search(source.text)
    result = Result(Status.ERROR, _MESSAGE, title[1] if title else "", method=job.method, interrupted=True)
    labels = Labels(entry.get("name", ""), experiment=entry["experiment"])
    return Run(0, datetime.fromisoformat(entry["created"]), job, result, entry["versions"], labels)
