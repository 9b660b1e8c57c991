"""Runs one export at a time. Rewriting calls native solvers for bounds, so it gets a process of its own."""

import threading
from contextlib import closing
from functools import partial

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.background import IMPORTING, Background
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Export


class Exporter(QObject):
    running_changed = Signal()
    noticed = Signal(str)  # as in `Workspace`
    confirmed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._background = Background("exporter", self)
        self._stop: threading.Event | None = None

    @property
    def running(self) -> bool:
        return self._stop is not None

    def start(self, job: Export) -> None:
        self._stop = threading.Event()
        self._background.submit(partial(_supervised, job, self._stop), self._finish, self._fail)
        self.noticed.emit(f"Exporting to {job.path.name}… Esc stops it.")
        self.running_changed.emit()

    def stop(self) -> None:
        if self._stop:
            self._stop.set()

    def close(self) -> None:
        self.stop()
        self._background.close()

    def _finish(self, result: Result) -> None:
        self._stop = None
        self.running_changed.emit()
        notices = {
            Status.ERROR: f"Nothing was exported. {result.message}",
            Status.CANCELLED: "The export was stopped.",
            Status.FEASIBLE: "",
        }
        self.noticed.emit(notices.get(result.status, result.message))
        if result.status is Status.FEASIBLE:
            self.confirmed.emit(result.message)

    def _fail(self, error: Exception) -> None:
        self._finish(Result(Status.ERROR, f"The export could not be run ({error}); try again."))


def _supervised(job: Export, stop: threading.Event) -> Result:
    with IMPORTING:
        from saddlepoint.solvers.process.supervisor import Supervisor

    with closing(Supervisor(spare=False)) as supervisor:
        return supervisor.solve(job, lambda _: None, stop).result
