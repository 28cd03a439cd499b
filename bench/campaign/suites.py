"""A standard suite in a campaign: it stands in for the reference, and answers may beat it."""

import json
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from chorebench.bench.campaign.judging import Judge, Judged
from chorebench.bench.campaign.objectives import PlannedObjective
from chorebench.bench.campaign.plan import FROM_SUITE, Contest, MethodKey, PlannedRun
from chorebench.bench.campaign.store import (
    JobKey,
    Origin,
    PlannedCampaign,
    Store,
    StoredCase,
    distinct,
)
from chorebench.bench.files.answers import answer_name
from chorebench.bench.suites.files import write_answer
from chorebench.bench.suites.known import Known, unsigned
from chorebench.bench.suites.suite import Member, loaded, objectives_of
from chorebench.bench.workers.job import Outcome, value_text
from chorebench.bench.workers.provenance import machine
from chorebench.models.allocation import loss
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.kinds import Kind
from chorebench.solvers.front.fairness import is_fair
from chorebench.solvers.methods.plugins.plain_text import owner_in

RECORDS = "records"  # Allocations that beat the best known are saved in this folder.

Members = Mapping[int, Member]  # The keys are the instances' numbers in the store.


class Record(NamedTuple):
    """An answer that beats the best that a suite knows.

    Attributes:
        instance: The instance's name in the suite.
        fairness: The criterion.
        algorithm: What found it.
        owner: Each item's agent. It has passed the exact test of fairness.
        value: Its social cost or welfare.
        best_known: The best social cost or welfare that the suite has.
    """

    instance: str
    fairness: str
    algorithm: str
    owner: list[int]
    value: Fraction
    best_known: Fraction


class SuiteFindings(NamedTuple):
    """The answers that beat a suite, and the conflicts with it that no row shows."""

    records: list[Record]
    contradictions: list[str]


def suite_run(name: str, fairness: str, objective: PlannedObjective) -> PlannedRun | None:
    """The run that replaces the reference's, if this suite has the optima that are asked for."""
    if not name or objective.key not in objectives_of(name):
        return None
    suite = loaded(name, objective.key)
    if fairness not in suite.criteria:
        return None
    return PlannedRun(FROM_SUITE + name, MethodKey(fairness, suite.fingerprint, "", objective.key))


def _known(instance: Instance, run: PlannedRun) -> Known:
    """What the suite has for one of its runs."""
    suite = loaded(instance.suite, run.method.objective)
    return suite.members[instance].known[run.method.fairness]


def _from_suites(campaign: PlannedCampaign) -> list[StoredCase]:
    return distinct(case for case in campaign.cases if case.suite)


def store_optima(store: Store, this_run: int, campaign: PlannedCampaign, members: Members) -> None:
    """Copy the suites' optima into the store, so that its folder can be verified on its own."""
    for case in _from_suites(campaign):
        stored = store.outcomes(case.instance_id)
        instance = members[case.instance_id].instance
        contests = campaign.plan.contests[case.shape]
        runs = dict.fromkeys(run for contest in contests for run in contest.all_runs)
        for run in (run for run in runs if run.is_from_suite):
            outcome = _as_outcome(_known(instance, run), case.kind)
            if stored.get(run.method) != outcome:
                key = JobKey(case.instance_id, store.method_id(run.method))
                origin = Origin(this_run, store.machine_id(machine()), time_limit=0)
                store.add_result(key, run.solver, origin, outcome)


def _as_outcome(best: Known, kind: Kind) -> Outcome:
    if best.certified:
        how = "certified"
    elif best.is_open:
        how = "left open"
    else:
        how = "proven by auto"
    return Outcome(
        status=best.status.value,
        seconds=0.0,
        owner=None if best.owner is None else json.dumps(best.owner, separators=(",", ":")),
        value=None if best.loss is None else value_text(unsigned(best.loss)),
        bound="" if best.bound is None else value_text(unsigned(best.bound)),
        sign=kind.sign,
        message=f"{how} when the suite was made",
    )


def against_the_suites(
    store: Store, campaign: PlannedCampaign, members: Members, folder: Path | None
) -> SuiteFindings:
    """Compare every answer with what its suite knows, and save the records in the folder."""
    findings = SuiteFindings([], [])
    for case in _from_suites(campaign):
        instance = members[case.instance_id].instance
        outcomes = store.outcomes(case.instance_id)
        judge = Judge(store, case)
        for contest in campaign.plan.contests[case.shape]:
            own_run = suite_run(instance.suite, contest.fairness, contest.objective)
            if own_run is None:
                continue
            best = _known(instance, own_run)
            stored = judge.judged(contest.objective, own_run, _as_outcome(best, case.kind))
            found = {
                run: judge.judged(contest.objective, run, outcomes[run.method])
                for run in contest.runs
            }
            for why in _contradictions(stored, contest, found):
                findings.contradictions.append(f"{instance.name}, {contest.question}: {why}")
            record = _record(instance, best, found)
            if record is None:
                continue
            findings.records.append(record)
            if folder and not _has_one_as_good(folder / RECORDS, instance, record):
                write_answer(folder / RECORDS, instance.name, record.fairness, record.owner)
    return findings


def _contradictions(
    stored: Judged, contest: Contest, found: Mapping[PlannedRun, Judged]
) -> Iterator[str]:
    # Where the suite is the reference, an answer that refutes it is an error in its own row.
    rows_show_it = contest.reference.is_from_suite
    for run, judged in found.items():
        if judged.appraisal and stored.is_refuted_by(judged.appraisal) and not rows_show_it:
            yield f"a fair allocation by {run.solver} refutes the suite"
        if stored.appraisal and judged.is_refuted_by(stored.appraisal):
            yield f"the suite's fair allocation refutes {run.solver}"


def _record(instance: Instance, best: Known, found: Mapping[PlannedRun, Judged]) -> Record | None:
    """The best answer, if it beats the suite's allocation and respects the suite's bound."""
    losses = {run: each.appraisal.loss for run, each in found.items() if each.appraisal}
    if not losses or best.loss is None:
        return None
    run = min(losses, key=lambda run: losses[run])
    if losses[run] >= best.loss or best.is_refuted_by(losses[run]):
        return None
    return Record(
        instance=instance.name,
        fairness=run.method.fairness,
        algorithm=run.solver,
        owner=json.loads(str(found[run].outcome.owner)),
        value=abs(Fraction(losses[run])),
        best_known=abs(Fraction(best.loss)),
    )


def _has_one_as_good(folder: Path, instance: Instance, record: Record) -> bool:
    """Whether an earlier campaign has left a record there that this one does not beat."""
    path = folder / answer_name(instance.name, record.fairness)
    try:
        earlier = owner_in(path.read_text(errors="replace"), instance)
        if not is_fair(instance, earlier, record.fairness):
            return False
    except (OSError, InputError):
        return False
    return loss(instance, earlier) <= loss(instance, record.owner)
