"""Opens the window."""

import logging
import signal
import sys
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from saddlepoint import __version__
from saddlepoint.gui.state.preferences import default_path
from saddlepoint.gui.window import Window
from saddlepoint.model.base.source import Source

_SMALLEST_TYPE = 10.0  # points


def run(source: Source | None, path: Path | None, library: Path | None) -> int:
    """Show `source`, which was read from `path` if it is a file, or else the gallery."""
    app = application()
    window = open_window(source, path, library, default_path())
    sys.excepthook = lambda kind, error, trace: _report(window, error, trace)
    signal.signal(signal.SIGINT, lambda *_: window.close())
    return app.exec()


def application() -> QApplication:
    running = QApplication.instance()
    app = running if isinstance(running, QApplication) else QApplication(["saddlepoint"])
    app.setApplicationName("Saddlepoint")
    app.setDesktopFileName("saddlepoint")
    app.setApplicationVersion(__version__)
    app.setStyle("Fusion")  # the one style that takes a style sheet alike on every platform
    font = app.font()
    font.setPointSizeF(max(font.pointSizeF(), _SMALLEST_TYPE))
    app.setFont(font)
    # Each call from Qt into Python waits this long for a busy worker thread, and a painting makes hundreds.
    sys.setswitchinterval(0.0002)
    return app


def open_window(source: Source | None, path: Path | None, library: Path | None, preferences: Path) -> Window:
    window = Window(library, preferences)
    window.show()
    if source is not None:
        window.files.adopt(source, path.absolute() if path else None)
    QTimer.singleShot(0, window, window.warm)
    return window


def _report(window: Window, error: BaseException, trace: TracebackType | None) -> None:
    """A fault of ours must not end the program, nor pass unseen."""
    logging.getLogger(__name__).error("Unexpected error", exc_info=error.with_traceback(trace))
    window.notice.say(f"Saddlepoint could not finish that ({error}). Your model is unchanged; save it to be safe.")
