"""``chorebench solve``."""

import json
import sys
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from chorebench.bench.files.allocation import write_allocation
from chorebench.bench.files.objective import read_objective
from chorebench.bench.files.plan_book import write_plan
from chorebench.bench.files.read import read_instance
from chorebench.bench.files.write import atomic_write, check_writable
from chorebench.cli.display import print_rules
from chorebench.cli.options import (
    Epsilon,
    Fairness,
    File,
    Index,
    Json,
    Objective,
    TimeLimit,
    with_reading_options,
)
from chorebench.cli.solved import Solved
from chorebench.cli.streams import output_to_stderr
from chorebench.cli.trace import pick_of, rounds_of, show_rounds
from chorebench.cli.watching import watching
from chorebench.models.criteria import Criterion
from chorebench.models.errors import InputError, warn
from chorebench.models.explanation import why_fair
from chorebench.models.objectives.catalogue import NamedObjective
from chorebench.models.problem import Problem
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.contract.task import Status
from chorebench.solvers.front.fairness import find_criterion
from chorebench.solvers.front.registry import SolverLike, find_solver
from chorebench.solvers.front.result import Result
from chorebench.solvers.front.solve import solve
from chorebench.solvers.front.unconstrained import least_loss
from chorebench.solvers.methods.plugins.calling import seed_global_generators

# The optimum without fairness gets what the solve has left of the limit, within these two.
BRIEF_SECONDS = 0.2
UNCONSTRAINED_SECONDS = 10


@with_reading_options
def command(
    file: File,
    fairness: Fairness = "eq1",
    objective: Objective = "utilitarian",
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
    if output:
        _check_output(output, file)
    params = dict(map(_parameter, param or ()))
    instance = read_instance(file, index, **reading)
    named = read_objective(objective)
    criterion = find_criterion(fairness)
    if verbose:
        _print_stages(Problem(instance, criterion, named.on(instance)), solver, time_limit)
    with watching(verbose) as progress, output_to_stderr():
        chosen: SolverLike = solver
        if seed is not None and ":" in solver:  # as in a campaign: after its file has been loaded
            chosen = find_solver(solver, keys=params)
            seed_global_generators(seed)
        result = solve(
            instance,
            criterion,
            chosen,
            time_limit,
            epsilon,
            objective=named,
            pick=pick,
            progress=progress,
            params=params,
            seed=seed,
        )
    least = None
    if as_json or result.owner is not None:
        least = _unconstrained_loss(result, criterion, named, time_limit)
    solved = Solved(result, criterion, named, least)
    rounds = rounds_of(instance, result.solver) if trace and result.owner else None
    print(result.traceback, end="", file=sys.stderr)
    if as_json:
        record = solved.record()
        if rounds:
            record["trace"] = rounds
        print(json.dumps(record))
    else:
        print(instance.summary)
        print_rules(instance)
        if rounds:
            show_rounds(rounds)
        solved.show()
    if output:
        _save(solved, output)
    if result.interrupted:
        raise typer.Exit(130)
    if result.owner is None and result.status is not Status.INFEASIBLE:
        raise typer.Exit(1)


def _check_output(output: Path, file: Path) -> None:
    if output.suffix.lower() not in (".csv", ".json", ".xlsx"):
        raise InputError(f"{output}: an allocation is saved as .csv, .json or .xlsx")
    if output.resolve() == file.resolve():
        raise InputError(f"{output} is the instance file; choose another name")
    check_writable(output.parent)


def _parameter(setting: str) -> tuple[str, Any]:
    """A value is JSON, or else text."""
    key, is_set, value = setting.partition("=")
    if not is_set:
        raise InputError(f"--param must look like rounds=5, not {setting!r}")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value


def _print_stages(problem: Problem, solver: str, time_limit: float) -> None:
    from chorebench.solvers.portfolio.solvers import PLANS, plan_in_words

    if solver in PLANS and not problem.criterion.needs_maximin:  # those may take long to find
        name, *stages = plan_in_words(solver, problem, time_limit)
        print(f"{name}, by this plan:", *stages, sep="\n  ", file=sys.stderr)


def _save(solved: Solved, path: Path) -> None:
    instance = solved.result.instance
    owner = solved.result.owner
    if owner is None:
        notice = f"there is no allocation, so {path} is not written"
        if path.exists():
            notice += "; the file of that name is from an earlier run"
        warn(notice)
    elif path.suffix.lower() == ".csv":
        write_allocation(path, instance, owner)
    elif path.suffix.lower() == ".xlsx":
        about = [instance.summary, *instance.rules_in_words(), solved.verdict()]
        write_plan(path, instance, owner, about + why_fair(instance, owner, solved.criterion))
    else:
        with atomic_write(path) as file:
            print(json.dumps(solved.record()), file=file)


def _unconstrained_loss(
    result: Result, criterion: Criterion, objective: NamedObjective, time_limit: float
) -> Fraction | None:
    """It may be hard to find, and is then left out."""
    if criterion.allows_anything and result.status is Status.PROVEN:
        return result.loss
    if result.hit_limit and not objective.is_the_sum:  # It would take another whole solve.
        return None
    seconds_left = 0.0 if result.interrupted else time_limit - result.seconds
    clock = Clock(min(max(seconds_left, BRIEF_SECONDS), UNCONSTRAINED_SECONDS))
    try:
        return least_loss(result.instance, clock, objective)
    except OutOfTime:
        return None
