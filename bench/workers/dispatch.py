"""Hand out jobs in batches, sized by how long recent jobs took."""

import queue
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, Protocol

from chorebench.bench.workers.job import Job, Outcome
from chorebench.bench.workers.lane import BATCH_SECONDS
from chorebench.bench.workers.provenance import machine
from chorebench.solvers.task import Status

MAX_BATCH_JOBS, MAX_BATCH_BYTES = 400, 1 << 20
TICK = 0.1


class Done(NamedTuple):
    job: Job
    outcome: Outcome
    machine: str  # JSON: the versions and the hardware that ran it


class BatchEnd(NamedTuple):
    left: list[Job]
    lost: bool = False  # its whole worker died


Events = queue.SimpleQueue[Done | BatchEnd | BaseException]


class Backend(Protocol):
    events: Events

    def capacity(self) -> int:
        """How many batches should be out at once."""

    def submit(self, batch: list[Job]) -> None: ...

    def close(self) -> None:
        """Stop at once, and leave no process behind."""


def dispatch(jobs: Iterator[Job], backend: Backend) -> Iterator[Done | None]:
    """Every job's outcome, in any order, and None while nothing happens."""
    waiting, suspects = deque[Job](), deque[Job]()
    out, typical, on_trial = 0, BATCH_SECONDS, False
    while True:
        while not on_trial and out < backend.capacity():
            size = min(1 + int(BATCH_SECONDS / 4 / typical), MAX_BATCH_JOBS)
            if not (batch := list(islice(_next_jobs(waiting, jobs), size))):
                break
            backend.submit(batch)
            out += 1
        if not out and suspects:  # alone, a job has nobody else to blame
            backend.submit([suspects.popleft()])
            out, on_trial = 1, True
        if not out:
            return
        try:
            event = backend.events.get(timeout=TICK)
        except queue.Empty:
            backend.capacity()  # which notices a scheduler that has stopped answering
            yield None
            continue
        if isinstance(event, BaseException):
            raise event
        if isinstance(event, Done):
            typical += (min(event.outcome.seconds + 1e-4, BATCH_SECONDS) - typical) / 8
            yield event
            continue
        if event.lost and on_trial:
            lost = Outcome(Status.ERROR.value, 0.0, message="its whole worker died, twice")
            yield Done(event.left[0], lost, machine())
        else:
            (suspects if event.lost or on_trial else waiting).extendleft(reversed(event.left))
        out, on_trial = out - 1, False


def _next_jobs(waiting: deque[Job], jobs: Iterator[Job]) -> Iterator[Job]:
    size = 0
    while size < MAX_BATCH_BYTES and (job := waiting.popleft() if waiting else next(jobs, None)):
        size += len(job.content)
        yield job
