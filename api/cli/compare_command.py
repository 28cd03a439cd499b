"""``chorebench compare``."""

import importlib.util
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chorebench.bench.files.escapes import printable
from chorebench.bench.files.read import read_instances
from chorebench.bench.files.write import as_text_cell, check_writable, write_csv
from chorebench.cli.display import decimal, print_table, with_progress
from chorebench.cli.options import Criteria, TimeLimit, with_reading_options
from chorebench.models.criteria import PAPER_CRITERIA
from chorebench.models.instance import Instance
from chorebench.models.numbers import float_below
from chorebench.solvers.front.fairness import find_criterion
from chorebench.solvers.front.solve import check_time_limit

if TYPE_CHECKING:
    from chorebench.bench.campaign.compare import SolverScore, Timing

SOLVERS = ["auto", "search", "milp", "milp-plain", "milp-bigm"]
COLUMNS = (
    "instance",
    "fairness",
    "solver",
    "status",
    "seconds",
    "social_cost",
    "lower_bound",
    "welfare",
    "upper_bound",
    "kind",
    "units",
)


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

    solvers = solver or _installed_solvers()
    criteria = [find_criterion(name).name for name in fairness or PAPER_CRITERIA]
    problems = []
    for file in files:
        for instance in read_instances(file, **reading):
            problems += [(instance, criterion) for criterion in criteria]
    check_time_limit(time_limit)
    if out:
        check_writable(out.parent)

    timings = time_solvers(problems, solvers, time_limit, jobs, with_progress)
    print(f"{len(problems)} problems, {time_limit:g} s each; times are geometric means\n")
    _print_scores(standings(timings, time_limit))
    faults = []
    rows = []
    for (instance, criterion), by_solver in zip(problems, timings):
        faults += [f"{instance.name} {criterion}: {fault}" for fault in disagreements(by_solver)]
        rows += [_row(instance, criterion, name, by_solver[name]) for name in solvers]
    print()
    print(printable("\n".join(faults)) or "no disagreement")
    if out:
        write_csv(out, COLUMNS, rows)
    if faults:
        raise typer.Exit(1)


def _installed_solvers() -> list[str]:
    if importlib.util.find_spec("ortools"):
        return [*SOLVERS, "cpsat"]
    return SOLVERS


def _print_scores(scores: "list[SolverScore]") -> None:
    rows = []
    for score in scores:
        counts = [score.proven, score.closed]
        times = [decimal(score.mean_seconds), f"{score.ratio:.1f}"]
        rows.append([printable(score.solver), *counts, *times])
    print_table(("solver", "proven", "closed", "seconds", "ratio"), rows, numeric=range(1, 5))


def _row(instance: Instance, criterion: str, solver: str, timing: "Timing") -> list[object]:
    from chorebench.bench.campaign.columns import NORMALISED, RAW

    cells: dict[str, object] = {
        "instance": printable(as_text_cell(instance.name)),
        "fairness": printable(as_text_cell(criterion)),
        "solver": printable(as_text_cell(solver)),
        "status": timing.status,
        "seconds": f"{timing.seconds:.6f}",
        "kind": instance.kind,
        "units": NORMALISED if instance.normalise else RAW,
    }
    is_goods = instance.kind == "goods"
    if timing.social_cost is not None:
        cells["welfare" if is_goods else "social_cost"] = float(abs(timing.social_cost))
    if isinstance(timing.lower_bound, Fraction):
        cells["upper_bound" if is_goods else "lower_bound"] = abs(float_below(timing.lower_bound))
    return [cells.get(column) for column in COLUMNS]
