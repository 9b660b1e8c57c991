"""PySide builds each Qt class at its first use, and crashes if two threads do so for the same class at once."""

from functools import cache

from PySide6 import QtCore, QtGui, QtWidgets


@cache
def load_qt_types() -> None:
    """Call this on the interface thread before a worker imports pyqtgraph, which asks for every class."""
    for module in (QtCore, QtGui, QtWidgets):
        for name in dir(module):
            getattr(module, name)
