"""``chorebench certify``."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import chorebench
from chorebench.bench.files.objective import read_objective
from chorebench.cli.display import print_rules, with_progress
from chorebench.cli.options import Index, with_reading_options
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.objectives.catalogue import NamedObjective

MAX_SHOWN = 20  # of a run's results that were not certified


@with_reading_options
def command(
    source: Annotated[
        Path, typer.Argument(metavar="FILE | DIR", help="An instance, or the folder of a run.")
    ],
    fairness: Annotated[
        str | None, typer.Option(help="The criterion, for a file. [default: eq1]")
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(help="utilitarian or egalitarian, for a file. [default: utilitarian]"),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The certificate of a file. [default: proof.json]"),
    ] = None,
    time_limit: Annotated[float, typer.Option(help="Seconds for one certificate.")] = 60,
    jobs: Annotated[int | None, typer.Option(help="Worker processes. [default: all cores]")] = None,
    index: Index = None,
    **reading: Any,
) -> None:
    """Write proofs of optima, which anyone can check with the one file written beside them.

    Exits 1 if an optimum is refuted, or if a file's is not certified.

    \b
    Example:
      chorebench certify chores.csv --fairness ef1 -o proof.json
    """
    if source.is_dir():
        reads_a_file = any(value is not None for value in (index, *reading.values()))
        if fairness or objective or output or reads_a_file:
            raise InputError(f"{source} is a folder, for which only --time-limit and --jobs apply")
        _certify_campaign(source, time_limit, jobs)
        return
    output = output or Path("proof.json")
    if output.resolve() == source.resolve():
        raise InputError(f"{output} is the instance file; choose another name")
    instance = chorebench.read_instance(source, index, **reading)
    named = read_objective(objective or "utilitarian")
    _certify_instance(instance, fairness or "eq1", named, output, time_limit)


def _certify_instance(
    instance: Instance, fairness: str, objective: NamedObjective, output: Path, time_limit: float
) -> None:
    found = chorebench.certify(instance, fairness, output, time_limit, objective=objective)
    if not found.certified:
        verdict = "REFUTED" if found.refuted else "not certified"
        print(f"{verdict}: {found.message}", file=sys.stderr)
        raise typer.Exit(1)
    print_rules(instance)
    print(f"certified: {found.message}")
    print(f"check it with: python {output.with_name('check_proof.py')} {output}")


def _certify_campaign(folder: Path, time_limit: float, jobs: int | None) -> None:
    found = chorebench.certify_campaign(folder, time_limit, jobs, with_progress)
    for line in found.uncertified[:MAX_SHOWN]:
        print(f"not certified: {line}")
    missing = len(found.uncertified) + len(found.refuted)
    print(f"certificates: {found.written} written, {found.reused} already there, {missing} missing")
    if (folder / "report.html").is_file():
        chorebench.report(folder)
    for line in found.refuted:
        print(f"error: REFUTED: {line}", file=sys.stderr)
    if found.refuted:
        raise typer.Exit(1)
