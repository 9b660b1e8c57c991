"""A solver process takes a second to start, so tests that are not about the pool do without."""

from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.process.supervisor import Finished


class InProcess:
    def __init__(self, spare, environment=None):
        pass

    def solve(self, job, on_progress, stop):
        news = []
        result = solve(job, news.append, stop.is_set)
        return Finished(next((progress.job for progress in news if progress.job), job), result)

    def close(self):
        pass


def without_processes(monkeypatch):
    monkeypatch.setattr("saddlepoint.solvers.studies.executor.Supervisor", InProcess)
