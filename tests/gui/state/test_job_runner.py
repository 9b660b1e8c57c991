"""The thread, the supervisor and Stop, with work that needs no solver."""

import threading

import pytest
from PySide6.QtCore import QObject

from saddlepoint.gui.state.job_runner import JobRunner


@pytest.fixture
def runner(qapp):
    owner = QObject()
    runner = JobRunner("test", owner, "per job")
    yield runner
    runner.close()


def until_stopped(_, stop):
    return "stopped" if stop.wait(30) else "never stopped"


def test_stop_keeps_the_outcome_and_is_still_known_when_it_lands(runner, qtbot):
    landed = []
    runner.start(until_stopped, lambda outcome: landed.append((outcome, runner.stopping)), landed.append)
    runner.stop()
    qtbot.waitUntil(lambda: not runner.running)
    assert landed == [("stopped", True)]


def test_a_new_job_drops_the_last_but_not_one_that_is_queued(runner, qtbot):
    landed = []
    runner.start(until_stopped, landed.append, landed.append)
    runner.enqueue(lambda *_: "queued", landed.append, landed.append)
    runner.start(lambda *_: 1 / 0, landed.append, lambda error: landed.append(type(error)))
    qtbot.waitUntil(lambda: not runner.running)
    assert landed == ["queued", ZeroDivisionError]


def test_a_job_that_is_started_by_an_outcome_is_running(runner, qtbot):
    landed = threading.Event()

    def start_next(_):
        runner.start(until_stopped, print, print)
        landed.set()

    runner.start(lambda *_: None, start_next, print)
    qtbot.waitUntil(landed.is_set)
    assert runner.running
