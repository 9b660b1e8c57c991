"""Real windows with real solver processes. A test that leaves a thread or a window behind fails."""

import gc
import threading

import pytest
from PySide6.QtCore import QEvent, QThread
from PySide6.QtWidgets import QApplication
from support.driver import Driver

from saddlepoint.gui import app
from saddlepoint.gui.widgets import dialogs


@pytest.fixture(autouse=True)
def nothing_left_behind(qapp):
    before = set(threading.enumerate())
    yield
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert not [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]
    # A QThread that has run Python shows here as a dummy for ever; `start` asks those themselves.
    started = [thread for thread in set(threading.enumerate()) - before if not thread.name.startswith("Dummy")]
    for thread in started:
        thread.join(10)
    assert not [thread for thread in started if thread.is_alive()]


@pytest.fixture
def answer_about_changes(monkeypatch):
    """Stands in for the user at the question about unsaved work: set `.answer`, and read `.asked`."""

    def ask(parent, name):
        ask.asked.append(name)
        return ask.answer

    ask.answer, ask.asked, ask.real = dialogs.Answer.Discard, [], dialogs.ask_about_changes
    monkeypatch.setattr(dialogs, "ask_about_changes", ask)
    return ask


@pytest.fixture
def start(qtbot, nothing_left_behind, answer_about_changes, library_file, private_home):
    """Starts the application as the command does. Windows of one test share a library and preferences."""
    app.application()
    windows = []

    def start(source=None, path=None, library=library_file):
        windows.append(app.open_window(source, path, library, private_home / "window.ini"))
        with qtbot.waitActive(windows[-1]):
            windows[-1].activateWindow()
        return Driver(qtbot, windows[-1])

    yield start
    answer_about_changes.answer = dialogs.Answer.Discard
    for window in windows:
        if window.isVisible():
            window.close()
        assert not [thread for thread in window.findChildren(QThread) if thread.isRunning()]
        window.deleteLater()


@pytest.fixture
def ui(start):
    return start()
