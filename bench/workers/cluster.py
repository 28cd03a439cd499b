"""Lanes on Dask workers. Each thread of a Dask worker watches processes of its own."""

import logging
import queue
import sys
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import Any

from chorebench.bench.workers.dispatch import BatchEnd, Done, Events
from chorebench.bench.workers.job import Job, Outcome, Setup
from chorebench.bench.workers.lane import Lane
from chorebench.bench.workers.provenance import machine
from chorebench.models.errors import InputError, import_extra

CONNECT_SECONDS, RECOUNT_SECONDS = 10, 2
MAX_LOSSES = 5  # each is a batch that Dask itself gave up on

_lanes: dict[tuple[str, int], Lane] = {}  # on a Dask worker, by run and thread
_stopped: set[str] = set()


class ClusterBackend:
    def __init__(self, setup: Setup, scheduler: Any) -> None:
        self.events: Events = queue.SimpleQueue()
        self._setup, self._run, self._owned = setup, uuid.uuid4().hex, isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owned else scheduler
        if not hasattr(self._client, "nthreads"):
            raise InputError("the scheduler must be an address or a dask.distributed Client")
        self._futures: set[Any] = set()
        self._threads, self._counted, self._losses = -1, -float("inf"), 0

    def capacity(self) -> int:
        if perf_counter() > self._counted + RECOUNT_SECONDS:
            threads = sum(self._ask(self._client.nthreads).values())
            if threads == 0 != self._threads:
                print("Waiting for Dask workers.", file=sys.stderr)
            self._threads, self._counted = threads, perf_counter()
        return 2 * self._threads + 1

    def submit(self, batch: list[Job]) -> None:
        work = _Opaque(self._setup, batch)
        future = self._ask(self._client.submit, _run_batch, self._run, work, pure=False)
        self._futures.add(future)
        future.add_done_callback(partial(self._collect, batch))

    def close(self) -> None:
        futures, self._futures = list(self._futures), set()
        with suppress(Exception):  # the scheduler may be what failed
            self._client.cancel(futures)
            self._client.run(_stop, self._run, on_error="ignore", callback_timeout=1)
        if self._owned:
            with suppress(Exception):
                self._client.close(timeout=1)

    def _ask(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        with suppress(OSError):
            if self._client.status == "running":
                return request(*arguments, **options)
        raise InputError("the connection to the scheduler is lost; run again to resume")

    def _collect(self, batch: list[Job], future: Any) -> None:
        if future not in self._futures:
            return
        left = dict(enumerate(batch))
        try:
            outcomes, ran_on = future.result()
            for position, outcome in outcomes:
                self.events.put(Done(left.pop(position), outcome, ran_on))
            self._losses = 0
        except InputError as error:
            self.events.put(error)
        except BaseException as error:
            self._losses += 1
            if self._losses > MAX_LOSSES * (2 * self._threads + 1):
                cause = f"{type(error).__name__}: {error}"
                self.events.put(InputError(f"the Dask workers keep failing ({cause})"))
        self._futures.discard(future)
        self.events.put(BatchEnd(list(left.values())))


class _Opaque:
    """Dask looks inside lists and tuples for its own keys; it leaves this alone."""

    def __init__(self, setup: Setup, batch: list[Job]) -> None:
        self.setup, self.batch = setup, batch


def _connect(address: str) -> Any:
    distributed = import_extra("distributed", "dask", "--scheduler")
    for logger in ("distributed", "distributed.client"):  # they log a lost link as tracebacks
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _run_batch(run: str, work: _Opaque) -> tuple[list[tuple[int, Outcome]], str]:
    lane = _lanes.setdefault((run, threading.get_ident()), Lane(work.setup))
    return [] if run in _stopped else list(lane.run(work.batch)), machine()


def _stop(run: str) -> None:
    _stopped.add(run)
    for key in [key for key in list(_lanes) if key[0] == run]:
        _lanes.pop(key).close()
