"""Real windows with real solver processes. A test that leaves a thread or a window behind fails."""

import gc
import threading
from importlib import import_module

import pytest
from PySide6.QtCore import QEvent, QThread
from PySide6.QtWidgets import QApplication
from support.driver import Driver
from support.shared_processes import SharedProcess

from saddlepoint.gui import app
from saddlepoint.gui.state import job_runner
from saddlepoint.gui.widgets import dialogs


@pytest.fixture(scope="session")
def shared_processes():
    processes = {"standby": SharedProcess(), "kept": SharedProcess()}
    yield processes
    for process in processes.values():
        process.close()


@pytest.fixture
def own_processes():
    """Ask for this in a test that kills a solver process, or counts on one being slow to start."""


@pytest.fixture
def solver_processes(request, shared_processes, monkeypatch):
    """Windows borrow warm processes for their solves and questions."""
    if {"own_processes", "scripted_solver"} & {*request.fixturenames} or "start" not in request.fixturenames:
        return
    start_own = job_runner.start_supervisor

    def borrow(lifetime):
        return (lifetime in shared_processes and shared_processes[lifetime].lend()) or start_own(lifetime)

    for process in shared_processes.values():
        process.prepare()
    monkeypatch.setattr(job_runner, "start_supervisor", borrow)


@pytest.fixture(scope="session")
def frozen_modules():
    """A collection that walks every module's objects takes longer than opening a window."""
    for module in ("gui.charts.canvas", "storage.library", "solvers.engine"):
        import_module(f"saddlepoint.{module}")
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def nothing_left_behind(qapp, solver_processes, frozen_modules, monkeypatch):
    for name in ("freeze", "unfreeze"):  # or a window would freeze its garbage, and thaw the modules as it closes
        monkeypatch.setattr(gc, name, lambda: None)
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
