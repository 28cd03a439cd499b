"""A lane is one core's share of a run. It does a batch of jobs, one at a time."""

import pickle
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from time import perf_counter

from chorebench.bench.workers.job import Job, Outcome, Setup
from chorebench.bench.workers.process import WorkerProcess
from chorebench.models.criteria import Criterion
from chorebench.models.objectives.catalogue import NamedObjective
from chorebench.solvers.contract.solver import Solver

# After this long, the rest of a batch is handed back, for idle lanes to share.
BATCH_SECONDS = 0.25

_BUILT_IN_GROUP = ""


def setup_for(
    solvers: Iterable[Solver],
    time_limit: float,
    memory_limit: int | None = None,
    criteria: Iterable[Criterion] = (),
    objectives: Iterable[NamedObjective] = (),
) -> Setup:
    """A user's solver has a process to itself, where it can harm no other."""
    group_by_solver: dict[str, str] = {}
    members: dict[str, list[tuple[Solver, str]]] = defaultdict(list)
    for solver in solvers:
        group = solver.name if solver.by_user else _BUILT_IN_GROUP
        group_by_solver[solver.name] = group
        members[group].append((solver, solver.load.fingerprint()))
    return Setup(
        groups=group_by_solver,
        solvers={group: pickle.dumps(listed) for group, listed in members.items()},
        criteria=pickle.dumps({criterion.name: criterion for criterion in criteria}),
        objectives=pickle.dumps({objective.name: objective for objective in objectives}),
        time_limit=time_limit,
        memory_limit=memory_limit,
    )


class Lane:
    """It keeps a worker process for each group of solvers. Another thread may close it."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._processes: dict[str, WorkerProcess] = {}
        self._is_closed = False
        self._lock = threading.Lock()

    def run(self, batch: list[Job]) -> Iterator[tuple[int, Outcome]]:
        """Outcomes, each after the position of its job. At least one job is done."""
        until = perf_counter() + BATCH_SECONDS
        for group, positions in self._positions_by_group(batch).items():
            process = self._process_for(group)
            if process is None:
                return
            jobs = [batch[position] for position in positions]
            for index, outcome in enumerate(process.run(jobs, until - perf_counter())):
                if self._is_closed:
                    return  # The job did not fail; it was stopped.
                yield positions[index], outcome
            if perf_counter() > until:
                return

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for process in self._processes.values():
            process.kill()

    def _positions_by_group(self, batch: list[Job]) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = defaultdict(list)
        for position, job in enumerate(batch):
            positions[self._setup.groups[job.solver]].append(position)
        return positions

    def _process_for(self, group: str) -> WorkerProcess | None:
        """A living process, or None once the lane is closed."""
        with self._lock:
            if self._is_closed:
                return None
            if group not in self._processes or self._processes[group].has_ended:
                self._processes[group] = WorkerProcess(self._setup, group)
            return self._processes[group]
