"""`certify`, for every optimum of a campaign."""

import json
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from chorebench.bench.campaign.misreadings import notice_of_misreadings
from chorebench.bench.campaign.plan import Contest
from chorebench.bench.campaign.store import (
    PROOFS,
    CertificateKey,
    PlannedCampaign,
    Store,
    StoredCase,
    StoredCertificate,
    distinct,
    open_store,
)
from chorebench.bench.campaign.tables import stored_tables
from chorebench.bench.files.escapes import printable
from chorebench.bench.proofs.files import file_digest, file_name, write_checker
from chorebench.bench.proofs.job import CERTIFY
from chorebench.bench.workers.dispatch import dispatch
from chorebench.bench.workers.job import Job, Outcome
from chorebench.bench.workers.lane import setup_for
from chorebench.bench.workers.local import LocalBackend, worker_count
from chorebench.bench.workers.progress import Progress, silently
from chorebench.models.errors import warn
from chorebench.solvers.contract.clock import check_time_limit
from chorebench.solvers.contract.task import CLOSED, EXACT, Status
from chorebench.solvers.methods.branch_and_price.claim import refusal

# A certificate that took longer than this is committed at once, and quicker ones in batches.
_QUICK_SECONDS = 0.1
_QUICK_ONES_PER_COMMIT = 50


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


class _StoredClaim(NamedTuple):
    """What the reference found for one problem, and the file that its certificate is to have."""

    case: StoredCase
    contest: Contest
    outcome: Outcome
    path: Path

    @property
    def key(self) -> CertificateKey:
        return CertificateKey.of(self.contest)

    def line(self, remark: str) -> str:
        return printable(f"{self.case.name}, {self.contest.question}: {remark}")


def certify_campaign(
    folder: str | PathLike[str],
    time_limit: float = 60,
    jobs: int | None = None,
    progress: Progress = silently,
) -> Certified:
    """Write a certificate for each optimum of a finished campaign, into `folder/proofs`.

    Those that are there are kept, and the column `certified` of `optima.csv` is updated. Only
    optima by `utilitarian` and `egalitarian` get one; the others are listed as uncertified.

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
    folder = Path(folder)
    workers = worker_count(jobs)
    check_time_limit(time_limit)
    # A reader looks first, because a writer would make a store where there is none.
    with open_store(folder, writing=False) as store:
        notice = notice_of_misreadings(store.last_finished())
    if notice:
        warn(notice)
    with open_store(folder, writing=True) as store:
        campaign = store.last_finished()
        certifier = _Certifier(store, folder.absolute() / PROOFS)
        claims = certifier.claims_to_certify(campaign)
        write_checker(folder / PROOFS)
        listed = (certifier.job(position, claim) for position, claim in enumerate(claims))
        try:
            with closing(LocalBackend(setup_for([CERTIFY], time_limit), workers)) as backend:
                finished = filter(None, dispatch(listed, backend))
                for done in progress(finished, len(claims)):
                    certifier.record(claims[done.job.key[0]], done.outcome)
        finally:
            store.commit()
            stored_tables(store, campaign).write(folder)
    return certifier.tally


class _Certifier:
    def __init__(self, store: Store, proofs: Path) -> None:
        self._store = store
        self._proofs = proofs
        self.tally = Certified()

    def claims_to_certify(self, campaign: PlannedCampaign) -> list[_StoredClaim]:
        """List the claims that lack a certificate and could have one, and tally the others."""
        lacking = []
        for claim in self._all_claims(campaign):
            if self._is_certified(claim):
                self.tally.reused += 1
                continue
            self._store.drop_certificate(claim.case.instance_id, claim.key)
            why = refusal(claim.contest.fairness, claim.contest.objective.named)
            if why:
                self.tally.uncertified.append(claim.line(why))
            elif claim.outcome.status in (*CLOSED, *EXACT):
                lacking.append(claim)
            else:
                self.tally.uncertified.append(claim.line("the campaign has no optimum for it"))
        return lacking

    def _all_claims(self, campaign: PlannedCampaign) -> Iterator[_StoredClaim]:
        for case in distinct(campaign.cases):
            outcomes = self._store.outcomes(case.instance_id)
            digest = self._store.content(case.instance_id).digest
            for contest in campaign.plan.contests[case.shape]:
                name = file_name(case.name, contest.fairness, contest.objective.named, digest)
                path = self._proofs / name
                yield _StoredClaim(case, contest, outcomes[contest.reference.method], path)

    def _is_certified(self, claim: _StoredClaim) -> bool:
        kept = self._store.certificates(claim.case.instance_id).get(claim.key)
        if kept is None or not kept.covers(claim.outcome):
            return False
        return file_digest(self._proofs / kept.file) == kept.digest

    def job(self, position: int, claim: _StoredClaim) -> Job:
        owner = json.loads(claim.outcome.owner or "null")
        return Job(
            key=(position, 0),
            name=claim.case.name,
            content=self._store.content(claim.case.instance_id).text,
            fairness=claim.contest.fairness,
            solver=CERTIFY.name,
            epsilon=None,
            params=json.dumps({"owner": owner, "path": str(claim.path)}),
            objective=claim.contest.objective.name,
        )

    def record(self, claim: _StoredClaim, outcome: Outcome) -> None:
        if outcome.status in EXACT:
            optimum = outcome.value or ""
            kept = StoredCertificate(optimum, claim.path.name, file_digest(claim.path))
            self._store.set_certificate(claim.case.instance_id, claim.key, kept)
            self.tally.written += 1
            if outcome.seconds > _QUICK_SECONDS or self.tally.written % _QUICK_ONES_PER_COMMIT == 0:
                self._store.commit(waiting=False)
        elif outcome.status == Status.FEASIBLE:  # The prover has found a better allocation.
            stored = claim.outcome.value or claim.outcome.status
            self.tally.refuted.append(claim.line(f"the store says {stored}, but {outcome.message}"))
        else:
            self.tally.uncertified.append(claim.line(outcome.message))
