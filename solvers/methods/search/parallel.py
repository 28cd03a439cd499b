"""One pass on several threads, in a way that repeats exactly.

A *job* searches one subtree for a fixed amount of work. It has its own copy of all that a kernel
writes, so its result depends only on what it was given. Results are taken in the order in which
their jobs were started, never in that in which they end. Only then are incumbents and pseudo-costs
exchanged, subtrees split, and new jobs started. So the clock decides nothing but who waits.

More jobs are under way than there are threads, so that a thread whose job ends early finds another.
"""

import contextvars
import math
import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

from chorebench.solvers.contract.monitor import Monitor
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.kernels.encoding import encode
from chorebench.solvers.methods.kernels.problem import Array
from chorebench.solvers.methods.kernels.running import WATCH_EVERY
from chorebench.solvers.methods.search.subtrees import (
    DESCENTS_PER_CALL,
    Goal,
    Pass,
    Subtree,
    Visit,
    visit_subtree,
)
from chorebench.solvers.methods.search.tree import SharedByPasses

JOBS_PER_THREAD = 1.5  # With more, the search strays further from the depth-first order.
# Every job first follows its path down. Long jobs waste less on that. Short ones pass on news
# sooner, and leave threads idle for less long at the start and the end of a pass.
LEAST_JOB = 1e6  # work, times the number of threads, so that Python can keep them all supplied
LEAST_NODES = 8  # of a job, since the node at which it pauses is later bounded again from scratch
JOBS_PER_PASS = 8  # for each thread, so that jobs grow with the pass
JOBS_PER_TURN = 2  # at least, for each thread
DESCENTS_WHILE_IDLE = 1.5  # while some thread waits for a subtree to be split off


class _Job(NamedTuple):
    subtree: Subtree
    work: int
    pseudo_costs_before: Array
    pseudo_costs: Array
    visit: Future[Visit]


class Jobs:
    """The jobs of one pass during one turn. On leaving its block, those still running are dropped.

    Attributes:
        elapsed_work: The work of the finished jobs, each divided by the threads that were busy.
    """

    def __init__(
        self, task: Task, current: Pass, shared: SharedByPasses, cores: threading.Semaphore
    ) -> None:
        """A job runs only while it holds one of the ``cores``."""
        self.elapsed_work = 0.0
        self._task = task
        self._pass = current
        self._pseudo_costs = shared.pseudo_costs
        self._cores = cores
        self._most_jobs = math.ceil(JOBS_PER_THREAD * task.threads)
        self._under_way: deque[_Job] = deque()
        self._started = 0
        self._clock = task.clock.part(math.inf)
        self._pool = ThreadPoolExecutor(self._most_jobs)
        self._on_exit = ExitStack()

    def __enter__(self) -> Self:
        self._on_exit.enter_context(self._task.clock.catching_interrupt())
        self._on_exit.enter_context(self._pool)
        return self

    def __exit__(self, *_: object) -> None:
        self._clock.limit = 0
        self._on_exit.close()
        if self._under_way:  # Their paths have moved on, and what they found is lost.
            self._pass.restart()

    def next_subtree(self, turn: float) -> Subtree | None:
        """The subtree for a further job, if a turn of so much work for each thread has room."""
        threads = self._task.threads
        promised = sum(job.work for job in self._under_way) / threads
        is_spent = self.elapsed_work + promised >= turn and self._started >= threads
        if is_spent or len(self._under_way) == self._most_jobs or self._task.clock.expired():
            return None
        self._split()
        return next(iter(self._waiting()), None)

    def start(self, subtree: Subtree, goal: Goal, shared: SharedByPasses, turn: float) -> None:
        encode(goal.task.problem)  # Otherwise several threads would each work this out.
        own_task = replace(goal.task, clock=self._clock, monitor=Monitor())
        own_shared = shared._replace(
            pseudo_costs=shared.pseudo_costs.copy(),
            root_basis=tuple(part.copy() for part in shared.root_basis),
        )
        subtree.shorten_the_descent()
        if 2 * subtree.depth > len(subtree.path):  # A full path would end the job early.
            subtree.double_the_room()
        work = self._pass.watched_budget(self._work_for_a_job(turn))
        descents = DESCENTS_WHILE_IDLE if self._has_idle_threads else DESCENTS_PER_CALL
        # The context says whether kernels are interpreted.
        in_context = contextvars.copy_context().run
        own_goal = goal._replace(task=own_task)
        search = partial(self._visit, subtree, own_goal, own_shared, work, descents)
        visit = self._pool.submit(in_context, search)
        job = _Job(subtree, work, shared.pseudo_costs.copy(), own_shared.pseudo_costs, visit)
        self._under_way.append(job)
        self._started += 1

    def oldest_result(self) -> Visit | None:
        """Wait for the job that was started first. None if no job is under way."""
        if not self._under_way:
            return None
        busy_threads = min(len(self._under_way), self._task.threads)
        job = self._under_way.popleft()
        monitor = self._task.monitor
        monitor.tell()
        while not wait([job.visit], WATCH_EVERY).done:
            monitor.tell()
        visit = job.visit.result()

        monitor.statistics.nodes += visit.run.nodes
        self.elapsed_work += visit.run.work / busy_threads
        for name in ("gain", "seen"):
            self._pseudo_costs[name] += job.pseudo_costs[name] - job.pseudo_costs_before[name]
        return visit

    def _visit(
        self, subtree: Subtree, goal: Goal, shared: SharedByPasses, work: int, descents: float
    ) -> Visit:
        with self._cores:
            return visit_subtree(subtree, self._pass.bound_kind, goal, shared, work, descents)

    def _waiting(self) -> list[Subtree]:
        taken = {job.subtree for job in self._under_way}
        return [subtree for subtree in self._pass.subtrees if subtree not in taken]

    def _split(self) -> None:
        """Split off the highest pending sides, until there is a subtree for every job."""
        subtrees = self._pass.subtrees
        while len(subtrees) < self._most_jobs:
            depths = {}
            for subtree in self._waiting():
                depth = subtree.highest_pending()
                if depth is not None:
                    depths[subtree] = depth
            if not depths:
                return
            donor = min(depths, key=depths.__getitem__)
            # Safeguard: a side that is split off stays in the pass.
            subtrees.insert(subtrees.index(donor) + 1, donor.split_off(depths[donor]))

    @property
    def _has_idle_threads(self) -> bool:
        return len(self._pass.subtrees) < self._task.threads

    def _work_for_a_job(self, turn: float) -> int:
        current = self._pass
        threads = self._task.threads
        work_of_the_pass = current.least_work
        if not self._has_idle_threads:
            work_of_the_pass = max(current.work, current.least_work)
        wanted = min(work_of_the_pass / (JOBS_PER_PASS * threads), turn / JOBS_PER_TURN)
        least = max(LEAST_JOB * threads, LEAST_NODES * current.work_per_node)
        return int(min(max(wanted, least), turn))
