"""Typesetting, on a thread of its own so that a long page holds up neither the window nor the reader."""

import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

from PySide6.QtCore import QObject

from saddlepoint.gui.state.background import IMPORTING, Background, Task
from saddlepoint.views.maths.picture import Formula

T = TypeVar("T")
Draw = Callable[[Sequence[str]], Formula]


class Typesetter:
    def __init__(self, parent: QObject) -> None:
        self._background = Background("typesetter", parent)
        self._closed = threading.Event()

    def submit(self, work: Callable[[Draw], T], done: Callable[[T], object]) -> Task:
        """`work` is handed the function that draws. That draws nothing more once the task is cancelled."""
        tasks: list[Task] = []

        def draw(pieces: Sequence[str]) -> Formula:
            if self._closed.is_set() or any(task.cancelled for task in tasks):
                return ()
            with IMPORTING:
                from saddlepoint.views.maths.render import formula
            return formula(pieces)

        tasks.append(self._background.submit(lambda: work(draw), done))
        return tasks[0]

    def close(self) -> None:
        self._closed.set()
        self._background.close()
