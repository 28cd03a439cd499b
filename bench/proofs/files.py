"""Writing a certificate, with the checker beside it, and checking one against its instance."""

import re
from collections.abc import Callable
from pathlib import Path

from chorebench.bench.files.write import atomic_write
from chorebench.models.instance import Instance
from chorebench.solvers.contract.solver import fingerprint_of
from chorebench.solvers.methods.branch_and_price.claim import claim_of
from chorebench.solvers.methods.proof import check_proof

CHECKER = Path(check_proof.__file__)


def write_checker(folder: Path) -> None:
    with atomic_write(folder / CHECKER.name) as file:
        file.write(CHECKER.read_text(encoding="utf-8"))


def write_certificate(path: Path, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text)


def file_digest(path: Path) -> str:
    return fingerprint_of(path.read_bytes()) if path.is_file() else ""


def file_name(instance: str, fairness: str, digest: str) -> str:
    plain = re.sub("[^A-Za-z0-9]+", "-", instance)[:80].strip("-") or "instance"
    return f"{plain}.{fairness}.{digest[:12]}.json"


def fault_in(
    path: Path,
    claim: tuple[Instance, str, str] | None = None,
    tick: Callable[[], None] = lambda: None,
) -> str:
    """Why it does not hold, or is not about this instance, criterion and optimum; or nothing."""
    try:
        check_proof.check(certificate := check_proof.read(str(path)), tick)
    except (check_proof.Refusal, OSError, ValueError, RecursionError) as error:
        return f"the checker refuses it: {error}"
    if claim is not None:
        instance, fairness, optimum = claim
        unsaid = dict.fromkeys(("format", "owner", "proof"))
        wanted = claim_of(instance, fairness, None) | {"optimum": optimum or None}
        if certificate | unsaid != wanted | unsaid:
            return "it is about another claim"
    return ""
