"""Writes the plan on show to a new workbook beside the user's data."""

import threading
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.state.background import IMPORTING
from saddlepoint.gui.state.job_runner import JobRunner
from saddlepoint.gui.state.saving import write_whole
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets import dialogs
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import Job
from saddlepoint.views.common.entries import by_name
from saddlepoint.views.common.robust_questions import WhatIfQuestion

if TYPE_CHECKING:
    from saddlepoint.solvers.process.supervisor import Supervisor

_OUT_OF_DATE = "The plan was not saved, as the model or its data has changed since; solve again first."


class PlanSaver(QObject):
    changed = Signal()  # `is_possible` may have

    def __init__(self, workspace: Workspace, window: QWidget) -> None:
        super().__init__(window)
        self._workspace, self._window = workspace, window
        self._runner = JobRunner("plans", self, "per job")
        for changed in (workspace.outcome.marked, workspace.solver.running_changed, self._runner.running_changed):
            changed.connect(self.changed)

    @property
    def is_possible(self) -> bool:
        result, is_busy = self._workspace.outcome.final, self._runner.running or self._workspace.solver.running
        return bool(result and result.has_answer and not is_busy)

    def save(self) -> None:
        """Asks for a place only where the model has no data file to put it beside."""
        workspace = self._workspace
        job, result = workspace.outcome.job, workspace.outcome.final
        if job is None or result is None or not self.is_possible:
            return
        if workspace.outcome.stale:
            workspace.noticed.emit(_OUT_OF_DATE)
        elif linked := workspace.reader.linked_paths:
            first = linked[0]
            beside = first if len(linked) == 1 else first.with_name(Path(job.source.name).name)
            self._start(job, result, beside)
        else:
            self._ask(job, result)

    def close(self) -> None:
        self._runner.close(kill=True)

    def _start(self, job: Job, result: Result, beside: Path) -> None:
        self._workspace.confirmed.emit("Writing the plan…")
        self._runner.start(partial(_gather, job, result), partial(self._place, beside), self._fail)

    def _ask(self, job: Job, result: Result) -> None:
        source = self._workspace.open_document.source
        proposal = (source.folder or Path()) / f"{Path(source.name).stem}-plan.xlsx"
        if path := dialogs.ask_save_path(self._window, "Save Plan", proposal, dialogs.WORKBOOKS):
            self._runner.start(partial(_gather, job, result), partial(self._write, path), self._fail)

    def _place(self, beside: Path, data: bytes) -> None:
        try:
            self._workspace.written.emit(_create(beside, data))
        except OSError:  # a folder that can only be read
            proposal = Path.home() / f"{beside.stem}-plan.xlsx"
            if path := dialogs.ask_save_path(self._window, "Save Plan", proposal, dialogs.WORKBOOKS):
                self._write(path, data)

    def _write(self, path: Path, data: bytes) -> None:
        reason = "it holds the model's data" if self._workspace.reader.reads(path) else write_whole(path, data)
        if reason:
            self._fail(fault(f"`{path}` could not be saved ({reason}); choose another place."))
        else:
            self._workspace.written.emit(path)

    def _fail(self, error: Exception) -> None:
        is_ours = isinstance(error, InputError)
        self._workspace.noticed.emit(str(error) if is_ours else f"The plan could not be written ({error}).")


def _create(beside: Path, data: bytes) -> Path:
    """Under the first name that is free, so that no file is ever replaced."""
    copies = count(1)
    while True:
        copy = next(copies)
        path = beside.parent / f"{beside.stem}-plan{f'-{copy}' if copy > 1 else ''}.xlsx"
        try:
            with path.open("xb") as file:
                file.write(data)
        except FileExistsError:
            continue
        return path


def _gather(job: Job, result: Result, supervisor: "Supervisor", stop: threading.Event) -> bytes:
    with IMPORTING:
        from saddlepoint.views.report.plan_workbook import has_forecast, write_plan
        from saddlepoint.views.report.table_shapes import find_shapes

    forecast = None
    if has_forecast(result):
        question = WhatIfQuestion(tuple(by_name(result.nominal).items()))
        forecast = supervisor.solve(question.job(job, result), lambda _: None, stop).result
    return write_plan(result, forecast, find_shapes(job.source))
