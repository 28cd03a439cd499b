"""The backend that sends batches to a Dask cluster. `cluster_worker` is what runs there."""

import logging
import math
import pickle
import queue
import sys
import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from functools import partial
from time import perf_counter
from typing import Any

from chorebench.bench.workers.cluster_worker import (
    SETUP_KEY,
    Parcel,
    check_python,
    run_batch,
    stop_run,
)
from chorebench.bench.workers.dispatch import BatchEnd, Done, Events
from chorebench.bench.workers.job import Job, Setup
from chorebench.models.errors import InputError, import_extra

CONNECT_SECONDS = 10
RECOUNT_SECONDS = 2  # Workers come and go, so they are counted again this often.
QUIET_SECONDS = 10  # The user is told of a scheduler that has been silent for this long.
PATIENCE_SECONDS = 110  # If it stays silent for this much longer, the run gives up.
CLOSING_SECONDS = 2
# The run gives up when every batch that is out has failed, on average, so many times in a row.
MAX_FAILURES = 5


class ClusterBackend:
    def __init__(self, setup: Setup, scheduler: Any) -> None:
        """``scheduler`` is an address, or a client that stays the caller's."""
        self.events: Events = queue.SimpleQueue()
        self._run = uuid.uuid4().hex
        self._unsent_setup: bytes | None = pickle.dumps(setup)
        self._owns_client = isinstance(scheduler, str)
        self._client = scheduler
        # If connecting fails, the silence ends at once. Otherwise it lasts until `close`.
        with ExitStack() as silence:
            if self._owns_client:
                self._client = _connect(scheduler, silence)
            self._silence = silence.pop_all()
        if not hasattr(self._client, "nthreads"):
            raise InputError("the scheduler must be an address or a dask.distributed Client")
        self._futures: set[Any] = set()
        self._checked_workers: set[str] | None = None  # It is None until the first check.
        self._threads: int | None = None  # It is None until the first count.
        self._counted_at = -math.inf
        self._failures_in_a_row = 0

    def capacity(self) -> int:
        if perf_counter() > self._counted_at + RECOUNT_SECONDS:
            self._count_threads()
        return self._most_batches

    def submit(self, batch: list[Job]) -> None:
        if self._unsent_setup is not None:
            # It is sent once, and not with each batch, as it may hold a large program.
            self._ask(self._client.set_metadata, [self._run, SETUP_KEY], self._unsent_setup)
            self._unsent_setup = None
        future = self._ask(self._client.submit, run_batch, self._run, Parcel(batch), pure=False)
        self._futures.add(future)
        future.add_done_callback(partial(self._collect, batch))

    def close(self) -> None:
        """No step is awaited for long, because the scheduler may be what has failed."""
        futures = list(self._futures)
        self._futures = set()
        wait([_in_background(partial(self._clear_up, futures))], CLOSING_SECONDS)
        if self._owns_client:
            wait([_in_background(partial(self._client.close, timeout=1))], CLOSING_SECONDS)
        self._silence.close()

    @property
    def _most_batches(self) -> int:
        """Each thread has one batch to work on, and the next one at hand."""
        return 2 * (self._threads or 0) + 1

    def _count_threads(self) -> None:
        threads_by_worker = self._ask(self._client.nthreads)
        if self._checked_workers is None or not self._checked_workers.issuperset(threads_by_worker):
            versions = self._ask(self._client.get_versions, packages=["chorebench"])
            _check_versions(versions)
            self._checked_workers = set(versions["workers"])
        threads = sum(threads_by_worker.values())
        if threads == 0 and self._threads != 0:
            print("Waiting for Dask workers.", file=sys.stderr)
        self._threads = threads
        self._counted_at = perf_counter()

    def _clear_up(self, futures: list[Any]) -> None:
        self._client.cancel(futures)
        if self._checked_workers is not None:
            self._client.run(stop_run, self._run, on_error="ignore", callback_timeout=1)
            self._client.set_metadata(self._run, {})

    def _ask(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Call a method of the client, which would wait for a silent scheduler for ever."""
        with suppress(OSError):
            if self._client.status == "running":
                return _awaited(_in_background(partial(request, *arguments, **options)))
        raise InputError("the connection to the scheduler is lost; run again to resume")

    def _collect(self, batch: list[Job], future: Any) -> None:
        """Dask calls this, on a thread of its own, when a batch has ended in any way."""
        if future not in self._futures:
            return  # The backend has been closed.
        undone = dict(enumerate(batch))
        is_lost = False
        try:
            report = future.result()
        except InputError as error:
            self.events.put(error)
        except BaseException as error:
            is_lost = type(error).__name__ == "KilledWorker"
            self._count_failure(error)
        else:
            self._failures_in_a_row = 0
            if report is None:
                is_lost = True
            else:
                for position, outcome in report.outcomes:
                    self.events.put(Done(undone.pop(position), outcome, report.machine))
        self._futures.discard(future)
        self.events.put(BatchEnd(list(undone.values()), is_lost))

    def _count_failure(self, error: BaseException) -> None:
        self._failures_in_a_row += 1
        if self._failures_in_a_row > MAX_FAILURES * self._most_batches:
            cause = f"{type(error).__name__}: {error}"
            self.events.put(InputError(f"the Dask workers keep failing ({cause})"))


def _connect(address: str, silence: ExitStack) -> Any:
    """Dask logs a lost link as tracebacks, so it is kept quiet until ``silence`` is closed."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    mismatch = distributed.versions.VersionMismatchWarning
    silence.enter_context(warnings.catch_warnings(action="ignore", category=mismatch))
    for name in ("distributed", "distributed.client"):
        logger = logging.getLogger(name)
        silence.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """Make the call on a daemon thread. An executor's thread could keep the program from ending."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _awaited(answer: Future[Any]) -> Any:
    if not wait([answer], QUIET_SECONDS).done:
        print("The Dask scheduler does not answer; waiting for it.", file=sys.stderr)
        if not wait([answer], PATIENCE_SECONDS).done:
            raise InputError("the Dask scheduler has stopped answering; run again to resume")
    return answer.result()


def _check_versions(versions: dict[str, Any]) -> None:
    """Refuse a scheduler or a worker that could not run our jobs."""
    _check_member("the Dask scheduler", versions["scheduler"])
    for address, found in versions["workers"].items():
        _check_member(f"the Dask worker {address}", found)


def _check_member(who: str, found: dict[str, Any]) -> None:
    major, minor, *_ = found["host"]["python"].split(".")
    check_python(who, (int(major), int(minor)), sys.version_info[:2])
    if not found["packages"].get("chorebench"):
        raise InputError(
            f"{who} has no chorebench; install it there, as the scheduler and every worker need it"
        )
