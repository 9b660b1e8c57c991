"""The library of runs, reached from a thread of its own so that a slow disk never holds up the window."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.background import IMPORTING, Background, Task
from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import Job, Progress
from saddlepoint.storage.errors import LibraryError, Trouble
from saddlepoint.storage.location import library_path
from saddlepoint.storage.underway import Note

if TYPE_CHECKING:
    from saddlepoint.storage.library import Library, Run, RunSummary

T = TypeVar("T")
Failed = Callable[[Exception], object]


class _Save(NamedTuple):
    job: Job
    result: Result
    labels: Mapping[str, str]
    done: Callable[[int], object]
    failed: Failed


class History(QObject):
    """`runs` is None until the library has been read; `trouble` says why it could not be.

    `obstacle` is what last kept the library from being read or written. Runs that it refused wait for `retry`.
    """

    listed = Signal()
    hindered = Signal()  # `obstacle` has changed
    replaced = Signal()  # the library is another file, so ids from before mean nothing

    def __init__(self, path: Path | None, parent: QObject) -> None:
        super().__init__(parent)
        self.runs: list[RunSummary] | None = None
        self.binned: list[RunSummary] = []
        self.trouble = ""
        self.obstacle: Trouble | None = None
        self.path = library_path(path)
        self._library: Library | None = None  # this and the next belong to the library's thread
        self._unsaved: list[_Save] = []
        self._note: Note | None = None
        self._listing: Task | None = None
        self._background = Background("library", self)

    def warm(self, then: Callable[[], object]) -> None:
        self._background.submit(self._opened, lambda _: then(), self._report)

    def refresh(self) -> None:
        """Of several requests that wait, only the last is served: it sees every change before it."""
        if self._listing:
            self._listing.cancel()
        self._listing = self.use(lambda library: (library.runs(), library.runs(deleted=True)), self._list, self._report)

    def use(self, work: "Callable[[Library], T]", done: Callable[[T], object], failed: Failed) -> Task:
        return self._background.submit(lambda: work(self._opened()), done, failed)

    def begin(self, job: Job) -> Callable[[Progress], None]:
        """Gives a listener for the solve's thread. From its first news until `end`, a crash leaves a run."""
        self.end()
        self._note = Note(self.path, job)
        return self._note.follow

    def end(self) -> None:
        if self._note:
            self._background.submit(self._note.close)  # after the save, which is ahead in the queue
            self._note = None

    def after_saves(self, tidy: Callable[[], object]) -> None:
        """On the library's thread, whether or not the library can be opened."""
        self._background.submit(tidy)

    @property
    def ticket(self) -> str:
        return self._note.ticket if self._note else ""

    def save(self, job: Job, result: Result, done: Callable[[int], object], failed: Failed, **labels: str) -> None:
        self._submit(_Save(job, result, labels, done, failed))

    def load(self, run_id: int, done: "Callable[[Run], object]", failed: Failed) -> Task:
        return self._background.submit(lambda: self._opened().load(run_id), done, failed)

    def retry(self) -> None:
        self._hinder(None)
        self._background.submit(lambda: list(self._unsaved), self._save_again)

    def switch(self, path: Path) -> None:
        self.path = library_path(path)
        self._background.submit(self._shut, lambda _: self._start_afresh())

    def repair(self, done: Callable[[str], object]) -> None:
        self._background.submit(self._repair, partial(self._repaired, done), self._report)

    def close(self) -> None:
        """Waits for runs that are still being saved, and leaves those that were refused in the spare library."""
        self.end()
        self._background.submit(self._rescue)
        self._background.submit(self._shut)
        self._background.close()

    def _opened(self) -> "Library":
        if self._library is None:
            with IMPORTING:
                from saddlepoint.storage.library import Library

            self._library = Library(self.path)
        return self._library

    def _shut(self) -> None:
        if self._library:
            self._library.close()
        self._library = None

    def _repair(self) -> str:
        with IMPORTING:
            from saddlepoint.storage.repair import repair

        self._shut()
        return repair(self.path).in_words()

    def _repaired(self, done: Callable[[str], object], words: str) -> None:
        self._start_afresh()
        done(words)

    def _start_afresh(self) -> None:
        self.replaced.emit()
        self.retry()

    def _submit(self, save: _Save, is_retry: bool = False) -> None:
        self._background.submit(
            partial(self._write, save, is_retry), partial(self._saved, save), partial(self._refused, save)
        )

    def _write(self, save: _Save, is_retry: bool) -> int | None:
        others = [other for other in self._unsaved if other is not save]
        if is_retry and len(others) == len(self._unsaved):  # an earlier retry has saved it
            return None
        self._unsaved = [*others, save]
        run_id = self._opened().save(save.job, save.result, **save.labels)
        self._unsaved = others
        return run_id

    def _saved(self, save: _Save, run_id: int | None) -> None:
        if run_id is not None:
            save.done(run_id)
            if self.obstacle:  # it has passed
                self.retry()

    def _refused(self, save: _Save, error: Exception) -> None:
        self._hinder(error)
        save.failed(error)

    def _save_again(self, saves: list[_Save]) -> None:
        for save in saves:
            self._submit(save, is_retry=True)
        self.refresh()

    def _rescue(self) -> None:
        if self._unsaved:
            with IMPORTING:
                from saddlepoint.storage.spare import save_spare

            for job, result, labels, *_ in self._unsaved:
                save_spare(job, result, name=labels.get("name", ""), experiment=labels.get("experiment", ""))

    def _list(self, found: "tuple[list[RunSummary], list[RunSummary]]") -> None:
        (self.runs, self.binned), self.trouble = found, ""
        self.listed.emit()

    def _report(self, error: Exception) -> None:
        self._hinder(error)
        self.trouble = f"The runs in {self.path.name} cannot be listed."
        self.listed.emit()

    def _hinder(self, error: Exception | None) -> None:
        known = error.trouble if isinstance(error, LibraryError) else None
        self.obstacle = known or (Trouble(f"cannot be used ({error})", "") if error else None)
        self.hindered.emit()
