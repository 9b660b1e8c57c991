"""The parts of one solve on a Dask cluster. Each stays in a worker's memory, so its state is kept between requests."""

import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from saddlepoint import __version__
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.core.result import Step
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.workers import Part, Reply, Request, Threads
from saddlepoint.solvers.studies import cluster
from saddlepoint.solvers.studies.executor import POLL
from saddlepoint.solvers.studies.remote import hold_part, work_remotely

_QUICK_POLL = 0.002  # seconds, since a round may take only a few of them
_Order = tuple[Sequence[Any], Any, SolveControl, Future[list[Any]]]
_USED = Step("On a cluster", "The scenarios were shared out among the workers of the Dask cluster.")


class ClusterWorkers:
    """The network is left to a thread, so that Stop never waits. If the cluster fails, this machine takes over."""

    def __init__(self, remote: cluster.Cluster, explain: Callable[[Step], None]) -> None:
        self._remote, self._explain, self._halt = remote, explain, threading.Event()
        self._orders: SimpleQueue[_Order] = SimpleQueue()
        self._local: Threads | None = None
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def map(self, parts: Sequence[Part[Request, Reply]], request: Request, control: SolveControl) -> list[Reply]:
        if self._local:
            return self._local.map(parts, request, control)
        control.check()
        replies: Future[list[Any]] = Future()
        self._orders.put((parts, request, control, replies))
        while not wait([replies], POLL).done:
            control.check()
        try:
            found = replies.result()
        except (Halted, InputError):
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:160] or type(error).__name__
            self._explain(Step("Back on this computer", f"The cluster failed ({cause}), so the rest was solved here."))
            self._local = Threads()
            return self.map(parts, request, control)
        self._explain(_USED)
        return found

    def close(self) -> None:
        self._halt.set()
        self._thread.join(1)
        if self._local:
            self._local.close()

    def _serve(self) -> None:
        try:
            client, flag = self._remote.connect()
        except Exception as error:
            self._answer_orders(error)
            return
        held: dict[Any, Any] = {}
        self._answer_orders(lambda order: self._distribute(client, flag.name, held, order))
        with suppress(Exception):
            flag.set()  # Dask cannot end a task that has begun, so tasks look at this
            client.close(timeout=2)

    def _answer_orders(self, answer: Callable[[_Order], list[Any]] | Exception) -> None:
        while not self._halt.is_set():
            with suppress(Empty):
                order = self._orders.get(timeout=POLL)
                try:
                    if isinstance(answer, Exception):
                        raise answer
                    order[-1].set_result(answer(order))
                except Exception as error:
                    order[-1].set_exception(error)

    def _distribute(self, client: Any, flag: str, held: dict[Any, Any], order: _Order) -> list[Any]:
        parts, request, control, _ = order
        with warnings.catch_warnings():
            # A part goes in a task, however large, as scattered data would be lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            held |= {
                part: client.submit(hold_part, part, __version__, pure=False) for part in parts if part not in held
            }
        settings = {"request": request, "tolerance": control.tolerance, "seed": control.seed, "flag_name": flag}
        futures = client.map(work_remotely, [held[part] for part in parts], pure=False, **settings)
        counted_at = had_workers_at = time.monotonic()
        while not all(future.done() for future in futures):
            if self._halt.wait(_QUICK_POLL) or client.status != "running":
                raise ConnectionError("it was lost")
            if (now := time.monotonic()) > counted_at + 1:
                counted_at, had_workers_at = now, now if client.nthreads() else had_workers_at
                if now > had_workers_at + cluster.PATIENCE:
                    raise ConnectionError("it has no workers")
        if any(future.cancelled() for future in futures):
            raise ConnectionError("it was lost")
        return list(client.gather(futures))
