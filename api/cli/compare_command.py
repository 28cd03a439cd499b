"""``chorebench compare``."""

import importlib.util
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from chorebench.bench.files.escapes import printable
from chorebench.bench.files.read import read_instances
from chorebench.bench.files.write import as_text_cell, check_writable, write_csv
from chorebench.cli.display import decimal, print_table, with_progress
from chorebench.cli.options import Criteria, Objectives, TimeLimit, with_reading_options
from chorebench.models.criteria import PAPER_CRITERIA
from chorebench.models.errors import InputError, warn
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text
from chorebench.models.objectives.catalogue import UTILITARIAN, NamedObjective
from chorebench.solvers.contract.clock import check_time_limit
from chorebench.solvers.front.fairness import find_criterion
from chorebench.solvers.front.registry import find_solver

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
    "objective",
    "value",
    "value_exact",
)


class _Lineup(NamedTuple):
    """What is timed under one objective."""

    objective: NamedObjective
    problems: list[tuple[Instance, str]]
    solvers: list[str]


@with_reading_options
def command(
    files: Annotated[list[Path], typer.Argument(help="Instance files.")],
    solver: Annotated[
        list[str] | None,
        typer.Option(help="Repeat for more. [default: every exact one but brute-force]"),
    ] = None,
    fairness: Criteria = None,
    objective: Objectives = None,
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

    criteria = [find_criterion(name).name for name in fairness or PAPER_CRITERIA]
    instances = []
    for file in files:
        instances += read_instances(file, **reading)
    comparisons = _comparisons(instances, criteria, objective or [UTILITARIAN.name], solver)
    check_time_limit(time_limit)
    if out:
        check_writable(out.parent)

    faults = []
    rows = []
    for named, problems, solvers in comparisons:
        timings = time_solvers(problems, solvers, time_limit, jobs, with_progress, named)
        by_what = "" if named.is_the_sum else f" by {printable(named.name)}"
        print(
            f"{len(problems)} problems{by_what}, {time_limit:g} s each; times are geometric means"
        )
        print()
        _print_scores(standings(timings, time_limit))
        print()
        for (instance, criterion), by_solver in zip(problems, timings):
            place = f"{instance.name} {criterion}{by_what}"
            faults += [f"{place}: {fault}" for fault in disagreements(by_solver)]
            rows += [_row(instance, criterion, named, name, by_solver[name]) for name in solvers]
    print(printable("\n".join(faults)) or "no disagreement")
    if out:
        write_csv(out, COLUMNS, rows)
    if faults:
        raise typer.Exit(1)


def _comparisons(
    instances: list[Instance], criteria: list[str], objectives: list[str], named: list[str] | None
) -> list[_Lineup]:
    """Whatever is at fault shows here, before anything is timed."""
    from chorebench.bench.campaign.objectives import Applicability, listed_objectives

    found = list(listed_objectives(objectives, Path()).values())
    applicability = Applicability(found)
    skipped = [applicability.skipped_on(instance) for instance in instances]
    applicability.check()
    comparisons = []
    for position, objective in enumerate(found):
        problems = []
        for instance, own_skipped in zip(instances, skipped):
            if position not in own_skipped:
                problems += [(instance, criterion) for criterion in criteria]
        comparisons.append(_Lineup(objective, problems, _solvers(named, problems, objective)))
    return comparisons


def _solvers(
    named: list[str] | None, problems: list[tuple[Instance, str]], objective: NamedObjective
) -> list[str]:
    """Of the default solvers, one that refuses nothing but the objective is left out."""
    from chorebench.bench.campaign.compare import refusal_of_any

    chosen = []
    for name in named or _installed_solvers():
        solver = find_solver(name)
        why = refusal_of_any(solver, problems, objective)
        if why is None:
            chosen.append(name)
        elif named or refusal_of_any(solver, problems, UTILITARIAN):
            raise InputError(why)
        else:
            warn(f"{why}, and is left out there")
    return chosen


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


def _row(
    instance: Instance, criterion: str, objective: NamedObjective, solver: str, timing: "Timing"
) -> list[object]:
    from chorebench.bench.campaign.columns import NORMALISED, RAW
    from chorebench.bench.campaign.losses import shown_bound

    cells: dict[str, object] = {
        "instance": printable(as_text_cell(instance.name)),
        "fairness": printable(as_text_cell(criterion)),
        "objective": printable(as_text_cell(objective.name)),
        "solver": printable(as_text_cell(solver)),
        "status": timing.status,
        "seconds": f"{timing.seconds:.6f}",
        "kind": instance.kind,
        "units": NORMALISED if instance.normalise else RAW,
    }
    cells |= shown_bound(objective.sign(instance.kind), timing.outcome.least_loss)
    found = timing.appraisal
    if found is not None:
        cells["welfare" if instance.kind == "goods" else "social_cost"] = float(found.sum_of_loads)
        cells["value"] = float(found.value)
        if isinstance(found.value, Fraction):
            cells["value_exact"] = exact_text(found.value)
    return [cells.get(column) for column in COLUMNS]
