"""Makes a report from the window without holding it up."""

from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.state.background import IMPORTING, Background
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets import dialogs
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.storage.records import Run
from saddlepoint.views.common.wording import file_stem
from saddlepoint.views.report.document import FORMATS, Picture, Report

if TYPE_CHECKING:
    from saddlepoint.solvers.process.supervisor import Supervisor


class Reporter(QObject):
    def __init__(self, workspace: Workspace, window: QWidget) -> None:
        super().__init__(window)
        self._workspace, self._window = workspace, window
        self._background = Background("reports", self)
        self._supervisor: Supervisor | None = None
        self._closed = False

    def ask(self, run: Run) -> None:
        kinds = {f"{words} (*.{suffix})": suffix for suffix, words in FORMATS.items()}
        proposal = (self._workspace.open_document.source.folder or Path()) / file_stem(run.caption)
        if path := dialogs.ask_save_path(self._window, "Save Report", proposal, kinds):
            self._workspace.noticed.emit(f"Writing {path.name}…")
            self._background.submit(partial(self._gather, run, path), partial(self._draw, path, []), self._fail)

    def close(self) -> None:
        self._closed = True
        if self._supervisor:
            self._supervisor.close()
        self._background.close()

    def _gather(self, run: Run, path: Path) -> Report:
        with IMPORTING:
            from saddlepoint.gui.report.making import gather
            from saddlepoint.solvers.process.supervisor import Supervisor

        supervisor = self._supervisor = Supervisor(spare=False)
        if self._closed:
            supervisor.close()
        with closing(supervisor):
            return gather(run, path, supervisor)

    def _draw(self, path: Path, pictures: list[Picture], report: Report) -> None:
        """One chart at a time, with input served between."""
        from saddlepoint.gui.report.making import picture_of, write

        if left := list(report.figures)[len(pictures) :]:
            pictures.append(picture_of(left[0], path))
            QTimer.singleShot(0, self, partial(self._draw, path, pictures, report))
        else:
            self._background.submit(partial(write, report, pictures, path), lambda _: self._finish(path), self._fail)

    def _finish(self, path: Path) -> None:
        self._workspace.noticed.emit("")
        self._workspace.confirmed.emit(f"Saved {path.name}.")

    def _fail(self, error: Exception) -> None:
        is_ours = isinstance(error, InputError)
        self._workspace.noticed.emit(str(error) if is_ours else f"The report could not be made ({error}).")
