"""One line on the terminal that follows a solve, and is gone afterwards."""

import shutil
import sys
import threading
import time

from saddlepoint.cli import console
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.result import Iteration
from saddlepoint.model.runs.job import Progress

_REDRAW = 0.1  # seconds


class ProgressLine:
    """Draws from a thread of its own, so that the clock runs while the solver is silent."""

    def __init__(self) -> None:
        self._phase = "Starting"
        self._iteration: Iteration | None = None
        self._began = time.monotonic()
        self._done = threading.Event()
        self._painter = threading.Thread(target=self._paint, daemon=True)
        if sys.stderr is not None and sys.stderr.isatty():
            self._painter.start()

    def update(self, progress: Progress) -> None:
        self._phase = progress.phase
        self._iteration = progress.iteration or self._iteration

    def close(self) -> None:
        self._done.set()
        if self._painter.is_alive():
            self._painter.join()

    def _paint(self) -> None:
        """Overwrites with spaces, since not every console knows the escape codes."""
        width = 0
        while not self._done.wait(_REDRAW):
            fields = [f"{time.monotonic() - self._began:.1f} s", self._phase, *_figures(self._iteration)]
            width = max(shutil.get_terminal_size().columns - 3, 1)  # leaves room for the echo of Ctrl+C
            console.write(sys.stderr, "\r" + console.strip_controls(" · ".join(fields))[:width].ljust(width))
        if width:
            console.write(sys.stderr, "\r" + " " * (width + 2) + "\r")


def _figures(step: Iteration | None) -> list[str]:
    if step is None:
        return []
    named = {"iteration": step.iteration, "lower": step.lower, "upper": step.upper, "residual": step.residual}
    return [f"{name} {number(value)}" for name, value in named.items() if value is not None]
