"""One solver process, as its parent sees it. Nothing here waits on the process unless it says so."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO

from saddlepoint.solvers.process import lifeline, wire
from saddlepoint.solvers.process.wire import Kind, Message

WORKER = "saddlepoint.solvers.worker"
BUNDLED = "--as-solver-process"  # what a bundle, which has no `-m`, is started with


class Child:
    def __init__(
        self, on_ready: Callable[[], None], preload: bool = False, environment: dict[str, str] | None = None
    ) -> None:
        self.ready, self._environment = False, environment
        self._on_ready, self._preload = on_ready, preload
        self._process: subprocess.Popen[bytes] | None = None
        self._killed = False
        self._launched = threading.Event()
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        self._outbox: SimpleQueue[Message | None] = SimpleQueue()
        self._keeper = threading.Thread(target=self._keep, name="solver-keeper", daemon=True)
        self._keeper.start()
        self._launched.wait()  # a millisecond or two: the interpreter starts on its own time

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def exit_code(self) -> int | None:
        return self._process.poll() if self._process else None

    @property
    def alive(self) -> bool:
        return self._process is not None and not self._killed and self.exit_code is None

    def send(self, message: Message) -> None:
        self._outbox.put(message)

    def receive(self, seconds: float) -> Message | None:
        try:
            return self._inbox.get(timeout=seconds)
        except Empty:
            return None

    def kill(self) -> None:
        self._killed = True
        if self._process:
            self._process.kill()

    def join(self, seconds: float) -> None:
        """Waits until a killed process is gone and all that it said can be received."""
        self._keeper.join(seconds)

    def _keep(self) -> None:
        """Starts the process and stays until it ends, since the system ties its life to this thread."""
        try:
            self._process = _launch(self._preload, self._environment)
        except OSError as error:
            self._inbox.put(Message(Kind.FAILED, f"its process did not start: {error}".encode(errors="replace")))
            return
        finally:
            self._launched.set()
        try:
            self._attend(self._process)
        finally:
            self._inbox.put(Message(Kind.GONE))

    def _attend(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin and process.stdout
        writer = threading.Thread(target=self._write, args=(process.stdin,), name="solver-writer", daemon=True)
        writer.start()
        with process.stdout:
            self._read(process.stdout)
        self._outbox.put(None)
        process.wait()
        writer.join()

    def _read(self, pipe: IO[bytes]) -> None:
        for line in pipe:
            if line.endswith(wire.GREETING):
                break
        for message in wire.read(pipe):
            if message.kind is Kind.READY:
                self.ready = True
                self._on_ready()
            else:
                self._inbox.put(message)

    def _write(self, pipe: IO[bytes]) -> None:
        """Has a thread of its own because a large job fills the pipe, and Stop must not wait for that."""
        with suppress(OSError), pipe:
            while message := self._outbox.get():
                wire.write(pipe, message)


def _with_own_path(environment: dict[str, str] | None) -> dict[str, str] | None:
    """A script or a notebook may have found this package through its own `sys.path`, which a child does not inherit."""
    home = Path(__file__).parents[3]
    if getattr(sys, "frozen", False) or home.name in ("site-packages", "dist-packages"):
        return environment
    given = environment or os.environ
    return {**given, "PYTHONPATH": os.pathsep.join(filter(None, [str(home), given.get("PYTHONPATH")]))}


def _launch(preload: bool, environment: dict[str, str] | None) -> subprocess.Popen[bytes]:
    """-P keeps the current folder, with the user's own `numpy.py`, off the child's import path."""
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    else:
        flags = 0
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # inherited, so it covers the child's start-up too
    start = [BUNDLED] if getattr(sys, "frozen", False) else ["-P", "-m", WORKER]
    process = subprocess.Popen(
        [sys.executable, *start, *([wire.PRELOAD] if preload else [])],
        env=_with_own_path(environment),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("SADDLEPOINT_DEBUG") else subprocess.DEVNULL,
        creationflags=flags,
    )
    lifeline.adopt(process.pid)
    return process
