"""Where the command's words go when Windows gives it no console, as it gives none to a bundle's window program."""

import ctypes
import io
import sys
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout

_MOST_LINES = 30  # a message box does not scroll
_CUT_SHORT = "… `saddlepoint-cli`, in the same folder, prints all of this in a terminal."


def run_audibly(command: Callable[[], int]) -> int:
    """Shows at the end what the command printed, and its complaints if it failed."""
    said, complaints, status = io.StringIO(), io.StringIO(), 1
    try:
        with redirect_stdout(sys.stdout or said), redirect_stderr(sys.stderr or complaints):
            status = command()
    finally:  # `--help` and `--version` leave by an exception
        lines = (said.getvalue() + (complaints.getvalue() if status else "")).splitlines()
        if lines:
            _show("\n".join(lines if len(lines) <= _MOST_LINES else [*lines[:_MOST_LINES], _CUT_SHORT]))
    return status


def _show(text: str) -> None:
    if sys.platform == "win32":
        ctypes.WinDLL("user32").MessageBoxW(None, text, "Saddlepoint", 0)
