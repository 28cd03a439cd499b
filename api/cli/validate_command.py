"""``chorebench validate``."""

import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chorebench.cli.display import print_table, with_progress

if TYPE_CHECKING:
    from chorebench.bench.claims.validate import Finding

_NUMERIC_COLUMNS = range(3, 5)
HOW_TO_READ = """\
'holds' means no counterexample among the cases; it is a proof only where the scope says so.
A hardness theorem is checked through its reduction's gap between yes and no inputs.
'known' marks an error of the paper; docs/claims.md explains each."""


def command(
    out: Annotated[Path, typer.Option(help="Where the files go.")] = Path("chorebench-claims"),
) -> None:
    """Check every claim of the paper, and some of others, against proven optima.

    The paper's known errors come out as refuted, and leave the exit status 0.

    \b
    Example:
      chorebench validate --out claims
    """
    from chorebench.bench.claims.evidence import Unproven
    from chorebench.bench.claims.validate import validate

    try:
        findings = validate(out, with_progress)
    except Unproven as error:
        print(f"error: {error}, so there is no verdict", file=sys.stderr)
        raise typer.Exit(1) from None
    of_the_paper = [finding for finding in findings if not _is_from_the_literature(finding)]
    _print_findings("claim", of_the_paper)
    _print_findings("from the literature", list(filter(_is_from_the_literature, findings)))
    print(HOW_TO_READ)
    if not find_spec("z3"):
        print("With the extra 'prove' (pip install z3-solver), small sizes are also proven.")
    print(f"wrote claims.csv, convergence.png, convergence.pdf and witnesses/ to {out}")
    unexpected = [finding for finding in findings if finding.unexpected]
    for finding in unexpected:
        claim = f"{finding.check.claim} ({finding.check.scope})"
        print(f"error: {claim} {finding.verdict}; see {out / finding.witness}", file=sys.stderr)
    if unexpected:
        raise typer.Exit(1)


def _is_from_the_literature(finding: "Finding") -> bool:
    return finding.check.claim.startswith("arXiv")


def _print_findings(title: str, findings: Sequence["Finding"]) -> None:
    header = (title, "scope", "verdict", "cases", "closest", "bound")
    print_table(header, list(map(_row_of, findings)), _NUMERIC_COLUMNS)
    print()


def _row_of(finding: "Finding") -> tuple[object, ...]:
    verdict = finding.verdict
    if finding.unexpected:
        verdict += " (!)"
    elif finding.check.known_error:
        verdict += " (known)"
    closest = finding.closest
    value = f"{float(closest.value):.6g}"
    bound = f"{closest.relation} {float(closest.bound):.6g}"
    return finding.check.claim, finding.check.scope, verdict, finding.cases, value, bound
