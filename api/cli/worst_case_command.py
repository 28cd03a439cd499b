"""``chorebench worst-case``."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chorebench.bench.files.write import check_instance_path, write_instance
from chorebench.cli.display import decimal, print_table
from chorebench.cli.options import Epsilon, Fairness, Goods, Json
from chorebench.cli.streams import output_to_stderr
from chorebench.cli.watching import watching_cases
from chorebench.models.criteria import title_of
from chorebench.models.numbers import exact_text

if TYPE_CHECKING:
    from chorebench.bench.worst_case.outcome import WorstCase


def command(
    agents: Annotated[int, typer.Option(help="How many agents.")],
    items: Annotated[int, typer.Option(help="How many chores or goods.")],
    fairness: Fairness = "eq1",
    algorithm: Annotated[
        str | None, typer.Option(help="A name, or file.py:function. Its gap is then maximised.")
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Decide it for all instances of the size.")
    ] = False,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds for the whole search. [default: 20; 600 if exact]")
    ] = None,
    seed: Annotated[int, typer.Option(help="Chooses the random starts.")] = 0,
    steps: Annotated[
        int | None, typer.Option(help="Try this many instances, however long it takes.")
    ] = None,
    epsilon: Epsilon = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The instance file. [default: a new worst-*.csv]"),
    ] = None,
    as_json: Json = False,
    goods: Goods = False,
) -> None:
    """Search for the largest cost of fairness, or the largest gap of an algorithm.

    Exits 1 on a counterexample: an unfair answer, a crash, a hang or a broken guarantee.

    \b
    Example:
      chorebench worst-case --fairness eq1 --agents 3 --items 5 --algorithm algorithm1
    """
    from chorebench.bench.worst_case.find import worst_case

    check_instance_path(output or Path("worst.csv"))
    with watching_cases() as progress, output_to_stderr():
        found = worst_case(
            fairness,
            agents,
            items,
            algorithm,
            time_limit,
            seed,
            epsilon=epsilon,
            steps=steps,
            exact=exact,
            kind="goods" if goods else "chores",
            progress=progress,
        )
    output = output or _unused_path(found.instance.name)
    write_instance(found.instance, output)
    if as_json:
        print(
            json.dumps(
                _record(found)
                | (_verdict(found) if exact else {})
                | {"file": str(output), "seed": seed}
            )
        )
    else:
        _show(found, f"gap of {algorithm}" if algorithm else f"cost of {title_of(fairness)}")
        if exact and not found.counterexample:
            _show_verdict(found)
        print(
            f"wrote {output}"
            + f"; --seed {seed} --steps {found.steps} repeats the search" * (not exact)
        )
    if found.interrupted:
        raise typer.Exit(130)
    if found.counterexample:
        raise typer.Exit(1)


def _unused_path(stem: str) -> Path:
    path, copy = Path(f"{stem}.csv"), 1
    while path.exists():
        copy += 1
        path = Path(f"{stem}-{copy}.csv")
    return path


def _record(found: "WorstCase") -> dict[str, Any]:
    return {
        "costs": [
            [c if isinstance(c, int) else exact_text(c) for c in row]
            for row in found.instance.raw_costs
        ],
        "gap": None if found.gap is None else float(found.gap),
        "gap_exact": None if found.gap is None else exact_text(found.gap),
        "optimum_exact": None if found.optimum is None else exact_text(found.optimum),
        "owner": found.owner,
        "counterexample": found.counterexample or None,
        "steps": found.steps,
    }


def _verdict(found: "WorstCase") -> dict[str, Any]:
    return {
        "status": found.status,
        "supremum": None if found.supremum is None else float(found.supremum),
        "supremum_exact": None if found.supremum is None else exact_text(found.supremum),
        "attained": found.attained,
        "interval": found.interval and list(map(exact_text, found.interval)),
        "message": found.message,
    }


def _show_verdict(found: "WorstCase") -> None:
    print(f"{found.status}: {found.message}")
    if found.supremum is not None:
        reached = {True: ", attained", False: ", not attained", None: ""}[found.attained]
        print(f"supremum: {exact_text(found.supremum)}{reached}")
    elif found.interval:
        ends = (exact_text(e) if e.denominator < 10**6 else decimal(e, 9) for e in found.interval)
        print("the supremum is from {} to {}".format(*ends))


def _show(found: "WorstCase", quantity: str) -> None:
    instance = found.instance
    rows = [(agent, *row) for agent, row in zip(instance.agents, instance.raw_costs)]
    print_table(("", *instance.items), rows, range(1, instance.m + 1))
    print()
    if found.counterexample:
        print(f"counterexample: {found.counterexample}")
        print(f"note: {found.message}\n" * bool(found.message), end="")
    if found.owner:
        print(f"the algorithm's owners: {', '.join(instance.agents[i] for i in found.owner)}")
    if found.gap is not None:
        value = f"{decimal(found.gap)} = {exact_text(found.gap)}"
        print(f"{quantity}: {value}, proven by {found.proven_by}")
