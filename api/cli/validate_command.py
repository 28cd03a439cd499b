"""``chorebench validate``."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from chorebench.cli.display import print_table, with_progress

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
    rows = [
        (
            found.check.claim,
            found.check.scope,
            found.verdict + (" (!)" if found.unexpected else " (known)" * found.check.known_error),
            found.cases,
            f"{float(found.closest.value):.6g}",
            f"{found.closest.relation} {float(found.closest.bound):.6g}",
        )
        for found in findings
    ]
    for title, others in (("claim", False), ("from the literature", True)):
        shown = [row for row in rows if row[0].startswith("arXiv") == others]
        print_table((title, "scope", "verdict", "cases", "closest", "bound"), shown, range(3, 5))
        print()
    print(HOW_TO_READ)
    if not find_spec("z3"):
        print("With the extra 'prove' (pip install z3-solver), small sizes are also proven.")
    print(f"wrote claims.csv, convergence.png, convergence.pdf and witnesses/ to {out}")
    for found in findings:
        if found.unexpected:
            where = f"{found.check.claim} ({found.check.scope})"
            print(f"error: {where} {found.verdict}; see {out / found.witness}", file=sys.stderr)
    if any(found.unexpected for found in findings):
        raise typer.Exit(1)
