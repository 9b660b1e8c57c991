"""What the Runs page asks of the library: labels, deletion and its undoing, sharing."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.state.background import IMPORTING
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets import dialogs
from saddlepoint.model.base.phrases import counted
from saddlepoint.storage.records import SHARED_SUFFIX, Labels, Run, RunSummary
from saddlepoint.views.common.wording import file_stem

if TYPE_CHECKING:
    from saddlepoint.storage.library import Library

_FILTER = f"Shared runs (*{SHARED_SUFFIX})"


class LibraryActions(QObject):
    undoable_changed = Signal()
    arrived = Signal(object)  # the ids of runs that have come, or come back

    def __init__(self, workspace: Workspace, page: QWidget) -> None:
        super().__init__(page)
        self._workspace, self._history, self._page = workspace, workspace.history, page
        self.deletions: list[list[int]] = []
        self._history.replaced.connect(lambda: self._remember([]))

    def relabel(self, run_ids: list[int], change: Callable[[Labels], Labels]) -> None:
        self._change(lambda library: library.relabel(run_ids, change))

    def star(self, runs: list[RunSummary]) -> None:
        starred = not all(run.labels.starred for run in runs)
        self.relabel([run.id for run in runs], lambda labels: labels._replace(starred=starred))

    def delete(self, run_ids: list[int]) -> None:
        self._change(lambda library: library.delete(run_ids), lambda: self._remember([*self.deletions, run_ids]))

    def undo(self) -> None:
        if self.deletions:
            self.restore(self.deletions[-1])

    def restore(self, run_ids: list[int]) -> None:
        back = set(run_ids)
        self._remember([rest for ids in self.deletions if (rest := [one for one in ids if one not in back])])
        self._change(lambda library: library.restore(run_ids), lambda: self.arrived.emit(run_ids))

    def empty_bin(self) -> None:
        if dialogs.ask_to_destroy(self._page, f"Remove {counted(len(self._history.binned), 'deleted run')} for good?"):
            self._change(lambda library: library.empty_bin(), lambda: self._remember([]))

    def share(self, runs: list[RunSummary]) -> None:
        experiments = {run.labels.experiment for run in runs}
        if path := self._ask_where((experiments.pop() if len(experiments) == 1 else "") or runs[0].caption):
            ids = [run.id for run in runs]
            self._history.use(lambda library: _share(library, ids, path), self._workspace.confirmed.emit, self.complain)

    def share_one(self, run: Run) -> None:
        """Needs no library, so it serves for a run that could not be saved."""
        if path := self._ask_where(run.caption):
            work = partial(_share_one, run, path, self._history.path)
            self._workspace.library_actions.submit(work, self._workspace.confirmed.emit, self.complain)

    def ask_and_receive(self) -> None:
        if path := dialogs.ask_open_path(self._page, self._folder(), [_FILTER, "All files (*)"], "Import Runs"):
            self.receive(path)

    def receive(self, path: Path) -> None:
        self._workspace.noticed.emit("")
        self._history.use(lambda library: _receive(library, path), self._welcome, self.complain)
        self._history.refresh()

    def complain(self, error: Exception) -> None:
        self._workspace.noticed.emit(str(error))

    def _welcome(self, news: tuple[str, list[int]]) -> None:
        self._workspace.confirmed.emit(news[0])
        self.arrived.emit(news[1])

    def _change(self, work: "Callable[[Library], object]", then: Callable[[], object] = lambda: None) -> None:
        self._history.use(work, lambda _: then(), self.complain)
        self._history.refresh()

    def _remember(self, deletions: list[list[int]]) -> None:
        self.deletions = deletions
        self.undoable_changed.emit()

    def _ask_where(self, title: str) -> Path | None:
        proposal = self._folder() / file_stem(title)
        return dialogs.ask_save_path(self._page, "Share Runs", proposal, {_FILTER: SHARED_SUFFIX[1:]})

    def _folder(self) -> Path:
        return self._workspace.open_document.source.folder or Path()


def _share_one(run: Run, path: Path, library: Path) -> str:
    with IMPORTING:
        from saddlepoint.storage.sharing import write_runs

    write_runs([run], path, library)
    return f"Saved the run in {path.name}."


def _share(library: "Library", run_ids: list[int], path: Path) -> str:
    with IMPORTING:
        from saddlepoint.storage.sharing import share

    return f"Saved {counted(share(library, run_ids, path), 'run')} in {path.name}."


def _receive(library: "Library", path: Path) -> tuple[str, list[int]]:
    with IMPORTING:
        from saddlepoint.storage.sharing import arrivals_in_words, receive

    arrivals = receive(library, path)
    return arrivals_in_words(arrivals), arrivals.added or arrivals.known
