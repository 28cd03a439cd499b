"""``chorebench worst-case``."""

import json
import math
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chorebench.bench.files.escapes import printable
from chorebench.bench.files.objective import read_objective
from chorebench.bench.files.write import check_instance_path, write_instance
from chorebench.cli.display import decimal, print_table
from chorebench.cli.options import Epsilon, Fairness, Goods, Json, Objective
from chorebench.cli.streams import output_to_stderr
from chorebench.cli.watching import watching_cases
from chorebench.models.criteria import title_of
from chorebench.models.numbers import exact_text
from chorebench.models.objectives.catalogue import UTILITARIAN
from chorebench.models.objectives.objective import Value

if TYPE_CHECKING:
    from chorebench.bench.worst_case.outcome import WorstCase


def command(
    agents: Annotated[int, typer.Option(help="How many agents.")],
    items: Annotated[int, typer.Option(help="How many chores or goods.")],
    fairness: Fairness = "eq1",
    objective: Objective = "utilitarian",
    algorithm: Annotated[
        str | None, typer.Option(help="A name, or file.py:function. Its gap is then maximised.")
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Decide it for all instances of the size.")
    ] = False,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds for the whole call. [default: 20; 600 if exact]")
    ] = None,
    seed: Annotated[int, typer.Option(help="Chooses the random starts.")] = 0,
    steps: Annotated[
        int | None, typer.Option(help="Try this many instances, however long it takes.")
    ] = None,
    shrink_steps: Annotated[
        int | None, typer.Option(help="Try at most this many instances in shrinking the worst.")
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
            shrink_steps=shrink_steps,
            exact=exact,
            kind="goods" if goods else "chores",
            objective=read_objective(objective),
            progress=progress,
        )
    output = output or _unused_path(found.instance.name)
    write_instance(found.instance, output)
    if as_json:
        print(json.dumps(_as_record(found) | {"file": str(output), "seed": seed}))
    else:
        quantity = f"gap of {algorithm}" if algorithm else f"cost of {title_of(fairness)}"
        _show_verdict(found)
        _show_instance(found, quantity)
        print(f"wrote {output}" if exact else f"wrote {output}; {_how_to_repeat(found, seed)}")
    if found.interrupted:
        raise typer.Exit(130)
    if found.counterexample:
        raise typer.Exit(1)


def _unused_path(stem: str) -> Path:
    path = Path(f"{stem}.csv")
    number = 1
    while path.exists():
        number += 1
        path = Path(f"{stem}-{number}.csv")
    return path


def _as_record(found: "WorstCase") -> dict[str, Any]:
    interval = None if found.interval is None else [exact_text(end) for end in found.interval]
    return {
        "status": found.status,
        "message": found.message,
        "objective": found.objective,
        "counterexample": found.counterexample or None,
        "costs": [[_as_cell(cost) for cost in row] for row in found.instance.raw_costs],
        "gap": _as_float(found.gap),
        "gap_exact": _as_text(found.gap),
        "optimum": _as_float(found.optimum),
        "optimum_exact": _as_text(found.optimum),
        "owner": found.owner,
        "supremum": _as_float(found.supremum),
        "supremum_exact": _as_text(found.supremum),
        "attained": found.attained,
        "interval": interval,
        "steps": found.steps,
        "shrink_steps": found.shrink_steps,
        "repeatable": found.repeatable,
    }


def _as_cell(cost: Fraction | int) -> str | int:
    return cost if isinstance(cost, int) else exact_text(cost)


def _as_float(number: Value | None) -> float | None:
    """JSON has no infinity."""
    return None if number is None or abs(number) == math.inf else float(number)


def _as_text(number: Value | None) -> str | None:
    """A float that has been rounded has no exact form."""
    if isinstance(number, float):
        return str(number) if math.isinf(number) else None
    return None if number is None else exact_text(number)


def _show_verdict(found: "WorstCase") -> None:
    if found.counterexample:
        print(f"counterexample: {found.counterexample}")
        _show_objective(found)
        if found.message:
            print(f"note: {found.message}")
        return
    print(f"{found.status}: {found.message}")
    _show_objective(found)
    if found.supremum is not None:
        reached = {True: ", attained", False: ", not attained", None: ""}[found.attained]
        print(f"supremum: {exact_text(found.supremum)}{reached}")
    elif found.interval:
        least, most = found.interval
        print(f"the supremum is from {_readable(least)} to {_readable(most)}")


def _show_objective(found: "WorstCase") -> None:
    if found.objective != UTILITARIAN.name:
        print(f"objective: {printable(found.objective)}")


def _readable(number: Fraction) -> str:
    return exact_text(number) if number.denominator < 10**6 else decimal(number, 9)


def _show_instance(found: "WorstCase", quantity: str) -> None:
    instance = found.instance
    rows = [(agent, *row) for agent, row in zip(instance.agents, instance.raw_costs)]
    print()
    print_table(("", *instance.items), rows, range(1, instance.m + 1))
    print()
    if found.owner:
        names = [instance.agents[agent] for agent in found.owner]
        print(f"the algorithm's owners: {', '.join(names)}")
    if found.gap is not None:
        value = decimal(found.gap)
        if isinstance(found.gap, Fraction):
            value += f" = {exact_text(found.gap)}"
        print(f"{quantity}: {value}, proven by {found.proven_by}")


def _how_to_repeat(found: "WorstCase", seed: int) -> str:
    if found.interrupted:
        return "Ctrl-C ended the search"
    if not found.repeatable:
        return "a solve ran out of time, so no flags repeat the search exactly"
    flags = f"--seed {seed} --steps {found.steps}"
    if found.shrink_steps is not None:
        flags += f" --shrink-steps {found.shrink_steps}"
    return f"{flags} repeats the search"
