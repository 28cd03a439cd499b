"""`certify`, for every optimum of a campaign."""

import json
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from chorebench.bench.campaign.plan import Plan
from chorebench.bench.campaign.run import stored_tables
from chorebench.bench.campaign.store import PROOFS, Certificate, Store, StoredCase, open_store
from chorebench.bench.proofs.files import file_digest, file_name, write_checker
from chorebench.bench.proofs.job import CERTIFY
from chorebench.bench.workers.dispatch import dispatch
from chorebench.bench.workers.job import Job, Outcome
from chorebench.bench.workers.lane import setup_for
from chorebench.bench.workers.local import LocalBackend, worker_count
from chorebench.bench.workers.progress import Progress, silently
from chorebench.solvers.branch_and_price.claim import refusal
from chorebench.solvers.solve import check_time_limit
from chorebench.solvers.task import CLOSED, EXACT, Status


@dataclass
class Certified:
    """What `certify_campaign` returns.

    Attributes:
        written: How many certificates are new.
        reused: How many were there already.
        uncertified: A line for each problem that has none, with the reason.
        refuted: A line for each stored optimum that was shown to be wrong.
    """

    written: int = 0
    reused: int = 0
    uncertified: list[str] = field(default_factory=list)
    refuted: list[str] = field(default_factory=list)


class _Claim(NamedTuple):
    case: StoredCase
    fairness: str
    outcome: Outcome
    path: Path

    def __str__(self) -> str:
        return f"{self.case.name}, {self.fairness}"


def certify_campaign(
    folder: str | PathLike[str],
    time_limit: float = 60,
    jobs: int | None = None,
    progress: Progress = silently,
) -> Certified:
    """Write a certificate for each optimum of a finished campaign, into `folder/proofs`.

    Those that are there are kept, and the column `certified` of `optima.csv` is updated.

    Args:
        folder: The output folder of `run`.
        time_limit: Seconds for writing and checking one certificate.
        jobs: The number of worker processes. By default, one for each core.
        progress: A function that wraps an iterator, as `rich.progress.track` does. It is given
            the steps and their number.

    Returns:
        What was written, and what could not be.

    Raises:
        InputError: If the folder holds no finished run, or is in use.

    Examples:
        >>> _ = cb.run(cb.generate("uniform", 2, 5), fairness="eq1", out="study", report=False)
        >>> cb.certify_campaign("study").written
        1
    """
    folder, workers, found = Path(folder), worker_count(jobs), Certified()
    check_time_limit(time_limit)
    with open_store(folder, writing=False) as store:
        store.last_finished()  # before a writer would make one
    with open_store(folder, writing=True) as store:
        plan, cases = store.last_finished()
        claims = list(_lacking(store, plan, cases, folder.absolute() / PROOFS, found))
        write_checker(folder / PROOFS)
        listed = (_job(store, k, claim) for k, claim in enumerate(claims))
        try:
            with closing(LocalBackend(setup_for([CERTIFY], time_limit), workers)) as backend:
                for done in progress(filter(None, dispatch(listed, backend)), len(claims)):
                    _record(store, claims[done.job.key[0]], done.outcome, found)
        finally:
            store.commit()
            stored_tables(store, plan, cases).write(folder)
    return found


def _lacking(
    store: Store, plan: Plan, cases: list[StoredCase], proofs: Path, found: Certified
) -> Iterator[_Claim]:
    for case in {case.instance: case for case in cases}.values():
        outcomes, known = store.results(case.instance)[0], store.certificates(case.instance)
        for reference, *_ in plan.runs(case.shape):
            fairness, outcome = reference.method.fairness, outcomes[reference.method]
            kept = known.get(fairness)
            if kept and kept.covers(outcome) and file_digest(proofs / kept.file) == kept.digest:
                found.reused += 1
                continue
            store.set_certificate(case.instance, fairness, None)
            path = proofs / file_name(case.name, fairness, store.content(case.instance)[1])
            claim = _Claim(case, fairness, outcome, path)
            if why := refusal(fairness):
                found.uncertified.append(f"{claim}: {why}")
            elif outcome.status not in (*CLOSED, *EXACT):
                found.uncertified.append(f"{claim}: the campaign has no optimum for it")
            else:
                yield claim


def _job(store: Store, position: int, claim: _Claim) -> Job:
    params = json.dumps(
        {"owner": json.loads(claim.outcome.owner or "null"), "path": str(claim.path)}
    )
    content = store.content(claim.case.instance)[0]
    return Job((position, 0), claim.case.name, content, claim.fairness, CERTIFY.name, None, params)


def _record(store: Store, claim: _Claim, outcome: Outcome, found: Certified) -> None:
    if outcome.status in EXACT:
        kept = Certificate(outcome.social_cost or "", claim.path.name, file_digest(claim.path))
        store.set_certificate(claim.case.instance, claim.fairness, kept)
        found.written += 1
        if outcome.seconds > 0.1 or found.written % 50 == 0:
            store.commit(waiting=False)
    elif outcome.status == Status.FEASIBLE:
        stored = claim.outcome.social_cost or claim.outcome.status
        found.refuted.append(f"{claim}: the store says {stored}, but {outcome.message}")
    else:
        found.uncertified.append(f"{claim}: {outcome.message}")
