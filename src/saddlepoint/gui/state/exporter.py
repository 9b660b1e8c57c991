"""Runs one export at a time. Rewriting calls native solvers for bounds, so it gets a process of its own."""

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.job_runner import JobRunner
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Export


class Exporter(QObject):
    running_changed = Signal()
    noticed = Signal(str)  # as in `Workspace`
    confirmed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._runner = JobRunner("exporter", self, "per job")
        self._runner.running_changed.connect(self.running_changed)

    @property
    def running(self) -> bool:
        return self._runner.running

    def start(self, job: Export) -> None:
        self.noticed.emit(f"Exporting to {job.path.name}… Esc stops it.")
        self._runner.start(
            lambda supervisor, stop: supervisor.solve(job, lambda _: None, stop).result, self._finish, self._fail
        )

    def stop(self) -> None:
        self._runner.stop()

    def close(self) -> None:
        self._runner.close()

    def _finish(self, result: Result) -> None:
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
