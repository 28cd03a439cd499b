"""``chorebench suite``."""

from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import chorebench
from chorebench.cli.display import print_table, with_progress
from chorebench.models.errors import InputError

if TYPE_CHECKING:
    from chorebench.bench.suites.suite import Suite
    from chorebench.models.instance import Instance

SHOWN = 20
_COUNTS = "instances", "agents", "items", "proven", "infeasible", "open"


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Default: list all the suites.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write its files into this folder.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Prove its optima again; with no name, every suite's.")
    ] = False,
    time_limit: Annotated[float, typer.Option(help="Seconds for one proof of --check.")] = 600,
    jobs: Annotated[int | None, typer.Option(help="Worker processes. [default: all cores]")] = None,
) -> None:
    """Describe the standard suites, write one as files, or check them.

    To run on one, give 'chorebench run --suite NAME'.

    \b
    Example:
      chorebench suite small -o small
    """
    from chorebench.bench.suites.suite import SUITES, loaded

    if output and name is None:
        raise InputError(f"name the suite to write: {', '.join(SUITES)}")
    if output and name is not None:
        chorebench.write_suite(name, output)
        print(
            f"wrote {len(loaded(name).members)} instances to {output}: txt/, csv/, best/, best.csv"
        )
    if check:
        passed = [_check(each, time_limit, jobs) for each in (SUITES if name is None else [name])]
        raise typer.Exit(0 if all(passed) else 1)
    if name is None:
        rows = ((each, *_counts(loaded(each), loaded(each).members)) for each in SUITES)
        print_table(("suite", *_COUNTS), rows, range(1, 7))
        print("", *(f"{each}: {what}" for each, what in SUITES.items()), sep="\n")
    elif not output:
        chosen = loaded(name)
        print(f"{name}: {SUITES[name]}\ncriteria: {', '.join(chosen.criteria)}\n")
        families = dict.fromkeys(each.family for each in chosen.members)
        by_family = ((f, [each for each in chosen.members if each.family == f]) for f in families)
        rows = ((str(family), *_counts(chosen, own)) for family, own in by_family)
        print_table(("family", *_COUNTS), rows, range(1, 7))


def _span(values: Iterable[int]) -> str:
    ordered = sorted(values)
    return " to ".join(map(str, dict.fromkeys((ordered[0], ordered[-1]))))


def _counts(chosen: "Suite", instances: Collection["Instance"]) -> tuple[object, ...]:
    statuses = Counter(
        b.status.value for each in instances for b in chosen.members[each].known.values()
    )
    sizes = _span(each.n for each in instances), _span(each.m for each in instances)
    return len(instances), *sizes, statuses["proven"], statuses["infeasible"], statuses["feasible"]


def _check(name: str, time_limit: float, jobs: int | None) -> bool:
    found = chorebench.check_suite(name, time_limit, jobs, with_progress)
    for line in found.faults[:SHOWN]:
        print(f"{name}: {line}")
    print(
        f"{name}: {found.allocations:,} allocations are fair and have their values; "
        f"{found.certified:,} statuses certified, {found.solved:,} proven again, "
        f"{found.open:,} open, {len(found.faults):,} faults",
        flush=True,
    )
    return not found.faults
