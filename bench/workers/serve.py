"""The worker process. It reads pickles from standard input, and answers on standard output."""

import json
import os
import pickle
import queue
import signal
import threading
import warnings
from functools import lru_cache
from time import perf_counter
from typing import Any, BinaryIO

from chorebench.bench.workers.job import (
    USERS_PYTHONPATH,
    Job,
    Outcome,
    Setup,
    guarded_solve,
    instance_from,
)
from chorebench.models.criteria import Criterion, criterion_named
from chorebench.models.errors import InputError, InputWarning
from chorebench.models.instance import Instance
from chorebench.solvers.clock import now, pause_listeners
from chorebench.solvers.plugins.calling import seed_global_generators
from chorebench.solvers.plugins.subprocesses import adopt_orphans, die_with_parent, kill_descendants
from chorebench.solvers.solver import Solver

_parsed = lru_cache(1)(instance_from)  # consecutive jobs share their instance


def serve() -> None:
    # Whatever a solver reads or prints must not touch the two pipes.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    warnings.simplefilter("ignore", InputWarning)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    die_with_parent()  # for code that never lets the listening thread run

    def send(message: object) -> None:
        outgoing.write(pickle.dumps(message))
        outgoing.flush()

    pickled, setup = requests.get()
    try:
        solvers = _loaded(pickled, setup.compile_first)
        criteria = pickle.loads(setup.criteria)
    except Exception as error:
        return send(str(error) if isinstance(error, InputError) else repr(error))
    if any(solver.starts_programs for solver in solvers.values()):
        adopt_orphans()
        del os.environ["PYTHONPATH"]  # a program may be another Python, with its own libraries
        if own := os.environ.pop(USERS_PYTHONPATH):
            os.environ["PYTHONPATH"] = own
    os.dup2(nowhere, 2)
    send("")
    pause_listeners.append(send)
    while True:
        jobs, budget = requests.get()
        until = perf_counter() + budget
        for job in jobs:
            criterion = criteria.get(job.fairness) or criterion_named(job.fairness)
            outcome = _do(job, solvers[job.solver], criterion, setup)
            more = perf_counter() < until
            send((tuple(outcome), more))
            if not more:
                break


def _do(job: Job, solver: Solver, criterion: Criterion, setup: Setup) -> Outcome:
    instance = _parsed(job.content, job.name, *job.labels)
    costs = instance.table if setup.time_whole_call else None
    params = json.loads(job.params) if job.params else None
    if job.seed is not None:
        seed_global_generators(job.seed)
    started = now()
    given = instance if costs is None else _built(costs, instance.keywords)
    result = guarded_solve(
        given, criterion, solver, setup.time_limit, job.epsilon, params=params, seed=job.seed
    )
    if setup.time_whole_call:
        result.seconds = now() - started
    return Outcome.of(result)


def _built(costs: Any, keywords: dict[str, Any]) -> Instance:
    return Instance(costs).with_rules(**keywords) if keywords else Instance(costs)


def _loaded(pickled: bytes, compile_first: bool) -> dict[str, Solver]:
    solvers = {}
    for solver, fingerprint in pickle.loads(pickled):
        if not solver.by_user and solver.load.fingerprint() != fingerprint:
            raise InputError(f"its {solver.name} is not this run's; install the same chorebench")
        (solver.prepare if compile_first else solver.load)()
        solvers[solver.name] = solver
    return solvers


def _listen(incoming: BinaryIO, requests: "queue.SimpleQueue[Any]") -> None:
    """When the pipe closes the run is gone, and this process goes too, with what it started."""
    try:
        while True:
            requests.put(pickle.load(incoming))
    finally:
        kill_descendants(os.getpid())
        if hasattr(os, "killpg"):
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)


if __name__ == "__main__":
    serve()
