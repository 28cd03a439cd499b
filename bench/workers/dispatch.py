"""Hand out jobs in batches, sized by how long recent jobs took."""

import queue
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from chorebench.bench.workers.job import Job, Outcome
from chorebench.bench.workers.lane import BATCH_SECONDS
from chorebench.bench.workers.provenance import machine
from chorebench.solvers.contract.task import Status

MAX_BATCH_JOBS = 400
MAX_BATCH_BYTES = 1 << 20
TICK = 0.1  # This is the longest time, in seconds, for which the caller hears nothing.

# A batch is planned to take a part of its time, so that most batches are done whole.
_PLANNED_SECONDS = BATCH_SECONDS / 4
_OVERHEAD_SECONDS = 1e-4  # Each job costs about this much besides its solve.
_WEIGHT_OF_THE_LATEST_JOB = 1 / 8


class Done(NamedTuple):
    job: Job
    outcome: Outcome
    machine: str  # This is JSON, with the versions and the hardware that ran the job.


class BatchEnd(NamedTuple):
    undone: list[Job]
    lost: bool = False  # Whether a cluster's whole worker died with the batch.


Events = queue.SimpleQueue[Done | BatchEnd | BaseException]


class Backend(Protocol):
    """Where jobs run: on this machine, or on a cluster."""

    events: Events

    def capacity(self) -> int:
        """How many batches should be out at once."""

    def submit(self, batch: list[Job]) -> None:
        """Have the batch run. Its events are a `Done` for some of its jobs, and a `BatchEnd`."""

    def close(self) -> None:
        """Stop at once, and leave no process behind."""


def dispatch(jobs: Iterator[Job], backend: Backend) -> Iterator[Done | None]:
    """Every job's outcome, in any order, and None while nothing happens."""
    return _Dispatcher(jobs, backend).outcomes()


class _Dispatcher:
    """It keeps the backend busy, and hands out again whatever comes back undone.

    When a whole worker dies, any job of its batch may be the cause. Those jobs become suspects.
    At the end each is tried alone, and one that kills its worker again gets an error.
    """

    def __init__(self, jobs: Iterator[Job], backend: Backend) -> None:
        self._new_jobs = jobs
        self._backend = backend
        self._handed_back: deque[Job] = deque()
        self._suspects: deque[Job] = deque()
        self._is_trying_a_suspect = False
        self._batches_out = 0
        self._typical_seconds = BATCH_SECONDS

    def outcomes(self) -> Iterator[Done | None]:
        while True:
            self._hand_out()
            if self._batches_out == 0:
                return
            try:
                event = self._backend.events.get(timeout=TICK)
            except queue.Empty:
                self._backend.capacity()  # This notices a scheduler that has stopped answering.
                yield None
                continue
            if isinstance(event, BaseException):
                raise event
            if isinstance(event, Done):
                self._learn_from(event.outcome)
                yield event
            else:
                yield from self._end_batch(event)

    def _hand_out(self) -> None:
        while not self._is_trying_a_suspect and self._batches_out < self._backend.capacity():
            batch = self._next_batch()
            if not batch:
                break
            self._submit(batch)
        if self._batches_out == 0 and self._suspects:
            self._submit([self._suspects.popleft()])
            self._is_trying_a_suspect = True

    def _submit(self, batch: list[Job]) -> None:
        self._backend.submit(batch)
        self._batches_out += 1

    def _next_batch(self) -> list[Job]:
        most_jobs = min(1 + int(_PLANNED_SECONDS / self._typical_seconds), MAX_BATCH_JOBS)
        batch: list[Job] = []
        size = 0
        while len(batch) < most_jobs and size < MAX_BATCH_BYTES:
            job = self._next_job()
            if job is None:
                break
            batch.append(job)
            size += len(job.content)
        return batch

    def _next_job(self) -> Job | None:
        if self._handed_back:
            return self._handed_back.popleft()
        return next(self._new_jobs, None)

    def _learn_from(self, outcome: Outcome) -> None:
        """The typical time of a job is a moving average."""
        seconds = min(outcome.seconds + _OVERHEAD_SECONDS, BATCH_SECONDS)
        self._typical_seconds += (seconds - self._typical_seconds) * _WEIGHT_OF_THE_LATEST_JOB

    def _end_batch(self, end: BatchEnd) -> Iterator[Done]:
        if end.lost and self._is_trying_a_suspect:
            failure = Outcome(Status.ERROR.value, 0.0, message="its whole worker died, twice")
            yield Done(end.undone[0], failure, machine())
        elif end.lost or self._is_trying_a_suspect:
            self._suspects.extendleft(reversed(end.undone))
        else:
            self._handed_back.extendleft(reversed(end.undone))
        self._batches_out -= 1
        self._is_trying_a_suspect = False
