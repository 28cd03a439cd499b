"""The jobs that a store lacks: finding them, listing them for workers, and storing their ends."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from time import perf_counter
from typing import NamedTuple

from chorebench.bench.campaign.measures import JUDGE, MEASURE_JOB, fair_answers
from chorebench.bench.campaign.objectives import PlannedObjective
from chorebench.bench.campaign.parameters import NO_PARAMETERS
from chorebench.bench.campaign.plan import CampaignPlan, Contest, MethodKey, PlannedRun, seed_from
from chorebench.bench.campaign.store import (
    JobKey,
    Measurement,
    Origin,
    PlannedCampaign,
    Store,
    StoredCase,
    StoredResults,
    distinct,
)
from chorebench.bench.files.escapes import printable
from chorebench.bench.workers.dispatch import TICK, Done
from chorebench.bench.workers.job import Job, Outcome
from chorebench.models.criteria import NO_CRITERION
from chorebench.models.errors import InputError, warn
from chorebench.solvers.contract.task import FAILED, Status


class Backlog(NamedTuple):
    """The runs that each instance still needs, and how many others the store has already."""

    runs_by_case: dict[StoredCase, list[PlannedRun]]
    reused: int

    @property
    def size(self) -> int:
        return sum(len(runs) for runs in self.runs_by_case.values())

    @property
    def solvers(self) -> set[str]:
        return {run.solver for runs in self.runs_by_case.values() for run in runs}


def find_backlog(
    store: Store, campaign: PlannedCampaign, time_limit: float, fresh: bool
) -> Backlog:
    runs_by_case = {}
    reused = 0
    for case in distinct(campaign.cases):
        wanted = list(campaign.plan.jobs(case.shape).values())
        lacking = wanted if fresh else _lacking(store, case, wanted, time_limit)
        reused += len(wanted) - len(lacking)
        if lacking:
            runs_by_case[case] = lacking
    return Backlog(runs_by_case, reused)


def _lacking(
    store: Store, case: StoredCase, wanted: list[PlannedRun], time_limit: float
) -> list[PlannedRun]:
    stored = store.results(case.instance_id)
    if not stored.outcomes:
        return wanted
    lacking = []
    for run in wanted:
        if _is_done(stored, run.method, time_limit):
            continue
        # A repeat is asked for in order to be run, so no earlier proof stands in for it.
        if run.repeat == 0 and store.carry_proof(case.instance_id, run):
            continue
        lacking.append(run)
    return lacking


def _is_done(stored: StoredResults, method: MethodKey, time_limit: float) -> bool:
    """A job is not done if it failed, or if a shorter limit than today's cut it short."""
    outcome = stored.outcomes.get(method)
    if outcome is None or outcome.status in FAILED:
        return False
    return not outcome.hit_limit or stored.origins[method].time_limit >= time_limit


def solving_jobs(store: Store, backlog: Backlog) -> Iterator[Job]:
    """The jobs are made one at a time, since each holds the text of its instance."""
    runs = dict.fromkeys(run for own in backlog.runs_by_case.values() for run in own)
    method_ids = {run: store.method_id(run.method) for run in runs}
    epsilons = {run: run.epsilon for run in runs}
    for case, own_runs in backlog.runs_by_case.items():
        content = store.content(case.instance_id)
        for run in own_runs:
            yield Job(
                key=(case.instance_id, method_ids[run]),
                name=case.name,
                content=content.text,
                fairness=run.method.fairness,
                solver=run.solver,
                epsilon=epsilons[run],
                params="" if run.keywords == NO_PARAMETERS else run.keywords,
                seed=run.seed_on(content.digest),
                labels=case.labels,
                objective=run.method.objective_name,
            )


def judging_jobs(store: Store, campaign: PlannedCampaign) -> list[Job]:
    """List each objective that jobs judge by, on each distinct answer that lacks its value."""
    if not any(objective.is_judged_by_jobs for objective in campaign.plan.objectives):
        return []
    jobs = []
    for case in distinct(campaign.cases):
        stored = store.measurements(case.instance_id)
        content = store.content(case.instance_id)
        contests = campaign.plan.contests[case.shape]
        for objective, owner in _to_be_judged(contests, store.outcomes(case.instance_id)):
            if (objective.key, owner) in stored:
                continue
            job = Job(
                key=(case.instance_id, 0),
                name=case.name,
                content=content.text,
                fairness=NO_CRITERION.name,
                solver=JUDGE.name,
                epsilon=None,
                params=f'{{"owner":{owner}}}',
                labels=case.labels,
                objective=objective.name,
            )
            jobs.append(job)
    return jobs


