"""`certify`, for one instance."""

from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path

from chorebench.bench.files.write import check_writable
from chorebench.bench.proofs.files import write_certificate, write_checker
from chorebench.models.allocation import social_cost
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.solvers.clock import Clock
from chorebench.solvers.fairness import CriterionLike, find_criterion
from chorebench.solvers.proof.certify import attempt
from chorebench.solvers.proof.claim import refusal
from chorebench.solvers.solve import check_time_limit, solve
from chorebench.solvers.task import EXACT


@dataclass(frozen=True)
class Certification:
    """``message`` is the claim that the checker has passed, or why there is no certificate."""

    certified: bool
    message: str
    optimum: Fraction | None = None  # None also where no allocation is fair
    refuted: bool = False  # an answer that a solver had called exact was wrong

    def __bool__(self) -> bool:
        return self.certified


def certify(
    instance: Instance,
    fairness: CriterionLike,
    path: str | PathLike[str],
    time_limit: float | None = 60,
) -> Certification:
    """Solve, write a certificate with the checker beside it, and check it, all within the limit."""
    name, path = find_criterion(fairness).name, Path(path)
    if why := refusal(name):
        raise InputError(why)
    if path.suffix.lower() != ".json":
        raise InputError(f"{path}: the name of a certificate must end in .json")
    check_time_limit(time_limit)
    check_writable(path.parent)
    clock = Clock(time_limit)
    result = solve(instance, name, "auto", time_limit)
    if result.interrupted:
        raise KeyboardInterrupt
    instance, owner = result.instance, result.owner
    while (found := attempt(instance, name, owner, clock)).cheaper:
        if result.status in EXACT:
            return Certification(
                False, f"auto said {result.status}, but {found.message}", refuted=True
            )
        owner = found.cheaper
    if not found.text:
        return Certification(False, found.message)
    write_certificate(path, found.text)
    write_checker(path.parent)
    return Certification(
        True, found.message, None if owner is None else social_cost(instance, owner)
    )
