"""What a cluster's worker does with a job, or with a part of one solve.

A job has a process of its own, so that a solver's crash does not end the worker. A part stays in the worker's memory.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from saddlepoint import __version__
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.workers import Part, Reply, Request, capped_environment
from saddlepoint.solvers.process.supervisor import Supervisor

_POLL = 0.25  # seconds between questions to the scheduler
_own = threading.local()  # each of the worker's threads keeps a solver process warm


def solve_remotely(request: tuple[Job, str, str]) -> tuple[Job, Result]:
    job, version, flag_name = request
    _require_version(version)
    if not hasattr(_own, "supervisor"):
        _own.supervisor = Supervisor(spare=False, environment=capped_environment(1))  # each thread has one
    with _stop_from(flag_name) as stop:
        finished = _own.supervisor.solve(job, lambda _: None, stop)
    return finished.job, finished.result


def hold_part(part: Part[Request, Reply], version: str) -> Part[Request, Reply]:
    _require_version(version)
    return part


def work_remotely(part: Part[Request, Reply], request: Request, tolerance: float, seed: int, flag_name: str) -> Reply:
    with _stop_from(flag_name) as stop:
        return part.work(request, SolveControl(lambda: Status.CANCELLED if stop.is_set() else None, tolerance, seed))


def _require_version(version: str) -> None:
    if version != __version__:
        raise RuntimeError(f"the worker has Saddlepoint {__version__}, not {version}")


@contextmanager
def _stop_from(flag_name: str) -> Iterator[threading.Event]:
    dask: Any = import_module("distributed")
    flag, stop = dask.Event(flag_name, dask.get_client()), threading.Event()
    threading.Thread(target=_relay_stop, args=(flag, stop), daemon=True).start()
    try:
        yield stop
    finally:
        stop.set()


def _relay_stop(flag: Any, stop: threading.Event) -> None:
    """Without its scheduler, nobody waits for the answer either."""
    with suppress(Exception):
        while not stop.wait(_POLL) and not flag.is_set():
            pass
    stop.set()
