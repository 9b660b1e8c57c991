"""Keeps an analysis of the open document up to date, off the interface thread."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from saddlepoint.gui.state.background import IMPORTING, Background, Task
from saddlepoint.gui.state.open_document import OpenDocument
from saddlepoint.model.base.source import Source

if TYPE_CHECKING:
    from saddlepoint.model.authoring.analysis import Analysis
    from saddlepoint.solvers.core.options import Option
    from saddlepoint.solvers.methods import Choice

_PAUSE_MS = 120  # long enough to sit out a burst of typing


@dataclass(frozen=True)
class Reading:
    analysis: "Analysis"
    choices: "tuple[Choice, ...]"
    common_options: "tuple[Option, ...]"


def read(source: Source) -> Reading:
    with IMPORTING:
        from saddlepoint.model.authoring.analysis import analyse
        from saddlepoint.solvers.methods import COMMON_OPTIONS, choices

    analysis = analyse(source)
    found = () if analysis.problem is None else tuple(choices(analysis.problem))
    return Reading(analysis, found, tuple(COMMON_OPTIONS))


class Reader(QObject):
    """`reading` is None from the moment a model is opened until its first analysis arrives."""

    changed = Signal()

    def __init__(self, open_document: OpenDocument, parent: QObject) -> None:
        super().__init__(parent)
        self.reading: Reading | None = None
        self._open_document = open_document
        self._background = Background("reader", self)
        self._task: Task | None = None
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self.refresh)
        open_document.changed.connect(self._refresh_soon)
        open_document.moved.connect(self.refresh)
        open_document.replaced.connect(self._start_afresh)

    @property
    def analysis(self) -> "Analysis | None":
        return self.reading.analysis if self.reading else None

    @property
    def is_current(self) -> bool:
        return self.analysis is not None and self.analysis.source.text == self._open_document.text

    @property
    def linked_paths(self) -> list[Path]:
        """The files on disk that the model has read."""
        analysis = self.analysis
        if analysis is None:
            return []
        source = analysis.source
        names = dict.fromkeys(name for name in analysis.links.values() if name in analysis.data_files)
        return [(source.folder or Path()) / name for name in names if name not in source.files]

    def reads(self, path: Path) -> bool:
        """Whether the model links to that file, under whatever name."""
        analysis = self.analysis
        return analysis is not None and any(analysis.source.leads_to(name, path) for name in analysis.links.values())

    def warm(self) -> None:
        """Pay for the imports and the parser's tables before any model is opened."""
        self._background.submit(partial(read, Source("var x >= 0\nminimize cost: x")))

    def refresh(self) -> None:
        self._drop_pending()
        if self._open_document.is_open:
            self._task = self._background.submit(partial(read, self._open_document.source), self._announce)

    def close(self) -> None:
        self._drop_pending()
        self._background.close()

    def _drop_pending(self) -> None:
        self._pause.stop()
        if self._task:
            self._task.cancel()

    def _refresh_soon(self) -> None:
        self._drop_pending()
        self._pause.start()

    def _start_afresh(self) -> None:
        self._announce(None)
        self.refresh()

    def _announce(self, reading: Reading | None) -> None:
        self.reading = reading
        self.changed.emit()
