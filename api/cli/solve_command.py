"""``chorebench solve``."""

import json
import sys
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from chorebench.bench.files.allocation import write_allocation
from chorebench.bench.files.read import read_instance
from chorebench.bench.files.write import atomic_write, check_writable
from chorebench.cli.display import decimal, print_rules, print_table
from chorebench.cli.options import (
    Epsilon,
    Fairness,
    File,
    Index,
    Json,
    TimeLimit,
    with_reading_options,
)
from chorebench.cli.streams import output_to_stderr
from chorebench.cli.trace import pick_of, rounds_of, show_rounds
from chorebench.cli.watching import watching
from chorebench.models.allocation import own_weights
from chorebench.models.allowed import least_cost, unconstrained_cost
from chorebench.models.criteria import title_of
from chorebench.models.errors import InputError, warn
from chorebench.models.numbers import exact_text, float_below
from chorebench.solvers.plugins.calling import seed_global_generators
from chorebench.solvers.registry import SolverLike, find_solver
from chorebench.solvers.solve import Result, solve
from chorebench.solvers.task import CLOSED, Status

MEANINGS = {
    Status.PROVEN: "fair and cheapest, both shown exactly",
    Status.OPTIMAL: "exactly fair; cheapest to 1e-6, on a floating-point solver's word",
    Status.FEASIBLE: "exactly fair; not known to be cheapest",
    Status.INFEASIBLE: "no fair allocation exists",
    Status.TIMEOUT: "no fair allocation was found",
    Status.ERROR: "the solver failed",
    Status.INVALID: "the answer is unfair or incomplete",
}


@with_reading_options
def command(
    file: File,
    fairness: Fairness = "eq1",
    solver: Annotated[
        str | None,
        typer.Option(help="A name from 'chorebench list', or file.py:function. [default: auto]"),
    ] = None,
    time_limit: TimeLimit = 60,
    epsilon: Epsilon = None,
    pick: Annotated[
        str | None, typer.Option(help="For algorithm1: first, costliest, ratio.")
    ] = None,
    param: Annotated[
        list[str] | None, typer.Option(help="For your own function: KEY=VALUE; repeat for more.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, max=2**32 - 1, help="For your own function, if it draws.")
    ] = None,
    trace: Annotated[bool, typer.Option("--trace", help="Show Algorithm 1's rounds.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save the allocation: .csv or .json.")
    ] = None,
    index: Index = None,
    as_json: Json = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Log each new best cost and bound.")
    ] = False,
    **reading: Any,
) -> None:
    """Find the cheapest fair allocation, or run one algorithm.

    \b
    Example:
      chorebench solve chores.csv --fairness eq1
    """
    solver = solver or ("algorithm1" if trace else "auto")
    if trace:
        pick_of(solver)
    if output and output.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"{output}: an allocation is saved as .csv or .json")
    if output and output.resolve() == file.resolve():
        raise InputError(f"{output} is the instance file; choose another name")
    if output:
        check_writable(output.parent)
    params = dict(map(_parameter, param or ()))
    instance = read_instance(file, index, **reading)
    with watching(verbose) as progress, output_to_stderr():
        chosen: SolverLike = solver
        if seed is not None and ":" in solver:  # as in a campaign: after its file has been loaded
            chosen = find_solver(solver, keys=params)
            seed_global_generators(seed)
        own: dict[str, Any] = {"pick": pick, "params": params, "seed": seed}
        result = solve(instance, fairness, chosen, time_limit, epsilon, progress=progress, **own)
    rounds = rounds_of(instance, result.solver) if trace and result.owner else None
    print(result.traceback, end="", file=sys.stderr)
    if as_json:
        print(json.dumps(_record(result) | ({"trace": rounds} if rounds else {})))
    else:
        print(instance.summary)
        print_rules(instance)
        if rounds:
            show_rounds(rounds)
        _show(result)
    if output and result.owner is not None:
        _save(result, result.owner, output)
    elif output:
        stale = "; the file of that name is from an earlier run" * output.exists()
        warn(f"there is no allocation, so {output} is not written{stale}")
    if result.interrupted:
        raise typer.Exit(130)
    if result.owner is None and result.status is not Status.INFEASIBLE:
        raise typer.Exit(1)


def _parameter(setting: str) -> tuple[str, Any]:
    """A value is JSON, or else text."""
    key, is_set, value = setting.partition("=")
    if not is_set:
        raise InputError(f"--param must look like rounds=5, not {setting!r}")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value


def _save(result: Result, owner: list[int], path: Path) -> None:
    if path.suffix.lower() == ".csv":
        return write_allocation(path, result.instance, owner)
    with atomic_write(path) as file:
        print(json.dumps(_record(result)), file=file)


def _record(result: Result) -> dict[str, Any]:
    cost, cheapest = result.social_cost, least_cost(result.instance)
    return {
        "status": result.status,
        "fairness": result.fairness,
        "solver": result.solver,
        "agents": result.instance.n,
        "items": result.instance.m,
        "rules": result.instance.rules_in_words(),
        "owner": result.owner,
        "bundles": result.bundles,
        "social_cost": None if cost is None else float(cost),
        "social_cost_exact": None if cost is None else exact_text(cost),
        "lower_bound": float_below(result.lower_bound),
        "unconstrained": None if cheapest is None else float(cheapest),
        "guarantee": result.guarantee and str(result.guarantee),
        "seconds": result.seconds,
        "message": result.message,
        "statistics": asdict(result.statistics),
    }


def _show(result: Result) -> None:
    instance, cost = result.instance, result.social_cost
    which = f"{title_of(result.fairness)} by {result.solver}"
    print(f"{which}: {result.status} ({MEANINGS[result.status]})")
    if result.message:
        print(f"note: {result.message}")
    if result.owner is None or result.bundles is None or cost is None:
        return
    loads = map(Fraction, own_weights(instance, result.owner), instance.totals)
    rows = [
        (agent, decimal(load), ", ".join(chores) or "-")
        for (agent, chores), load in zip(result.bundles.items(), loads)
    ]
    print()
    print_table(("agent", "cost", "chores"), rows, range(1, 2))
    cheapest = unconstrained_cost(instance)
    print(f"\nsocial cost       {decimal(cost)}\nwithout fairness  {decimal(cheapest)}")
    least = "" if result.status in CLOSED else f"from {decimal(result.lower_bound - cheapest)} to "
    print(f"cost of fairness  {least}{decimal(cost - cheapest)}")
    if result.guarantee:
        print(f"guarantee         {result.guarantee}")
