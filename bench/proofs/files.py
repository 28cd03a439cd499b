"""Writing a certificate, with the checker beside it, and checking one against its instance."""

import re
from collections.abc import Callable
from pathlib import Path

from chorebench.bench.files.write import atomic_write
from chorebench.models.instance import Instance
from chorebench.solvers.contract.solver import fingerprint_of
from chorebench.solvers.methods.branch_and_price.claim import Certificate, claim_of
from chorebench.solvers.methods.proof import check_proof

CHECKER = Path(check_proof.__file__)
MAX_NAME = 80  # a file's name keeps so many characters of its instance's
DIGEST_LENGTH = 12


def write_checker(folder: Path) -> None:
    with atomic_write(folder / CHECKER.name) as file:
        file.write(CHECKER.read_text(encoding="utf-8"))


def write_certificate(path: Path, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text)


def file_digest(path: Path) -> str:
    """It is empty if there is no such file."""
    if not path.is_file():
        return ""
    return fingerprint_of(path.read_bytes())


def file_name(instance: str, fairness: str, digest: str) -> str:
    plain = re.sub("[^A-Za-z0-9]+", "-", instance)[:MAX_NAME].strip("-") or "instance"
    return f"{plain}.{fairness}.{digest[:DIGEST_LENGTH]}.json"


def fault_in(
    path: Path,
    claim: tuple[Instance, str, str] | None = None,
    tick: Callable[[], None] = lambda: None,
) -> str:
    """Why the certificate does not hold, or is not about this instance, criterion and optimum.

    The text is empty if nothing is wrong.
    """
    try:
        certificate = check_proof.read(str(path))
        check_proof.check(certificate, tick)
    except (check_proof.InvalidCertificate, OSError, ValueError, RecursionError) as error:
        return f"the checker refuses it: {error}"
    if claim is not None and not _states(certificate, *claim):
        return "it is about another claim"
    return ""


def _states(certificate: Certificate, instance: Instance, fairness: str, optimum: str) -> bool:
    """The optimum is an exact number as text, which is empty if no allocation is fair."""
    wanted = claim_of(instance, fairness, None)
    wanted["optimum"] = optimum or None
    ignored = dict.fromkeys(("format", "owner", "proof"))
    return certificate | ignored == wanted | ignored
