"""``chorebench verify``."""

from typing import Annotated

import typer

import chorebench
from chorebench.cli.options import Folder

SHOWN = 20  # At most so many faults are listed.


def command(
    folder: Folder,
    time_limit: Annotated[
        float, typer.Option(help="Seconds for one check, such as that of a certificate.")
    ] = 600,
) -> None:
    """Recompute fairness, values and gaps from the store, and compare them with the CSV files.

    \b
    Example:
      chorebench verify chorebench-out
    """
    found = chorebench.verify(folder, time_limit)
    if found.faults:
        for fault in found.faults[:SHOWN]:
            print(fault)
        print(f"not verified: {len(found.faults):,} differences")
        raise typer.Exit(1)
    print(f"verified: {found.rows:,} rows agree with the stored instances and allocations")
    if found.certificates:
        print(f"the checker has passed {found.certificates:,} certificates")
