"""Run every check, and write ``claims.csv``, the witnesses and the convergence figure."""

import re
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path

from chorebench.bench.claims import (
    algorithm1,
    all_instances,
    bounds,
    goods,
    literature,
    reductions,
    two_agents,
)
from chorebench.bench.claims.evidence import Check, Evidence
from chorebench.bench.files.write import check_writable, write_csv, write_instance
from chorebench.bench.workers.progress import Progress, silently
from chorebench.models.numbers import exact_text

_PAPERS_ORDER = [
    "theorem1",
    "theorem2",
    "corollary1",
    "observation1",
    "lemma1",
    "lemma2",
    "theorem3",
    "theorem4",
    "theorem5",
    "corollary2",
    "theorem6",
    "theorem7",
    "theorem8",
    "theorem9",
    "theorem10",
    "lemma3",
    "theorem11",
]
_OF_THE_PAPER = [
    *bounds.CHECKS,
    *reductions.CHECKS,
    *algorithm1.CHECKS,
    *two_agents.CHECKS,
    *all_instances.CHECKS,
]
CHECKS = [
    *sorted(_OF_THE_PAPER, key=lambda check: _PAPERS_ORDER.index(check.claim)),
    *literature.CHECKS,
    *goods.CHECKS,
]
_IN_WORDS = {"=": "equal to", "<=": "at most", ">=": "at least"}


@dataclass(frozen=True)
class Finding:
    """What `validate` finds of one claim.

    Attributes:
        check: The claim, with its `claim`, `scope`, `statement` and `known_error`.
        cases: How many instances it was tested on.
        counterexamples: On how many it failed.
        closest: The first counterexample or, with none, the case nearest to its bound.
    """

    check: Check
    cases: int
    counterexamples: int
    closest: Evidence

    @property
    def verdict(self) -> str:
        """`refuted`; or `holds`, which means no counterexample among the cases."""
        return "refuted" if self.counterexamples else "holds"

    @property
    def unexpected(self) -> bool:
        """Whether it is refuted though no known error, or the other way round."""
        return bool(self.counterexamples) != self.check.known_error

    @property
    def witness(self) -> str:
        name = re.sub(r"\W+", "-", f"{self.check.claim} {self.check.scope}".replace("'", ""))
        return f"witnesses/{name}.csv"


def validate(
    out: str | PathLike[str] | None = None, progress: Progress = silently
) -> list[Finding]:
    """Test the claims of Li, Sun and Xing, and some of others, against proven optima.

    Args:
        out: A folder for `claims.csv`, the witnesses and a figure. With None, nothing is written.
        progress: A function that wraps an iterator, as `rich.progress.track` does. It is given
            the steps and their number.

    Returns:
        A finding for each claim.

    Raises:
        InputError: If the folder cannot be written.

    Examples:
        >>> [each.check.claim for each in cb.validate() if each.unexpected]
        []
    """
    if out is not None:
        check_writable(Path(out))
    findings = [examine(check) for check in progress(CHECKS, len(CHECKS))]
    if out is not None:
        _write(findings, Path(out))
    return findings


def examine(check: Check) -> Finding:
    cases = list(check.cases())
    against = [case for case in cases if not case.supports]
    if against:
        return Finding(check, len(cases), len(against), against[0])
    # Of equally close cases the last is taken, which tends to be the largest.
    closest = min(reversed(cases), key=lambda case: abs(Fraction(case.value) - case.bound))
    return Finding(check, len(cases), 0, closest)


def _write(findings: list[Finding], folder: Path) -> None:
    for finding in findings:
        write_instance(finding.closest.instance, folder / finding.witness)
    rows = [_row(finding) for finding in findings]
    write_csv(folder / "claims.csv", list(rows[0]), (tuple(row.values()) for row in rows))
    _plot_convergence(folder / "convergence")


def _row(finding: Finding) -> dict[str, object]:
    check = finding.check
    case = finding.closest
    notes = [note for note in (case.instance.name, case.fault) if note]
    return {
        "claim": check.claim,
        "scope": check.scope,
        "verdict": finding.verdict,
        "cases": finding.cases,
        "counterexamples": finding.counterexamples,
        "statement": check.statement,
        "relation": _IN_WORDS[case.relation],
        "bound": float(case.bound),
        "closest": float(case.value),
        "bound_exact": exact_text(case.bound),
        "closest_exact": exact_text(case.value),
        "witness": finding.witness,
        "known_error": check.known_error,
        "note": "; ".join(notes),
    }


def _plot_convergence(stem: Path) -> None:
    from chorebench.bench.claims.convergence import plot  # It loads matplotlib, which is slow.

    plot(stem)
