import threading
from contextlib import closing

import pytest

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.process import monitor
from saddlepoint.solvers.process.supervisor import Supervisor


@pytest.mark.slow
def test_the_models_own_time_limit_ends_a_long_compilation(monkeypatch):
    monkeypatch.setattr(monitor, "GRACE", 0.0)
    lines = "".join(f"constraint c{k}: x >= {k}\n" for k in range(50_000))
    job, news = Job(Source(f"var x\n{lines}option time_limit = 0.01  # seconds\n")), []
    with closing(Supervisor(spare=False)) as supervisor:
        result = supervisor.solve(job, news.append, threading.Event()).result
    assert result.status is Status.LIMIT
    assert not any(progress.job for progress in news)  # it never got as far as a compiled job
