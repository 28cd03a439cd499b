"""Lanes on Dask workers. Each thread of a Dask worker watches processes of its own."""

import logging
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

from chorebench.bench.workers.dispatch import BatchEnd, Done, Events
from chorebench.bench.workers.job import Job, Outcome, Setup
from chorebench.bench.workers.lane import Lane
from chorebench.bench.workers.provenance import machine
from chorebench.models.errors import InputError, import_extra

CONNECT_SECONDS, RECOUNT_SECONDS = 10, 2
# A scheduler that is silent this long is announced; this much longer, and it is given up.
QUIET_SECONDS, PATIENCE_SECONDS = 10, 110
MAX_LOSSES = 5  # each is a batch that Dask itself gave up on

_SETUP = "setup"  # its key in the scheduler's metadata
_lanes: dict[tuple[str, int], Lane] = {}  # on a Dask worker, by run and thread
_stopped: set[str] = set()


class ClusterBackend:
    def __init__(self, setup: Setup, scheduler: Any) -> None:
        self.events: Events = queue.SimpleQueue()
        self._run, self._owned = uuid.uuid4().hex, isinstance(scheduler, str)
        self._unsent = pickle.dumps(setup)
        with ExitStack() as connecting:
            self._client = _connect(scheduler, connecting) if self._owned else scheduler
            self._quiet = connecting.pop_all()
        if not hasattr(self._client, "nthreads"):
            raise InputError("the scheduler must be an address or a dask.distributed Client")
        self._futures: set[Any] = set()
        self._checked: set[str] = set()
        self._threads, self._counted, self._losses = -1, -float("inf"), 0

    def capacity(self) -> int:
        if perf_counter() > self._counted + RECOUNT_SECONDS:
            by_worker = self._ask(self._client.nthreads)
            if not self._checked or not self._checked.issuperset(by_worker):
                self._checked = _check_versions(
                    self._ask(self._client.get_versions, packages=["chorebench"])
                )
            threads = sum(by_worker.values())
            if threads == 0 != self._threads:
                print("Waiting for Dask workers.", file=sys.stderr)
            self._threads, self._counted = threads, perf_counter()
        return 2 * self._threads + 1

    def submit(self, batch: list[Job]) -> None:
        if self._unsent:  # once, as it may hold a large program
            self._ask(self._client.set_metadata, [self._run, _SETUP], self._unsent)
            self._unsent = b""
        future = self._ask(self._client.submit, _run_batch, self._run, _Opaque(batch), pure=False)
        self._futures.add(future)
        future.add_done_callback(partial(self._collect, batch))

    def close(self) -> None:
        futures, self._futures = list(self._futures), set()

        def clear_up() -> None:
            self._client.cancel(futures)
            if self._checked:
                self._client.run(_stop, self._run, on_error="ignore", callback_timeout=1)
                self._client.set_metadata(self._run, {})

        wait([_in_background(clear_up)], 2)  # the scheduler may be what failed
        if self._owned:
            wait([_in_background(partial(self._client.close, timeout=1))], 2)
        self._quiet.close()

    def _ask(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        with suppress(OSError):
            if self._client.status == "running":
                answer = _in_background(partial(request, *arguments, **options))
                if not wait([answer], QUIET_SECONDS).done:
                    print("The Dask scheduler does not answer; waiting for it.", file=sys.stderr)
                    if not wait([answer], PATIENCE_SECONDS).done:
                        raise InputError(
                            "the Dask scheduler has stopped answering; run again to resume"
                        )
                return answer.result()
        raise InputError("the connection to the scheduler is lost; run again to resume")

    def _collect(self, batch: list[Job], future: Any) -> None:
        if future not in self._futures:
            return
        left, lost = dict(enumerate(batch)), False
        try:
            outcomes, ran_on = future.result()
            lost = outcomes is None
            for position, outcome in outcomes or ():
                self.events.put(Done(left.pop(position), outcome, ran_on))
            self._losses = 0
        except InputError as error:
            self.events.put(error)
        except BaseException as error:
            self._losses, lost = self._losses + 1, type(error).__name__ == "KilledWorker"
            if self._losses > MAX_LOSSES * (2 * self._threads + 1):
                cause = f"{type(error).__name__}: {error}"
                self.events.put(InputError(f"the Dask workers keep failing ({cause})"))
        self._futures.discard(future)
        self.events.put(BatchEnd(list(left.values()), lost))


class _Opaque:
    """Dask looks inside lists and tuples for its own keys; it leaves this alone."""

    def __init__(self, batch: list[Job]) -> None:
        self.batch, self.python = batch, sys.version_info[:2]


def _connect(address: str, quiet: ExitStack) -> Any:
    """Dask logs a lost link as tracebacks, so it is silenced until ``quiet`` is closed."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    mismatch = distributed.versions.VersionMismatchWarning
    quiet.enter_context(warnings.catch_warnings(action="ignore", category=mismatch))
    for logger in map(logging.getLogger, ("distributed", "distributed.client")):
        quiet.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """On a thread that cannot keep the program from ending, as an executor's would."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _check_versions(versions: dict[str, Any]) -> set[str]:
    """Refuse a scheduler or a worker that could not run our jobs. Returns all that were checked."""
    workers = {f"the Dask worker {address}": each for address, each in versions["workers"].items()}
    for who, found in ({"the Dask scheduler": versions["scheduler"]} | workers).items():
        _check_python(
            who, tuple(map(int, found["host"]["python"].split(".")[:2])), sys.version_info[:2]
        )
        if not found["packages"].get("chorebench"):
            raise InputError(
                f"{who} has no chorebench; install it there, "
                "as the scheduler and every worker need it"
            )
    return {"scheduler", *versions["workers"]}


def _check_python(who: str, theirs: tuple[int, ...], ours: tuple[int, ...]) -> None:
    if theirs != ours:
        raise InputError(
            f"{who} runs Python {theirs[0]}.{theirs[1]}, but this run has {ours[0]}.{ours[1]}; "
            "use the same everywhere"
        )


def _run_batch(run: str, work: _Opaque) -> tuple[list[tuple[int, Outcome]] | None, str]:
    """None if Dask is trying it again after a worker died with it: it might kill this one too."""
    from distributed import get_client, get_worker

    _check_python("a Dask worker", sys.version_info[:2], work.python)
    client, key = get_client(), [run, get_worker().get_current_task()]
    if client.get_metadata(key, False):
        return None, ""
    client.set_metadata(key, True)
    own = run, threading.get_ident()
    if (lane := _lanes.get(own)) is None:
        lane = _lanes[own] = Lane(pickle.loads(client.get_metadata([run, _SETUP])))
    return [] if run in _stopped else list(lane.run(work.batch)), machine()


def _stop(run: str) -> None:
    _stopped.add(run)
    for key in [key for key in list(_lanes) if key[0] == run]:
        _lanes.pop(key).close()
