"""Runs one study at a time from a thread of its own, and hands over its news ten times a second."""

import logging
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from saddlepoint.gui.state.background import Background, Task
from saddlepoint.model.base.diagnostics import InputError

Work = Callable[[threading.Event], Iterable[Any]]


@dataclass
class _Study:
    owner: object
    take: Callable[[Any], object]
    stop: threading.Event = field(default_factory=threading.Event)
    news: SimpleQueue[Any] = field(default_factory=SimpleQueue)
    task: Task | None = None


class Studies(QObject):
    running_changed = Signal()
    ticked = Signal()
    failed = Signal(object, str)  # the owner, and a sentence

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._background = Background("studies", self)
        self._study: _Study | None = None
        self._clock = QTimer(self, interval=100)
        self._clock.timeout.connect(self._tick)

    @property
    def owner(self) -> object:
        return self._study.owner if self._study else None

    @property
    def can_stop(self) -> bool:
        return self._study is not None and not self._study.stop.is_set()

    def start(self, owner: object, work: Work, take: Callable[[Any], object]) -> None:
        """`take` gets, on the interface thread, each thing that `work` yields."""
        self.abandon()
        study = self._study = _Study(owner, take)
        study.task = self._background.submit(lambda: _gather(work, study), lambda _: self._end(), self._fail)
        self._clock.start()
        self.running_changed.emit()

    def stop(self) -> None:
        if self._study:
            self._study.stop.set()
            self.running_changed.emit()

    def abandon(self) -> None:
        if study := self._study:
            study.stop.set()
            if study.task:
                study.task.cancel()
            self._end()

    def close(self) -> None:
        self.abandon()
        self._background.close()

    def _tick(self) -> None:
        if study := self._study:
            for _ in range(study.news.qsize()):
                study.take(study.news.get())
            self.ticked.emit()

    def _end(self) -> None:
        self._tick()
        self._study = None
        self._clock.stop()
        self.running_changed.emit()

    def _fail(self, error: Exception) -> None:
        if not isinstance(error, InputError):
            logging.getLogger(__name__).error("A study failed", exc_info=error)
        owner = self.owner
        self._end()
        self.failed.emit(
            owner, str(error) if isinstance(error, InputError) else f"The study failed ({error}); try again."
        )


def _gather(work: Work, study: _Study) -> None:
    for item in work(study.stop):
        study.news.put(item)
