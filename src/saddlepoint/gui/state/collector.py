"""Keeps Python's cycle collector on the interface thread."""

import gc

from PySide6.QtCore import QObject, QTimer

_TICKS_PER_FULL_ROUND = 120


class Collector(QObject):
    """Left alone, it runs on whichever thread allocates next, and destroying a Qt item there can crash."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._ticks = 0
        self._timer = QTimer(self, interval=500)
        self._timer.timeout.connect(self._collect)
        self._timer.start()
        gc.disable()

    def freeze(self) -> None:
        """The modules are all loaded: leave their objects out of every later round, which keeps rounds short."""
        gc.freeze()

    def close(self) -> None:
        self._timer.stop()
        gc.unfreeze()
        gc.enable()

    def _collect(self) -> None:
        self._ticks += 1
        gc.collect(0 if self._ticks % _TICKS_PER_FULL_ROUND else 2)
