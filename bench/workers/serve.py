"""The worker process. It reads messages from standard input, and answers on standard output."""

import json
import os
import pickle
import queue
import threading
import traceback
import warnings
from functools import lru_cache
from time import perf_counter
from typing import Any, BinaryIO

from chorebench.bench.workers import messages
from chorebench.bench.workers.job import Job, Outcome, instance_from
from chorebench.models.criteria import Criterion
from chorebench.models.errors import InputError, InputWarning
from chorebench.models.instance import Instance
from chorebench.models.objectives.catalogue import NamedObjective, objective_named
from chorebench.solvers.contract.clock import now, pause_listeners
from chorebench.solvers.contract.solver import Solver
from chorebench.solvers.contract.task import Status
from chorebench.solvers.front.fairness import built_in_criterion
from chorebench.solvers.front.solve import Result, solve
from chorebench.solvers.methods.plugins import killing
from chorebench.solvers.methods.plugins.calling import seed_global_generators
from chorebench.solvers.methods.plugins.watchdog import WATCHDOG

_STDIN = 0
_STDOUT = 1
_STDERR = 2

# Consecutive jobs share their instance, so the last one is kept.
_parsed = lru_cache(maxsize=1)(instance_from)


class _Link:
    """The two pipes to the run. Whatever a solver reads or prints must not touch them."""

    def __init__(self) -> None:
        incoming = os.fdopen(os.dup(_STDIN), "rb")
        self._outgoing = os.fdopen(os.dup(_STDOUT), "wb")
        _lead_nowhere(_STDIN)
        _lead_nowhere(_STDOUT)
        self._received: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(incoming,), daemon=True).start()

    def receive(self) -> Any:
        return self._received.get()

    def send(self, message: messages.FromWorker) -> None:
        messages.send(message, self._outgoing)

    def _listen(self, incoming: BinaryIO) -> None:
        """When the pipe closes the run is gone, and this process goes too, with what it started."""
        try:
            while True:
                self._received.put(pickle.load(incoming))
        finally:
            killing.kill_descendants(os.getpid())
            killing.kill_group(os.getpid())
            os._exit(1)


class _Worker:
    """The solvers of one group, loaded and ready for jobs."""

    def __init__(self, start: messages.Start) -> None:
        self._setup = start.setup
        self._solvers: dict[str, Solver] = {}
        for solver, fingerprint in pickle.loads(start.setup.solvers[start.group]):
            self._load(solver, fingerprint)
        self._criteria: dict[str, Criterion] = pickle.loads(start.setup.criteria)
        self._objectives: dict[str, NamedObjective] = pickle.loads(start.setup.objectives)

    @property
    def starts_programs(self) -> bool:
        return any(solver.starts_programs for solver in self._solvers.values())

    def outcome_of(self, job: Job) -> Outcome:
        instance = _parsed(job.content, job.name, *job.labels)
        criterion = self._criteria.get(job.fairness) or built_in_criterion(job.fairness)
        objective = self._objectives.get(job.objective) or objective_named(job.objective)
        params = json.loads(job.params) if job.params else None
        if job.seed is not None:
            seed_global_generators(job.seed)
        table = instance.table if self._setup.time_whole_call else None
        started = now()
        if table is not None:
            instance = _built_as_a_user_would(table, instance, objective)
        solver = self._solvers[job.solver]
        limit = self._setup.time_limit
        try:
            result = solve(
                instance,
                criterion,
                solver,
                limit,
                job.epsilon,
                objective=objective,
                params=params,
                seed=job.seed,
            )
        except Exception as error:
            result = _crash_as_a_result(error, instance, job)
        if result.interrupted:
            raise KeyboardInterrupt
        if self._setup.time_whole_call:
            result.seconds = now() - started
        return Outcome.of(result)

    def _load(self, solver: Solver, fingerprint: str) -> None:
        # A user's code travels with the run. A built-in solver is whatever is installed here.
        if not solver.by_user and solver.load.fingerprint() != fingerprint:
            raise InputError(f"its {solver.name} is not this run's; install the same chorebench")
        if self._setup.compile_first:
            solver.prepare()
        else:
            solver.load()
        self._solvers[solver.name] = solver


def main() -> None:
    link = _Link()
    warnings.simplefilter("ignore", InputWarning)
    # A solver may never let the listening thread run, and so keep it from ending this process.
    killing.die_with_parent()
    # This process leads a group, which holds whatever a user's function starts.
    WATCHDOG.start()
    with WATCHDOG.guarding(os.getpid()):
        _serve(link)


def _serve(link: _Link) -> None:
    start = link.receive()
    try:
        worker = _Worker(start)
    except Exception as error:
        reason = str(error) if isinstance(error, InputError) else repr(error)
        link.send(messages.Refusal(reason))
        return
    if worker.starts_programs:
        killing.adopt_orphans()
        _restore_the_users_python_path()
    _lead_nowhere(_STDERR)
    link.send(messages.Ready())
    _report_pauses(link)
    while True:
        _do_batch(link.receive(), worker, link)


def _do_batch(batch: messages.Batch, worker: _Worker, link: _Link) -> None:
    until = perf_counter() + batch.seconds
    for job in batch.jobs:
        outcome = worker.outcome_of(job)
        goes_on = perf_counter() < until
        link.send(messages.Finished(outcome, goes_on))
        if not goes_on:
            return


def _report_pauses(link: _Link) -> None:
    """The run keeps this process's hard deadline, and must stop it while the clocks here stand."""
    pause_listeners.append(lambda has_begun: link.send(messages.Pause(has_begun)))
    if hasattr(os, "register_at_fork"):
        # The processes of a user's pool inherit the pipe, but do not speak for the worker.
        os.register_at_fork(after_in_child=pause_listeners.clear)


def _restore_the_users_python_path() -> None:
    """A program may be another Python, which must find its own libraries and not ours."""
    del os.environ["PYTHONPATH"]
    users_path = os.environ.pop(messages.USERS_PYTHONPATH, "")
    if users_path:
        os.environ["PYTHONPATH"] = users_path


def _crash_as_a_result(error: Exception, instance: Instance, job: Job) -> Result:
    """A crash is one row of the results, so that the run goes on."""
    return Result(
        instance,
        job.fairness,
        job.solver,
        Status.ERROR,
        owner=None,
        social_cost=None,
        lower_bound=None,
        seconds=0.0,
        message=f"{type(error).__name__}: {error}",
        traceback="".join(traceback.format_exception(error)),
    )


def _built_as_a_user_would(table: Any, original: Instance, objective: NamedObjective) -> Instance:
    """Only a user's own objective, which has a fingerprint, may need the names."""
    keywords = original.keywords
    if objective.fingerprint:
        instance = Instance(table, original.names.agents, original.names.items)
    else:
        instance = Instance(table)
    return instance.with_rules(**keywords) if keywords else instance


def _lead_nowhere(descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, descriptor)
    os.close(nowhere)


if __name__ == "__main__":
    main()
