"""``chorebench compare``."""

import importlib.util
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chorebench.bench.files.read import read_instances
from chorebench.bench.files.write import as_text_cell, check_writable, write_csv
from chorebench.cli.display import decimal, print_table, with_progress
from chorebench.cli.options import Criteria, TimeLimit, with_reading_options
from chorebench.models.criteria import PAPER_CRITERIA
from chorebench.models.numbers import float_below
from chorebench.solvers.fairness import find_criterion
from chorebench.solvers.solve import check_time_limit

if TYPE_CHECKING:
    from chorebench.bench.campaign.compare import Timing

SOLVERS = ["auto", "search", "milp", "milp-plain", "milp-bigm"]


@with_reading_options
def command(
    files: Annotated[list[Path], typer.Argument(help="Instance files.")],
    solver: Annotated[
        list[str] | None,
        typer.Option(help="Repeat for more. [default: every exact one but brute-force]"),
    ] = None,
    fairness: Criteria = None,
    time_limit: TimeLimit = 60,
    jobs: Annotated[int, typer.Option(help="How many processes solve at once.")] = 1,
    out: Annotated[Path | None, typer.Option(help="A CSV file for every timing.")] = None,
    **reading: Any,
) -> None:
    """Time exact solvers side by side, and report any disagreement.

    \b
    Example:
      chorebench compare chores.csv --solver auto --solver milp-plain
    """
    from chorebench.bench.campaign.compare import disagreements, standings, time_solvers

    solvers = solver or SOLVERS + ["cpsat"] * bool(importlib.util.find_spec("ortools"))
    criteria = [find_criterion(name).name for name in fairness or PAPER_CRITERIA]
    problems = [
        (case, name)
        for file in files
        for case in read_instances(file, **reading)
        for name in criteria
    ]
    check_time_limit(time_limit)
    if out:
        check_writable(out.parent)
    timings = time_solvers(problems, solvers, time_limit, jobs, with_progress)
    rows = [
        (s.solver, s.proven, s.closed, decimal(s.mean_seconds), f"{s.ratio:.1f}")
        for s in standings(timings, time_limit)
    ]
    print(f"{len(problems)} problems, {time_limit:g} s each; times are geometric means\n")
    print_table(("solver", "proven", "closed", "seconds", "ratio"), rows, range(1, 5))
    faults = [
        f"{instance.name} {name}: {fault}"
        for (instance, name), found in zip(problems, timings)
        for fault in disagreements(found)
    ]
    print("", *faults or ["no disagreement"], sep="\n")
    if out:
        header = (
            "instance,fairness,solver,status,seconds,social_cost,lower_bound,welfare,upper_bound"
        )
        records = (
            (as_text_cell(instance.name), name, who, *_cells(found[who], instance.kind))
            for (instance, name), found in zip(problems, timings)
            for who in solvers
        )
        write_csv(out, header.split(","), records)
    if faults:
        raise typer.Exit(1)


def _cells(timing: "Timing", kind: str) -> tuple[object, ...]:
    status, seconds, loss, bound = timing
    own = (
        None if loss is None else float(abs(loss)),
        abs(float_below(bound)) if isinstance(bound, Fraction) else None,
    )
    return (
        status,
        f"{seconds:.6f}",
        *((*own, None, None) if kind == "chores" else (None, None, *own)),
    )
