"""Runs jobs on a Dask cluster, which gives a lost worker's jobs to the others."""

import logging
import re
import ssl
import threading
import time
import uuid
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from typing import Any

from saddlepoint import __version__
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.process.supervisor import Finished
from saddlepoint.solvers.studies.executor import POLL, ClusterLostError, Finishes, OnStart
from saddlepoint.solvers.studies.remote import solve_remotely

CONNECTING = 5.0  # seconds
PATIENCE = 30.0  # seconds without any worker
_JOBS_PER_THREAD = 2  # few, since every job carries the model's tables
_LAST_PORT = 65_535
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:]+\]):([0-9]{1,5})")
_TLS_SETTINGS = "`ca-file`, `client.cert` and `client.key` under `distributed.comm.tls` in Dask's configuration"
_News = SimpleQueue[tuple[int, Finished] | Exception]


class Cluster:
    def __init__(self, address: str) -> None:
        self._address = address.strip()
        self._is_tls = self._address.startswith("tls://")
        if not (match := _ADDRESS.fullmatch(self._address)) or int(match[1]) > _LAST_PORT:
            raise fault(f"`{address[:60]}` is not a scheduler's address; write it as `tcp://HOST:8786`.")
        if find_spec("distributed") is None:
            raise fault("a cluster needs Dask, which is not installed; run `pip install 'saddlepoint[cluster]'`.")

    def run(self, jobs: Mapping[int, Job], stop: threading.Event, on_start: OnStart = lambda _: None) -> Finishes:
        """The network is left to a thread, so that Stop never waits for a scheduler that does not answer."""
        news: _News = SimpleQueue()
        halt = threading.Event()
        thread = threading.Thread(target=self._run_client, args=(jobs, news, halt, on_start), daemon=True)
        thread.start()
        try:
            while not stop.is_set() and (thread.is_alive() or not news.empty()):
                with suppress(Empty):
                    if isinstance(item := news.get(timeout=POLL), Exception):
                        raise item
                    yield item
        finally:
            halt.set()
            thread.join(1)

    def connect(self) -> tuple[Any, Any]:
        """A client, and the flag that stops its tasks."""
        dask: Any = import_module("distributed")
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its tracebacks become our one sentence
        self._check_tls(dask)
        try:
            client = dask.Client(self._address, timeout=CONNECTING, set_as_default=False)
        except Exception as error:
            raise self._explain_refusal(error) from None
        return client, dask.Event(f"saddlepoint-stop-{uuid.uuid4().hex}", client)

    def _check_tls(self, dask: Any) -> None:
        """What is wrong with this machine's settings is known before any connection is tried."""
        try:
            settings = dask.Security().get_connection_args("client")
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise fault(f"Dask's TLS settings cannot be used ({reason}); check {_TLS_SETTINGS}.") from None
        if self._is_tls and settings["ssl_context"] is None:
            raise fault(f"`{self._address}` needs TLS, and Dask has no certificates here; set {_TLS_SETTINGS}.")
        if not self._is_tls and settings["require_encryption"]:
            raise fault(f"Dask is set to require TLS, which `{self._address}` does not use; begin it with `tls://`.")

    def _explain_refusal(self, error: Exception) -> InputError:
        cause: BaseException | None = error
        while cause and not isinstance(cause, ssl.SSLError) and "TLS" not in str(cause):
            cause = cause.__cause__ or cause.__context__
        if cause and self._is_tls:
            return fault(
                f"the TLS handshake with `{self._address}` failed; check that it uses TLS, and {_TLS_SETTINGS}."
            )
        tls = "that it accepts your certificate" if self._is_tls else "whether it needs `tls://`"
        return fault(f"no Dask scheduler answers at `{self._address}`; check the address, that it runs, and {tls}.")

    def _run_client(self, jobs: Mapping[int, Job], news: _News, halt: threading.Event, on_start: OnStart) -> None:
        try:
            client, flag = self.connect()
        except InputError as error:
            news.put(error)
            return
        try:
            self._distribute(client, flag.name, jobs, news, halt, on_start)
            if halt.is_set():
                flag.set()  # Dask cannot end a task that has begun, so tasks look at this
        except Exception as error:
            news.put(error if isinstance(error, InputError) else self._lost("was lost"))
        finally:
            with suppress(Exception):
                client.close(timeout=2)

    def _distribute(
        self, client: Any, flag: str, jobs: Mapping[int, Job], news: _News, halt: threading.Event, on_start: OnStart
    ) -> None:
        waiting, submitted = deque(jobs), dict[int, Any]()
        threads, counted_at, had_workers_at = 0, -1.0, time.monotonic()
        while (waiting or submitted) and not halt.wait(0.01):
            if client.status != "running":
                raise self._lost("was lost")
            if (now := time.monotonic()) > counted_at + 1:
                threads, counted_at = sum(client.nthreads().values()), now
                had_workers_at = now if threads else had_workers_at
            if now > had_workers_at + PATIENCE:
                raise self._lost("has no workers")
            while waiting and len(submitted) < _JOBS_PER_THREAD * threads:
                key = waiting.popleft()
                on_start(key)
                submitted[key] = client.submit(solve_remotely, (jobs[key], __version__, flag), pure=False)
            for key in [key for key, future in submitted.items() if future.done()]:
                news.put((key, self._collect(submitted.pop(key), jobs[key])))

    def _collect(self, future: Any, job: Job) -> Finished:
        if future.cancelled():
            raise self._lost("was lost")
        if future.status != "error":
            return Finished(*future.result())
        error = future.exception()
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:160]
        return Finished(job, Result(Status.ERROR, f"The cluster could not solve this point ({cause}); solve it alone."))

    def _lost(self, what: str) -> ClusterLostError:
        return ClusterLostError(*fault(f"the cluster at `{self._address}` {what}; mend it, then resume.").diagnostics)
