"""Solver processes that stay warm between calls, and what Ctrl+C means during one. Importing this loads no numpy."""

import atexit
import math
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from saddlepoint.solvers.process.supervisor import Supervisor

_MOST_IDLE = 4
_INSISTING = 1.0  # seconds within which a Ctrl+C in the next call is meant for the caller's loop

_idle: deque[Supervisor] = deque()
_inherited: list[Supervisor] = []
_interrupted_at = -math.inf


@contextmanager
def borrow_supervisor() -> Iterator[Supervisor]:
    """One for each caller, so that threads solve side by side."""
    try:
        supervisor = _idle.pop()
    except IndexError:
        supervisor = Supervisor(spare=False)
    try:
        supervisor.warm()
        yield supervisor
    finally:
        if len(_idle) < _MOST_IDLE:
            _idle.append(supervisor)
        else:
            supervisor.close()


@contextmanager
def catch_interrupt() -> Iterator[threading.Event]:
    """Ctrl+C sets the event. Only the main thread hears signals, and a program that ignores them goes on doing so."""
    stop, previous = threading.Event(), signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous in (None, signal.SIG_IGN):
        yield stop
        return

    def interrupt(*_: object) -> None:
        global _interrupted_at
        if not stop.is_set() and time.monotonic() < _interrupted_at + _INSISTING:
            raise KeyboardInterrupt
        _interrupted_at = time.monotonic()
        stop.set()

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)


@atexit.register
def close_idle() -> None:
    while _idle:
        _idle.pop().close()


def _disown() -> None:
    """A forked copy must neither use its parent's processes nor close their pipes, whose locks it may have copied."""
    _inherited.extend(_idle)
    _idle.clear()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown)