def _to_be_judged(
    contests: list[Contest], outcomes: Mapping[MethodKey, Outcome]
) -> list[tuple[PlannedObjective, str]]:
    """Pair each such objective with each fair allocation that was found under another."""
    pairs = []
    for contest in contests:
        objective = contest.objective
        if not objective.is_judged_by_jobs:
            continue
        for run in contest.algorithms:
            outcome = outcomes[run.method]
            if run.method.objective != objective.key and outcome.value is not None:
                pairs.append((objective, str(outcome.owner)))
    return list(dict.fromkeys(pairs))


def measuring_jobs(store: Store, campaign: PlannedCampaign) -> list[Job]:
    """List each measure that is a job, on each distinct answer on which it has no value yet."""
    plan = campaign.plan
    names_by_code = {code: name for name, code in plan.measures.items() if code}
    if not names_by_code:
        return []
    jobs = []
    for case in distinct(campaign.cases):
        stored = store.measurements(case.instance_id)
        content = store.content(case.instance_id)
        for owner, fairness in fair_answers(plan, case, store.outcomes(case.instance_id)).items():
            for code, name in names_by_code.items():
                if (code, owner) in stored:
                    continue
                job = Job(
                    key=(case.instance_id, 0),
                    name=case.name,
                    content=content.text,
                    fairness=fairness,
                    solver=MEASURE_JOB + name,
                    epsilon=None,
                    params=f'{{"owner":{owner}}}',
                    seed=seed_from(content.digest),
                    labels=case.labels,
                )
                jobs.append(job)
    return jobs


class Recorder:
    """Stores what the jobs of one run bring back, and commits ten times a second."""

    def __init__(self, store: Store, this_run: int, time_limit: float) -> None:
        self._store = store
        self._this_run = this_run
        self._time_limit = time_limit
        self._committed_at = perf_counter()

    def storing_results(self, events: Iterable[Done | None]) -> Iterator[Done]:
        """Pass on each finished job once it is stored. An interruption loses none of them."""
        try:
            for done in events:
                if done is not None:
                    self._store_result(done)
                    yield done
                self._commit_if_due()
        except (KeyboardInterrupt, InputError):
            self._store.commit()
            raise
        self._store.commit(waiting=False)

    def _store_result(self, done: Done) -> None:
        origin = Origin(self._this_run, self._store.machine_id(done.machine), self._time_limit)
        self._store.add_result(JobKey(*done.job.key), done.job.solver, origin, done.outcome)

    def store_values(self, plan: CampaignPlan, finished: Iterable[Done]) -> None:
        """Store what the jobs of `judging_jobs` bring back."""
        keys = {objective.name: objective.key for objective in plan.objectives}
        failures = _Failures()
        for done in finished:
            job = done.job
            if done.outcome.value is None:
                failures.add(f"objective {job.objective}", done)
            else:
                self._store_measurement(keys[job.objective], done, done.outcome.value)
        failures.warn_that("those rows are errors")

    def store_measurements(self, plan: CampaignPlan, finished: Iterable[Done]) -> None:
        """The value of a measure comes back as JSON, in the message of its outcome."""
        failures = _Failures()
        for done in finished:
            outcome = done.outcome
            if outcome.message == "null":
                continue  # It is undefined or was not reached in time, and a later run tries again.
            if outcome.status == Status.FEASIBLE:
                code = plan.measures[done.job.solver.removeprefix(MEASURE_JOB)]
                self._store_measurement(code, done, outcome.message)
            else:
                failures.add(done.job.solver, done)
        failures.warn_that("those cells are empty")

    def _store_measurement(self, code: str, done: Done, value: str) -> None:
        measurement = Measurement(done.job.key[0], code, str(done.outcome.owner), value)
        self._store.add_measurement(self._this_run, measurement)
        self._commit_if_due()

    def _commit_if_due(self) -> None:
        if perf_counter() > self._committed_at + TICK:
            self._store.commit(waiting=False)
            self._committed_at = perf_counter()


class _Failures:
    """Counts how often each measure or objective has failed, and keeps the first cause."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._first_causes: dict[str, str] = {}

    def add(self, name: str, done: Done) -> None:
        self._counts[name] += 1
        self._first_causes.setdefault(name, printable(f"{done.job.name}: {done.outcome.message}"))

    def warn_that(self, consequence: str) -> None:
        for name, count in self._counts.items():
            cause = self._first_causes[name]
            warn(f"the {name} failed {count} times, and {consequence}; on {cause}")
