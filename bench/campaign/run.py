"""Run a campaign: store its instances, do the jobs that the store lacks, and derive the tables."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from chorebench.bench.campaign.draws import stored_draws
from chorebench.bench.campaign.measures import MEASURE_JOB, answers, measured
from chorebench.bench.campaign.parameters import NONE
from chorebench.bench.campaign.plan import Method, Plan, Run, seed_from
from chorebench.bench.campaign.request import Request
from chorebench.bench.campaign.rows import Measured
from chorebench.bench.campaign.settings import Campaign
from chorebench.bench.campaign.sources import Sources
from chorebench.bench.campaign.store import FILE_NAME, Origin, Store, StoredCase, open_store
from chorebench.bench.campaign.suites import Members, against_the_suites, store_optima
from chorebench.bench.campaign.tables import Tables
from chorebench.bench.files.write import check_writable
from chorebench.bench.suites.suite import Member, member_for
from chorebench.bench.workers.dispatch import TICK, Backend, Done, dispatch
from chorebench.bench.workers.job import Job, Outcome, Setup, storable
from chorebench.bench.workers.lane import setup_for
from chorebench.bench.workers.local import LocalBackend, worker_count
from chorebench.bench.workers.progress import Progress
from chorebench.models.errors import InputError, located, warn
from chorebench.solvers.task import FAILED, Status

CASES_PER_COMMIT = 2_000  # until then they are held in memory
FEW_JOBS = 100  # so few may all be solved uncompiled, long before compiling would end

Pending = list[tuple[StoredCase, list[Run]]]


class Workload(NamedTuple):
    """What `dry_run` counts.

    Attributes:
        instances: How many the campaign has.
        jobs: How many solves it takes, leaving out those of measures.
        stored: How many of them the folder already holds.
    """

    instances: int
    jobs: int
    stored: int


def workload(given: Sources, folder: Path | None, fresh: bool) -> Workload:
    with located(given.place):
        request = Request(given.campaign, given.code_folders, fresh)
    has_store = folder and (folder / FILE_NAME).is_file()
    with open_store(folder if has_store else None, writing=False) as store:
        plan, cases, *_ = _planned(store, given, request)
        pending, reused = _pending(store, plan, cases, given.campaign.time_limit, fresh)
    return Workload(len(cases), reused + sum(len(runs) for _, runs in pending), reused)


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
        request = Request(campaign, given.code_folders, fresh)
    if folder:
        check_writable(folder)
    with open_store(folder, writing=True) as store:
        plan, cases, files, members = _planned(store, given, request)
        pending, reused = _pending(store, plan, cases, campaign.time_limit, fresh)
        count = sum(len(runs) for _, runs in pending)
        settings = campaign.model_dump(include={"seed", "time_limit", "memory_limit"})
        settings["workers"] = workers if scheduler is None else "Dask"
        this_run = store.begin_run(
            settings | {"files": files, "report": request.report, "uses": request.uses}
        )
        store_optima(store, this_run, plan, cases, members)
        if count:
            setup = _setup(
                request, campaign, {run.solver for _, runs in pending for run in runs}, count
            )
            with closing(_backend(setup, min(workers, count), scheduler)) as backend:
                events = dispatch(_jobs(store, pending), backend)
                for _ in progress(_stored(store, this_run, setup.time_limit, events), count):
                    pass
        if measuring := _measuring_jobs(store, plan, cases):
            setup = _setup(request, campaign, {job.solver for job in measuring}, len(measuring))
            with closing(_backend(setup, min(workers, len(measuring)), scheduler)) as backend:
                done = filter(None, dispatch(iter(measuring), backend))
                _store_measurements(store, this_run, plan, progress(done, len(measuring)))
        store.finish_run(this_run, plan, cases)
        tables = stored_tables(store, plan, cases)
        if folder:
            tables.write(folder)
        records, contradictions = against_the_suites(store, plan, cases, members, folder)
    tables.warn_of_missing_answers()
    return replace(
        tables, jobs_run=count, jobs_reused=reused, records=records, contradictions=contradictions
    )


def _setup(request: Request, campaign: Campaign, needed: set[str], jobs: int) -> Setup:
    """Only for the solvers that have work: on a suite, the search need not even be compiled."""
    solvers = [solver for name, solver in request.solvers.items() if name in needed]
    limits = campaign.time_limit, campaign.memory_bytes
    setup = setup_for(solvers, *limits, request.criteria.values())
    return setup._replace(compile_first=jobs > FEW_JOBS or setup.memory_limit is not None)


def _planned(
    store: Store, given: Sources, request: Request
) -> tuple[Plan, list[StoredCase], list[str], Members]:
    """Store the instances. The texts say how those from files were read."""
    cases, files, members = [], [], dict[int, Member]()
    with located(given.place):
        for case in given.cases():
            cases.append(store.add_case(case))
            if len(cases) % CASES_PER_COMMIT == 0:
                store.commit(waiting=False)
            if case.from_file:
                lines = case.instance.summary, *case.instance.rules_in_words(most=10)
                files.append(storable("; ".join(lines)))
            if member := member_for(case.instance):
                members.setdefault(cases[-1].instance, member)
        if members:  # equal instances share their jobs, and so must share their suite
            suites = {key: member.instance.suite for key, member in members.items()}
            cases = [case._replace(suite=suites.get(case.instance, "")) for case in cases]
        return request.plan(cases), cases, files, members


def stored_tables(store: Store, plan: Plan, cases: list[StoredCase]) -> Tables:
    return Tables.of(
        plan,
        (
            for_tables(store, plan, case, draw, store.results(case.instance)[0])
            for case, draw in zip(cases, stored_draws(store, cases))
        ),
    )


def for_tables(
    store: Store, plan: Plan, case: StoredCase, draw: int, outcomes: dict[Method, Outcome]
) -> Measured:
    """These outcomes, with the measures and certificates that the store has for them."""
    values = measured(store, plan, case, outcomes)
    return Measured(case, draw, outcomes, values, store.certificates(case.instance))


def _pending(
    store: Store, plan: Plan, cases: list[StoredCase], time_limit: float, fresh: bool
) -> tuple[Pending, int]:
    """What is missing, failed or was cut short by a shorter limit; and how many jobs are not."""
    pending, reused = [], 0
    for case in {case.instance: case for case in cases}.values():
        outcomes, origins = store.results(case.instance)
        wanted = plan.jobs(case.shape)
        missing = [
            run
            for method, run in wanted.items()
            if fresh
            or (found := outcomes.get(method)) is None
            or found.status in FAILED
            or (found.hit_limit and origins[method].time_limit < time_limit)
        ]
        if outcomes and not fresh:
            missing = [
                run for run in missing if run.repeat or not store.carry_proof(case.instance, run)
            ]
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
        (content, digest), labels = store.content(case.instance), case.labels
        for run in runs:
            method, epsilon = known[run]
            key = case.instance, method
            params = "" if run.keywords == NONE else run.keywords
            where = key, case.name, content, run.method.fairness
            yield Job(*where, run.solver, epsilon, params, run.seed_on(digest), labels)


def _measuring_jobs(store: Store, plan: Plan, cases: list[StoredCase]) -> list[Job]:
    """Each measure that is a job, on each distinct answer on which it has no value yet."""
    own, jobs = {code: name for name, code in plan.measures.items() if code}, []
    for case in {case.instance: case for case in cases}.values() if own else ():
        stored, (content, digest) = store.measurements(case.instance), store.content(case.instance)
        for owner, fairness in answers(plan, case, store.results(case.instance)[0]).items():
            where = (case.instance, 0), case.name, content, fairness
            given = f'{{"owner":{owner}}}', seed_from(digest), case.labels
            jobs += [
                Job(*where, MEASURE_JOB + name, None, *given)
                for code, name in own.items()
                if (code, owner) not in stored
            ]
    return jobs


def _store_measurements(store: Store, this_run: int, plan: Plan, events: Iterable[Done]) -> None:
    failed, causes, committed = Counter[str](), dict[str, str](), perf_counter()
    for job, outcome, _ in events:
        if outcome.message == "null":  # undefined, or not reached in time; a later run tries again
            continue
        if outcome.status == Status.FEASIBLE:
            code = plan.measures[job.solver.removeprefix(MEASURE_JOB)]
            store.add_measurement(job.key[0], code, str(outcome.owner), this_run, outcome.message)
        else:
            failed[job.solver] += 1
            causes.setdefault(job.solver, f"{job.name}: {outcome.message}")
        if perf_counter() > committed + TICK:
            store.commit(waiting=False)
            committed = perf_counter()
    for name, count in failed.items():
        warn(f"the {name} failed {count} times, and those cells are empty; on {causes[name]}")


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
