"""Where the independent parts of one solve are worked on. A part keeps its state from one request to the next."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

from saddlepoint.solvers.core.control import SolveControl

Request_contra = TypeVar("Request_contra", contravariant=True)
Reply_co = TypeVar("Reply_co", covariant=True)
Request = TypeVar("Request")
Reply = TypeVar("Reply")


class Part(Protocol[Request_contra, Reply_co]):
    def work(self, request: Request_contra, control: SolveControl) -> Reply_co: ...


class Workers(Protocol):
    def map(self, parts: Sequence[Part[Request, Reply]], request: Request, control: SolveControl) -> list[Reply]:
        """Each part's reply, in order. Raises `Halted` on Stop."""

    def close(self) -> None: ...


def thread_cap() -> int:
    """The most threads that a solver may use in this process, or 0 for its own choice."""
    text = os.environ.get("SADDLEPOINT_THREADS", "")
    return int(text) if text.isdecimal() else 0


def capped_environment(threads: int) -> dict[str, str]:
    """For a solver process that shares the machine. A library's cap that the user has set stays."""
    libraries = ("OMP", "OPENBLAS", "MKL", "RAYON")
    caps = {f"{library}_NUM_THREADS": str(threads) for library in libraries} | {"VECLIB_MAXIMUM_THREADS": str(threads)}
    return {**caps, **os.environ, "SADDLEPOINT_THREADS": str(threads)}


def cores() -> int:
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(present, thread_cap() or present)


class Threads:
    """One for each core. HiGHS and numpy release the interpreter's lock while they work."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(cores())

    def map(self, parts: Sequence[Part[Request, Reply]], request: Request, control: SolveControl) -> list[Reply]:
        if len(parts) == 1:
            return [parts[0].work(request, control)]
        futures = [self._pool.submit(part.work, request, control) for part in parts]
        for future in futures:
            future.exception()  # no part may still be at work when the next request comes
        return [future.result() for future in futures]

    def close(self) -> None:
        self._pool.shutdown()
