"""Makes a report from the window without holding it up."""

import threading
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.state.background import IMPORTING
from saddlepoint.gui.state.job_runner import JobRunner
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
        self._runner = JobRunner("reports", self, "per job")

    def ask(self, run: Run) -> None:
        kinds = {f"{words} (*.{suffix})": suffix for suffix, words in FORMATS.items()}
        proposal = (self._workspace.open_document.source.folder or Path()) / file_stem(run.caption)
        if path := dialogs.ask_save_path(self._window, "Save Report", proposal, kinds):
            self._workspace.noticed.emit(f"Writing {path.name}…")
            self._runner.enqueue(partial(_gather, run, path), partial(self._draw, path, []), self._fail)

    def close(self) -> None:
        self._runner.close(kill=True)

    def _draw(self, path: Path, pictures: list[Picture], report: Report) -> None:
        """One chart at a time, with input served between."""
        from saddlepoint.gui.report.pipeline import picture_of, write

        if left := list(report.figures)[len(pictures) :]:
            pictures.append(picture_of(left[0], path))
            QTimer.singleShot(0, self, partial(self._draw, path, pictures, report))
        else:
            self._runner.enqueue(lambda *_: write(report, pictures, path), lambda _: self._finish(path), self._fail)

    def _finish(self, path: Path) -> None:
        self._workspace.noticed.emit("")
        self._workspace.confirmed.emit(f"Saved {path.name}.")

    def _fail(self, error: Exception) -> None:
        is_ours = isinstance(error, InputError)
        self._workspace.noticed.emit(str(error) if is_ours else f"The report could not be made ({error}).")


def _gather(run: Run, path: Path, supervisor: "Supervisor", _: threading.Event) -> Report:
    with IMPORTING:
        from saddlepoint.gui.report.pipeline import gather
    return gather(run, path, supervisor)
