"""One core's share of a run: it does a batch of jobs, one at a time."""

import pickle
import threading
from collections.abc import Iterable, Iterator
from time import perf_counter

from chorebench.bench.workers.job import Job, Outcome, Setup
from chorebench.bench.workers.process import Process
from chorebench.models.criteria import Criterion
from chorebench.solvers.solver import Solver

BATCH_SECONDS = 0.25  # after that, the rest of a batch is handed back, for idle lanes to share


def setup_for(
    solvers: Iterable[Solver],
    time_limit: float,
    memory_limit: int | None = None,
    criteria: Iterable[Criterion] = (),
) -> Setup:
    """A user's function has a process to itself, where it can harm no other solver."""
    members: dict[str, list[tuple[Solver, str]]] = {}
    for solver in solvers:
        group = solver.name if solver.by_user else ""
        members.setdefault(group, []).append((solver, solver.load.fingerprint()))
    groups = {solver.name: group for group, pairs in members.items() for solver, _ in pairs}
    pickled = {group: pickle.dumps(pairs) for group, pairs in members.items()}
    by_name = pickle.dumps({criterion.name: criterion for criterion in criteria})
    return Setup(groups, pickled, by_name, time_limit, memory_limit)


class Lane:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._closed, self._lock = setup, False, threading.Lock()
        self._processes: dict[str, Process] = {}

    def run(self, batch: list[Job]) -> Iterator[tuple[int, Outcome]]:
        """Outcomes, with the positions of their jobs. At least one job is done."""
        groups = [self._setup.groups[job.solver] for job in batch]
        until = perf_counter() + BATCH_SECONDS
        for group in dict.fromkeys(groups):
            positions = [k for k, own in enumerate(groups) if own == group]
            with self._lock:
                if self._closed:
                    return
                if group not in self._processes or self._processes[group].ended:
                    self._processes[group] = Process(self._setup, group)
            jobs = [batch[k] for k in positions]
            for k, outcome in enumerate(self._processes[group].run(jobs, until - perf_counter())):
                if self._closed:  # the job did not fail; it was stopped
                    return
                yield positions[k], outcome
            if perf_counter() > until:
                return

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes.values():
            process.kill()
