"""Run a campaign: store its instances, do the jobs that the store lacks, and derive the tables."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

from chorebench.bench.campaign.plan import Plan, Request, Run
from chorebench.bench.campaign.sources import Sources
from chorebench.bench.campaign.store import Origin, Store, StoredCase, open_store
from chorebench.bench.campaign.tables import Tables
from chorebench.bench.files.write import check_writable
from chorebench.bench.workers.dispatch import TICK, Backend, Done, dispatch
from chorebench.bench.workers.job import Job, Setup, storable
from chorebench.bench.workers.lane import setup_for
from chorebench.bench.workers.local import LocalBackend, worker_count
from chorebench.bench.workers.progress import Progress
from chorebench.models.errors import InputError, located
from chorebench.solvers.task import FAILED

CASES_PER_COMMIT = 2_000  # until then they are held in memory
FEW_JOBS = 100  # so few may all be solved uncompiled, long before compiling would end

Pending = list[tuple[StoredCase, list[Run]]]


def run_campaign(
    given: Sources,
    folder: Path | None,
    jobs: int | None,
    scheduler: Any,
    fresh: bool,
    progress: Progress,
) -> Tables:
    workers = worker_count(jobs)
    campaign = given.campaign
    with located(given.place):
        request = Request(campaign, given.code_folder)
    setup = setup_for(request.solvers.values(), campaign.time_limit, campaign.memory_bytes)
    if folder:
        check_writable(folder)
    with open_store(folder, writing=True) as store:
        with located(given.place):
            cases, files = [], []
            for case in given.cases():
                cases.append(store.add_case(case))
                if len(cases) % CASES_PER_COMMIT == 0:
                    store.commit(waiting=False)
                if case.from_file:
                    files.append(storable(case.instance.summary))
            plan = request.plan(case.agents for case in cases)
        pending, reused = _pending(store, plan, cases, campaign.time_limit, fresh)
        count = sum(len(runs) for _, runs in pending)
        settings = campaign.model_dump(include={"seed", "time_limit", "memory_limit"})
        settings["workers"] = workers if scheduler is None else "Dask"
        this_run = store.begin_run(settings, files)
        if count <= FEW_JOBS and setup.memory_limit is None:
            setup = setup._replace(compile_first=False)
        if count:
            with closing(_backend(setup, min(workers, count), scheduler)) as backend:
                events = dispatch(_jobs(store, pending), backend)
                for _ in progress(_stored(store, this_run, setup.time_limit, events), count):
                    pass
        store.finish_run(this_run, plan, cases)
        tables = Tables.of((plan, case, store.results(case.instance)[0]) for case in cases)
        if folder:
            tables.write(folder)
    tables.warn_of_missing_answers()
    return replace(tables, jobs_run=count, jobs_reused=reused)


def _pending(
    store: Store, plan: Plan, cases: list[StoredCase], time_limit: float, fresh: bool
) -> tuple[Pending, int]:
    """What is missing, failed or was cut short by a shorter limit; and how many jobs are not."""
    pending, reused = [], 0
    for case in {case.instance: case for case in cases}.values():
        outcomes, origins = store.results(case.instance)
        wanted = plan.jobs(case.agents)
        missing = [
            run
            for method, run in wanted.items()
            if fresh
            or (found := outcomes.get(method)) is None
            or found.status in FAILED
            or (found.hit_limit and origins[method].time_limit < time_limit)
        ]
        if outcomes and not fresh:
            missing = [run for run in missing if not store.carry_proof(case.instance, run)]
        reused += len(wanted) - len(missing)
        if missing:
            pending.append((case, missing))
    return pending, reused


def _backend(setup: Setup, workers: int, scheduler: Any) -> Backend:
    if scheduler is None:
        return LocalBackend(setup, workers)
    from chorebench.bench.workers.cluster import ClusterBackend

    return ClusterBackend(setup, scheduler)


def _jobs(store: Store, pending: Pending) -> Iterator[Job]:
    distinct = dict.fromkeys(run for _, runs in pending for run in runs)
    known = {run: (store.method_id(run.method), run.epsilon) for run in distinct}
    for case, runs in pending:
        content, _ = store.content(case.instance)
        for run in runs:
            method, epsilon = known[run]
            key = case.instance, method
            yield Job(key, case.name, content, run.method.fairness, run.solver, epsilon)


def _stored(
    store: Store, this_run: int, time_limit: float, events: Iterator[Done | None]
) -> Iterator[Done]:
    """Commit ten times a second, and on the way out."""
    committed = perf_counter()
    try:
        for done in events:
            if done:
                origin = Origin(this_run, store.machine_id(done.machine), time_limit)
                store.add_result(done.job.key, done.job.solver, origin, done.outcome)
                yield done
            if perf_counter() > committed + TICK:
                store.commit(waiting=False)
                committed = perf_counter()
    except (KeyboardInterrupt, InputError):
        store.commit()
        raise
    store.commit(waiting=False)
