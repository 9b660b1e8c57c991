"""Qt's classes are all built before any worker can ask for one."""

import subprocess
import sys

RACE = """
import sys, threading
from PySide6 import QtCore, QtGui, QtWidgets
from saddlepoint.gui.state.qt_types import load_qt_types

def use_all():
    for module in (QtCore, QtGui, QtWidgets):
        for name in dir(module):
            getattr(module, name)

load_qt_types()
sys.setswitchinterval(0.0002)
worker = threading.Thread(target=use_all)
worker.start()
use_all()
worker.join()
"""


def test_two_threads_may_then_use_the_same_classes():
    assert subprocess.run([sys.executable, "-c", RACE], timeout=120).returncode == 0
