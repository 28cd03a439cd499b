"""``chorebench verify``."""

import typer

from chorebench.cli.options import Folder

SHOWN = 20


def command(folder: Folder) -> None:
    """Recompute fairness, costs and gaps from the store, and compare them with the CSV files.

    \b
    Example:
      chorebench verify chorebench-out
    """
    from chorebench.bench.campaign.verify import verify

    found = verify(folder)
    if found.faults:
        print(*found.faults[:SHOWN], f"not verified: {len(found.faults):,} differences", sep="\n")
        raise typer.Exit(1)
    print(f"verified: {found.rows:,} rows agree with the stored instances and allocations")
    if found.certificates:
        print(f"the checker has passed {found.certificates:,} certificates")
