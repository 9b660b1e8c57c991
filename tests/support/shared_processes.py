"""Real solver processes that outlive a test, since starting one costs more than most tests do."""

import threading
import time

from saddlepoint.solvers.process.supervisor import Supervisor


class SharedProcess:
    """Lent to one window at a time, as its supervisor. It is replaced if the test killed it or left it busy."""

    def __init__(self):
        self._supervisor, self._pid = None, None
        self._is_lent = False

    def prepare(self):
        """Between tests, so that its threads are not taken for a test's own."""
        if self._supervisor is None:
            self._supervisor = Supervisor(spare=False)
            self._supervisor.warm()
            deadline = time.monotonic() + 60
            while not self._supervisor.ready and time.monotonic() < deadline:
                time.sleep(0.01)
            self._pid = self._supervisor.pid

    def lend(self):
        if self._is_lent or self._supervisor is None:
            return None
        self._is_lent = True
        return _Loan(self._supervisor, self._take_back)

    def close(self):
        if self._supervisor:
            self._supervisor.close()
        self._supervisor = None

    def _take_back(self, is_busy):
        if is_busy or self._supervisor.pid != self._pid or not self._supervisor.ready:
            self.close()
        self._is_lent = False


class _Loan:
    def __init__(self, supervisor, give_back):
        self._supervisor, self._give_back = supervisor, give_back
        self._lock, self._solves, self._closed = threading.Lock(), 0, False

    @property
    def pid(self):
        return self._supervisor.pid

    def warm(self):
        pass

    def solve(self, job, on_progress, stop):
        with self._lock:
            self._solves += 1
            supervisor = self._supervisor
        try:
            return supervisor.solve(job, on_progress, stop)
        finally:
            with self._lock:
                self._solves -= 1

    def close(self):
        with self._lock:
            if not self._closed:
                self._closed = True
                self._give_back(self._solves > 0)
                self._supervisor = Supervisor(spare=False)
                self._supervisor.close()  # which answers any later job as cancelled
