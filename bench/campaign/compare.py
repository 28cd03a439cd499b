"""Time exact solvers side by side, one thread each, and look for disagreement between them."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from statistics import geometric_mean
from time import perf_counter
from typing import NamedTuple

from chorebench.bench.workers.job import guarded_solve
from chorebench.models.instance import Instance
from chorebench.solvers.registry import find_solver
from chorebench.solvers.task import CLOSED, FAILED, Status

PEERS = ("milp-plain", "cpsat")
BEST_PEER = "faster peer"


class Timing(NamedTuple):
    status: Status
    seconds: float
    social_cost: Fraction | None
    lower_bound: Fraction

    @property
    def closed(self) -> bool:
        return self.status in (*CLOSED, Status.INFEASIBLE)


Timings = dict[str, Timing]  # on one problem, by solver


def time_solvers(solvers: Sequence[str], limit: float, problem: tuple[Instance, str]) -> Timings:
    """Each time covers all of ``solve(Instance(costs), ...)``, but no importing or compiling."""
    costs, timings = problem[0].raw_costs, {}
    for solver in solvers:
        find_solver(solver).load()
    for solver in solvers:
        started = perf_counter()
        result = guarded_solve(Instance(costs), problem[1], solver, limit)
        seconds = perf_counter() - started
        timings[solver] = Timing(result.status, seconds, result.social_cost, result.lower_bound)
    if peers := [timings[peer] for peer in PEERS if peer in timings]:
        timings[BEST_PEER] = min(peers, key=lambda timing: (not timing.closed, timing.seconds))
    return timings


def disagreements(timings: Timings) -> Iterator[str]:
    """Each case of a fair allocation that costs less than another solver says is possible."""
    solvers = {name: timing for name, timing in timings.items() if name != BEST_PEER}
    for name, timing in solvers.items():
        if timing.status in FAILED:
            yield f"{name} ended as {timing.status}"
        bound = math.inf if timing.status is Status.INFEASIBLE else timing.lower_bound
        for other, found in solvers.items():
            if found.social_cost is not None and found.social_cost < bound:
                yield f"{other} found {float(found.social_cost)} < {name}'s bound {float(bound)}"


class Standing(NamedTuple):
    solver: str
    proven: int
    closed: int
    mean_seconds: float
    ratio: float


def standings(problems: Sequence[Timings]) -> list[Standing]:
    """Geometric means, and their ratio to the first solver's. An open problem counts as timed."""
    columns = {solver: [timings[solver] for timings in problems] for solver in problems[0]}
    means = {solver: geometric_mean(t.seconds for t in runs) for solver, runs in columns.items()}
    return [
        Standing(
            solver,
            sum(t.status in (Status.PROVEN, Status.INFEASIBLE) for t in runs),
            sum(t.closed for t in runs),
            means[solver],
            means[solver] / next(iter(means.values())),
        )
        for solver, runs in columns.items()
    ]
