"""Time exact solvers side by side, one thread each, and look for disagreement between them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from fractions import Fraction
from statistics import geometric_mean
from typing import NamedTuple

from chorebench.bench.workers.dispatch import dispatch
from chorebench.bench.workers.job import Job, Outcome, instance_text
from chorebench.bench.workers.lane import setup_for
from chorebench.bench.workers.local import LocalBackend, worker_count
from chorebench.bench.workers.progress import Progress, silently
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.solvers.fairness import find_criterion
from chorebench.solvers.registry import find_solver
from chorebench.solvers.task import CLOSED, EXACT, FAILED, Status

PEERS = ("milp-plain", "cpsat")
BEST_PEER = "faster peer"
RESOLUTION = 1e-6  # of a time


class Timing(NamedTuple):
    status: Status
    seconds: float
    social_cost: Fraction | None  # for goods, minus the welfare
    lower_bound: Fraction | float

    @classmethod
    def of(cls, outcome: Outcome) -> "Timing":
        return cls(Status(outcome.status), outcome.seconds, outcome.loss, outcome.least_loss)

    def charged(self, limit: float) -> float:
        """An open problem counts at the limit, even if the solver gave up sooner."""
        return max(self.seconds if self.closed or math.isinf(limit) else limit, RESOLUTION)

    @property
    def closed(self) -> bool:
        return self.status in (*CLOSED, Status.INFEASIBLE)


Timings = dict[str, Timing]  # on one problem, by solver


def time_solvers(
    problems: Sequence[tuple[Instance, str]],
    names: Sequence[str],
    limit: float,
    jobs: int,
    progress: Progress = silently,
) -> list[Timings]:
    """Each time covers all of ``solve(Instance(costs), ...)``, but no importing or compiling."""
    solvers, workers = {name: find_solver(name) for name in names}, worker_count(jobs)
    criteria = {name: find_criterion(name) for name in {name for _, name in problems}}
    for solver in solvers.values():
        solver.load()
        for instance, fairness in problems:
            if refusal := solver.refusal(instance.n, criteria[fairness], instance.traits):
                raise InputError(refusal)
    listed = (
        Job((row, column), instance.name, instance_text(instance), fairness, solver.name, None)
        for row, (instance, fairness) in enumerate(problems)
        for column, solver in enumerate(solvers.values())
    )
    setup = setup_for(solvers.values(), limit, None, criteria.values())._replace(
        time_whole_call=True
    )
    with closing(LocalBackend(setup, workers)) as backend:
        events = progress(filter(None, dispatch(listed, backend)), len(problems) * len(solvers))
        found = {done.job.key: Timing.of(done.outcome) for done in events}
    return [
        _with_best_peer({name: found[row, column] for column, name in enumerate(solvers)})
        for row in range(len(problems))
    ]


def _with_best_peer(timings: Timings) -> Timings:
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


def standings(problems: Sequence[Timings], limit: float) -> list[Standing]:
    """Geometric means, and their ratio to the first solver's."""
    columns = {solver: [timings[solver] for timings in problems] for solver in problems[0]}
    means = {
        solver: geometric_mean(t.charged(limit) for t in runs) for solver, runs in columns.items()
    }
    return [
        Standing(
            solver,
            sum(t.status in EXACT for t in runs),
            sum(t.closed for t in runs),
            means[solver],
            means[solver] / next(iter(means.values())),
        )
        for solver, runs in columns.items()
    ]
