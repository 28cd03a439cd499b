"""Lanes on this machine."""

import os
import queue
import threading

from chorebench.bench.workers.dispatch import BatchEnd, Done, Events
from chorebench.bench.workers.job import Job, Setup
from chorebench.bench.workers.lane import Lane
from chorebench.bench.workers.provenance import machine
from chorebench.models.errors import InputError, quoted

MAX_WORKERS = 4096


def worker_count(jobs: int | None) -> int:
    """As many as were asked for, or one for each core that this process may use."""
    if jobs is not None:
        if not (isinstance(jobs, int) and 1 <= jobs <= MAX_WORKERS):
            raise InputError(
                f"jobs must be a whole number from 1 to {MAX_WORKERS}, not {quoted(jobs)}"
            )
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalBackend:
    def __init__(self, setup: Setup, workers: int) -> None:
        self.events: Events = queue.SimpleQueue()
        self._batches: queue.SimpleQueue[list[Job]] = queue.SimpleQueue()
        self._lanes = [Lane(setup) for _ in range(workers)]
        for lane in self._lanes:
            threading.Thread(target=self._work, args=(lane,), daemon=True).start()

    def capacity(self) -> int:
        return len(self._lanes) + 1

    def submit(self, batch: list[Job]) -> None:
        self._batches.put(batch)

    def close(self) -> None:
        for lane in self._lanes:
            lane.close()
            self._batches.put([])

    def _work(self, lane: Lane) -> None:
        try:
            while batch := self._batches.get():
                left = dict(enumerate(batch))
                for position, outcome in lane.run(batch):
                    self.events.put(Done(left.pop(position), outcome, machine()))
                self.events.put(BatchEnd(list(left.values())))
        except Exception as error:
            self.events.put(error)
