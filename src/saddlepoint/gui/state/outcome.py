"""The result on show: final or still growing, saved or not, fresh or stale."""

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.feed import Feed
from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import Job


class Outcome(QObject):
    changed = Signal()  # `result` is another one
    marked = Signal()  # what is said about it has changed

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.result: Result | None = None
        self.job: Job | None = None  # None while the result is still growing
        self.run_id: int | None = None
        self.unsaved_because = ""
        self.stale = False
        self._seen: tuple[Feed, int, int] | None = None

    @property
    def final(self) -> Result | None:
        return self.result if self.job else None

    def show(self, job: Job | None, result: Result | None, run_id: int | None = None) -> None:
        self.job, self.result, self.run_id = job, result, run_id
        self.unsaved_because, self.stale = "", False
        self.changed.emit()
        self.marked.emit()

    def follow(self, feed: Feed) -> None:
        news = (feed, feed.count, int(feed.seconds))  # a time axis moves on though nothing is found
        if self._seen != news:
            self._seen = news
            self.show(None, feed.so_far())

    def mark_stale(self, stale: bool) -> None:
        if stale != self.stale:
            self.stale = stale
            self.marked.emit()

    def forget_id(self) -> None:
        self.run_id = None
        self.marked.emit()

    def mark_saved(self, result: Result, run_id: int | None, unsaved_because: str = "") -> None:
        if result is self.result:
            self.run_id, self.unsaved_because = run_id, unsaved_because
            self.marked.emit()
