"""What a cluster's worker does with a job. A solver's crash ends its own process, and not the worker."""

import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

from saddlepoint import __version__
from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.process.supervisor import Supervisor

_POLL = 0.25  # seconds between questions to the scheduler
_own = threading.local()  # each of the worker's threads keeps a solver process warm


def solve_remotely(request: tuple[Job, str, str]) -> tuple[Job, Result]:
    job, version, flag_name = request
    if version != __version__:
        raise RuntimeError(f"the worker has Saddlepoint {__version__}, not {version}")
    if not hasattr(_own, "supervisor"):
        _own.supervisor = Supervisor(spare=False)
    dask: Any = import_module("distributed")
    flag, stop = dask.Event(flag_name, dask.get_client()), threading.Event()
    threading.Thread(target=_relay_stop, args=(flag, stop), daemon=True).start()
    try:
        finished = _own.supervisor.solve(job, lambda _: None, stop)
        return finished.job, finished.result
    finally:
        stop.set()


def _relay_stop(flag: Any, stop: threading.Event) -> None:
    """Without its scheduler, nobody waits for the answer either."""
    with suppress(Exception):
        while not stop.wait(_POLL) and not flag.is_set():
            pass
    stop.set()
