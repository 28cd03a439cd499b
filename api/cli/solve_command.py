"""``chorebench solve``."""

import json
import sys
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from chorebench.bench.files.allocation import write_allocation
from chorebench.bench.files.plan_book import write_plan
from chorebench.bench.files.read import read_instance
from chorebench.bench.files.write import atomic_write, check_writable
from chorebench.cli.display import decimal, in_own_units, print_plan, print_rules, total_record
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
from chorebench.models.criteria import title_of
from chorebench.models.errors import InputError, warn
from chorebench.models.explanation import why_fair
from chorebench.models.instance import Instance
from chorebench.models.numbers import float_below
from chorebench.models.problem import Problem
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.contract.task import CLOSED, Status
from chorebench.solvers.front.fairness import find_criterion
from chorebench.solvers.front.registry import SolverLike, find_solver
from chorebench.solvers.front.result import Result
from chorebench.solvers.front.solve import solve
from chorebench.solvers.front.unconstrained import least_loss
from chorebench.solvers.methods.plugins.calling import seed_global_generators

UNCONSTRAINED_SECONDS = 10
MEANINGS = {
    Status.PROVEN: "fair and {}, both shown exactly",
    Status.OPTIMAL: "exactly fair; {} to 1e-6, on a floating-point solver's word",
    Status.FEASIBLE: "exactly fair; not known to be {}",
    Status.INFEASIBLE: "no allowed allocation is fair",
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
        typer.Option(
            help="From 'chorebench list', file.py:function or exec:PROGRAM. [default: auto]"
        ),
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
        Path | None,
        typer.Option("--output", "-o", help="Save the allocation: .csv, .json or .xlsx."),
    ] = None,
    index: Index = None,
    as_json: Json = False,
    verbose: Annotated[
        bool,
        typer.Option("--verbose", "-v", help="Print the plan, and log each new best and bound."),
    ] = False,
    **reading: Any,
) -> None:
    """Find the best fair allocation, or run one algorithm.

    \b
    Example:
      chorebench solve chores.csv --fairness eq1
    """
    solver = solver or ("algorithm1" if trace else "auto")
    if trace:
        pick_of(solver)
    if output and output.suffix.lower() not in (".csv", ".json", ".xlsx"):
        raise InputError(f"{output}: an allocation is saved as .csv, .json or .xlsx")
    if output and output.resolve() == file.resolve():
        raise InputError(f"{output} is the instance file; choose another name")
    if output:
        check_writable(output.parent)
    params = dict(map(_parameter, param or ()))
    instance = read_instance(file, index, **reading)
    if verbose:
        _print_stages(instance, fairness, solver, time_limit)
    with watching(verbose) as progress, output_to_stderr():
        chosen: SolverLike = solver
        if seed is not None and ":" in solver:  # as in a campaign: after its file has been loaded
            chosen = find_solver(solver, keys=params)
            seed_global_generators(seed)
        own: dict[str, Any] = {"pick": pick, "params": params, "seed": seed}
        result = solve(instance, fairness, chosen, time_limit, epsilon, progress=progress, **own)
    least = None
    if as_json or result.owner is not None:
        least = _unconstrained_loss(result, time_limit)
    rounds = rounds_of(instance, result.solver) if trace and result.owner else None
    print(result.traceback, end="", file=sys.stderr)
    if as_json:
        print(json.dumps(_record(result, least) | ({"trace": rounds} if rounds else {})))
    else:
        print(instance.summary)
        print_rules(instance)
        if rounds:
            show_rounds(rounds)
        _show(result, fairness, least)
    if output and result.owner is not None:
        _save(result, result.owner, fairness, least, output)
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


def _print_stages(instance: Instance, fairness: str, solver: str, time_limit: float) -> None:
    from chorebench.solvers.portfolio.solvers import PLANS, plan_in_words

    criterion = find_criterion(fairness)
    if solver in PLANS and not criterion.needs_maximin:  # those shares may take long to find
        name, *stages = plan_in_words(solver, Problem(instance, criterion), time_limit)
        print(f"{name}, by this plan:", *stages, sep="\n  ", file=sys.stderr)


def _save(
    result: Result, owner: list[int], fairness: str, least: Fraction | None, path: Path
) -> None:
    instance = result.instance
    if path.suffix.lower() == ".csv":
        return write_allocation(path, instance, owner)
    if path.suffix.lower() == ".xlsx":
        about = [instance.summary, *instance.rules_in_words(), _verdict(result)]
        return write_plan(
            path, instance, owner, about + why_fair(instance, owner, find_criterion(fairness))
        )
    with atomic_write(path) as file:
        print(json.dumps(_record(result, least)), file=file)


def _unconstrained_loss(result: Result, time_limit: float) -> Fraction | None:
    """In what the solve has left of the limit. With groups it may be hard, and is then left out."""
    seconds_left = 0.0 if result.interrupted else time_limit - result.seconds
    clock = Clock(min(max(seconds_left, 0.0), UNCONSTRAINED_SECONDS))
    try:
        return least_loss(result.instance, clock.overtime())
    except OutOfTime:
        return None


def _record(result: Result, least: Fraction | None) -> dict[str, Any]:
    bound = abs(float_below(result.least_loss))
    return {
        "status": result.status,
        "fairness": result.fairness,
        "solver": result.solver,
        "agents": result.instance.n,
        "items": result.instance.m,
        "rules": result.instance.rules_in_words(),
        "owner": result.owner,
        "bundles": result.bundles,
        **total_record(result.instance, result.loss and abs(result.loss)),
        "lower_bound": None if result.lower_bound is None else bound,
        "upper_bound": None if result.upper_bound is None else bound,
        "unconstrained": None if least is None else float(abs(least)),
        "guarantee": result.guarantee and str(result.guarantee),
        "seconds": result.seconds,
        "message": result.message,
        "statistics": asdict(result.statistics),
    }


def _verdict(result: Result) -> str:
    meaning = MEANINGS[result.status].format(result.instance.words.best)
    if result.status is Status.FEASIBLE and result.loss == result.least_loss:
        meaning = "exactly fair; it meets the bound"
    if result.fairness == "none":
        meaning = meaning.replace("allowed ", "").replace("fair", "allowed")
        return f"no criterion, by {result.solver}: {result.status} ({meaning})"
    return f"{title_of(result.fairness)} by {result.solver}: {result.status} ({meaning})"


def _show(result: Result, fairness: str, least: Fraction | None) -> None:
    instance, owner, own = result.instance, result.owner, result.loss
    print(_verdict(result))
    if result.message:
        print(f"note: {result.message}")
    if owner is None or own is None:
        return
    shown = decimal if instance.normalise else in_own_units
    print()
    print_plan(instance, owner)
    for sentence in why_fair(instance, owner, find_criterion(fairness)):
        print(f"\n{sentence}")
    if instance.is_timed and instance.normalise:
        print(
            "All costs are durations. To compare times, not parts of one's own total, give --raw."
        )
    print(f"\n{instance.words.total:<18}{shown(abs(own))}")
    if least is not None:
        print(f"without fairness  {shown(abs(least))}")
        start = (
            ""
            if result.status in CLOSED or own == least
            else f"from {shown(max(result.least_loss - least, 0))} to "
        )
        print(f"cost of fairness  {start}{shown(own - least)}")
    if result.guarantee:
        print(f"guarantee         {result.guarantee}")
