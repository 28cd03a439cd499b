"""A standard suite in a campaign: it stands in for the reference, and answers may beat it."""

import json
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from chorebench.bench.campaign.plan import FROM_SUITE, Method, Plan, Run
from chorebench.bench.campaign.store import Origin, Store, StoredCase
from chorebench.bench.files.answers import answer_name
from chorebench.bench.suites.files import write_answer
from chorebench.bench.suites.known import Known
from chorebench.bench.suites.suite import Member, loaded
from chorebench.bench.workers.job import Outcome
from chorebench.bench.workers.provenance import machine
from chorebench.models.allocation import loss
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text
from chorebench.solvers.fairness import is_fair
from chorebench.solvers.plugins.plain_text import owner_in
from chorebench.solvers.task import Status

RECORDS = "records"  # the folder for allocations that beat the best known


Members = Mapping[int, Member]  # by the instance's number in the store


class Record(NamedTuple):
    """An answer that beats the best that a suite knows.

    Attributes:
        instance: The instance's name in the suite.
        fairness: The criterion.
        algorithm: What found it.
        owner: Each item's agent. It has passed the exact test of fairness.
        value: Its social cost or welfare.
        best_known: The suite's.
    """

    instance: str
    fairness: str
    algorithm: str
    owner: list[int]
    value: Fraction
    best_known: Fraction


def suite_run(name: str, fairness: str) -> Run | None:
    """In place of the reference's, if the suite has optima under this criterion."""
    if not name or fairness not in (chosen := loaded(name)).criteria:
        return None
    return Run(FROM_SUITE + name, Method(fairness, chosen.fingerprint, ""))


def _from_suites(cases: list[StoredCase]) -> Iterable[StoredCase]:
    return {case.instance: case for case in cases if case.suite}.values()


def store_optima(
    store: Store, this_run: int, plan: Plan, cases: list[StoredCase], members: Members
) -> None:
    """The store holds them as results, so that its folder can be verified on its own."""
    for case in _from_suites(cases):
        outcomes, known = store.results(case.instance)[0], members[case.instance].known
        for run in (runs[0] for runs in plan.runs(case.shape) if runs[0].is_from_suite):
            if outcomes.get(run.method) != (outcome := _as_outcome(known[run.method.fairness])):
                key = case.instance, store.method_id(run.method)
                origin = Origin(this_run, store.machine_id(machine()), 0)
                store.add_result(key, run.solver, origin, outcome)


def _as_outcome(best: Known) -> Outcome:
    how = "certified" if best.certified else "left open" if best.is_open else "proven by auto"
    return Outcome(
        best.status.value,
        0.0,
        None if best.owner is None else json.dumps(best.owner, separators=(",", ":")),
        None if best.loss is None else exact_text(best.loss),
        "" if best.bound is None else exact_text(best.bound),
        message=f"{how} when the suite was made",
    )


def against_the_suites(
    store: Store, plan: Plan, cases: list[StoredCase], members: Members, folder: Path | None
) -> tuple[list[Record], list[str]]:
    """The records, which are saved; and the contradictions that no row shows, as under --fresh."""
    records, contradictions = [], []
    for case in _from_suites(cases):
        (instance, known), outcomes = members[case.instance], store.results(case.instance)[0]
        for runs in plan.runs(case.shape):
            if (best := known.get(fairness := runs[0].method.fairness)) is None:
                continue
            found = {run: outcomes[run.method] for run in runs}
            where = f"{instance.name}, {fairness}"
            contradictions += [f"{where}: {why}" for why in _contradictions(best, found)]
            if record := _record(instance, best, found):
                records.append(record)
                if folder:
                    _save(folder / RECORDS, instance, record)
    return records, contradictions


def _contradictions(best: Known, found: Mapping[Run, Outcome]) -> Iterator[str]:
    rows_show_it = next(iter(found)).is_from_suite
    for run, outcome in found.items():
        if outcome.loss is not None and best.is_refuted_by(outcome.loss) and not rows_show_it:
            yield f"a fair allocation by {run.solver} refutes the suite"
        if best.loss is not None and (
            outcome.status == Status.INFEASIBLE or outcome.least_loss > best.loss
        ):
            yield f"the suite's fair allocation refutes {run.solver}"


def _record(instance: Instance, best: Known, found: Mapping[Run, Outcome]) -> Record | None:
    losses = {run: each for run, outcome in found.items() if (each := outcome.loss) is not None}
    run = min(losses, key=losses.__getitem__, default=None)
    if run is None or best.loss is None or losses[run] >= best.loss:
        return None
    if best.is_refuted_by(losses[run]):
        return None
    owner, values = json.loads(str(found[run].owner)), (abs(losses[run]), abs(best.loss))
    return Record(instance.name, run.method.fairness, run.solver, owner, *values)


def _save(folder: Path, instance: Instance, record: Record) -> None:
    """A better one from an earlier campaign in this folder stays."""
    try:
        text = (folder / answer_name(instance.name, record.fairness)).read_text(errors="replace")
        earlier = owner_in(text, instance)
        if is_fair(instance, earlier, record.fairness) and (
            loss(instance, earlier) <= loss(instance, record.owner)
        ):
            return
    except (OSError, InputError):
        pass
    write_answer(folder, instance.name, record.fairness, record.owner)
