"""Time exact solvers side by side, one thread each, and look for disagreement between them."""

import math
from collections.abc import Iterable, Iterator, Sequence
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
from chorebench.solvers.contract.solver import Solver
from chorebench.solvers.contract.task import CLOSED, EXACT, FAILED, Status
from chorebench.solvers.front.fairness import find_criterion
from chorebench.solvers.front.registry import find_solver

PEERS = ("milp-plain", "cpsat")
BEST_PEER = "faster peer"  # On each problem, the better of the peers is also listed by this name.
LEAST_SECONDS = 1e-6  # A time of zero would make a geometric mean zero.


class Timing(NamedTuple):
    """How one solver ended on one problem. For goods, the last two hold minus the welfare."""

    status: Status
    seconds: float
    social_cost: Fraction | None
    lower_bound: Fraction | float

    @classmethod
    def of(cls, outcome: Outcome) -> "Timing":
        return cls(Status(outcome.status), outcome.seconds, outcome.loss, outcome.least_loss)

    @property
    def closed(self) -> bool:
        return self.status in (*CLOSED, Status.INFEASIBLE)

    def charged(self, limit: float) -> float:
        """An open problem counts at the limit, even if the solver gave up sooner."""
        seconds = self.seconds if self.closed or math.isinf(limit) else limit
        return max(seconds, LEAST_SECONDS)


Timings = dict[str, Timing]  # These are all on one problem, and the keys are the solvers' names.


class SolverScore(NamedTuple):
    """A solver's counts, its geometric mean time, and the ratio of that to the first solver's."""

    solver: str
    proven: int
    closed: int
    mean_seconds: float
    ratio: float


def time_solvers(
    problems: Sequence[tuple[Instance, str]],
    names: Sequence[str],
    limit: float,
    jobs: int,
    progress: Progress = silently,
) -> list[Timings]:
    """Each time covers all of ``solve(Instance(costs), ...)``, but no importing or compiling."""
    solvers = {name: find_solver(name) for name in names}
    workers = worker_count(jobs)
    criterion_names = {fairness for _, fairness in problems}
    criteria = {name: find_criterion(name) for name in criterion_names}
    for solver in solvers.values():
        solver.load()
        for instance, fairness in problems:
            refusal = solver.refusal(instance.n, criteria[fairness], instance.traits)
            if refusal:
                raise InputError(refusal)

    setup = setup_for(solvers.values(), limit, None, criteria.values())
    setup = setup._replace(time_whole_call=True)
    found = {}
    with closing(LocalBackend(setup, workers)) as backend:
        finished = filter(None, dispatch(_jobs(problems, solvers.values()), backend))
        for done in progress(finished, len(problems) * len(solvers)):
            found[done.job.key] = Timing.of(done.outcome)

    all_timings = []
    for row in range(len(problems)):
        timings = {name: found[row, column] for column, name in enumerate(solvers)}
        peers = [timings[peer] for peer in PEERS if peer in timings]
        if peers:
            timings[BEST_PEER] = min(peers, key=lambda timing: (not timing.closed, timing.seconds))
        all_timings.append(timings)
    return all_timings


def _jobs(problems: Sequence[tuple[Instance, str]], solvers: Iterable[Solver]) -> Iterator[Job]:
    """A job's key is the position of its problem and that of its solver."""
    names = [solver.name for solver in solvers]
    for row, (instance, fairness) in enumerate(problems):
        content = instance_text(instance)
        for column, name in enumerate(names):
            yield Job((row, column), instance.name, content, fairness, name, epsilon=None)


def disagreements(timings: Timings) -> Iterator[str]:
    """Yield each crash, and each fair allocation that is better than another solver's bound."""
    solvers = {name: timing for name, timing in timings.items() if name != BEST_PEER}
    for name, timing in solvers.items():
        if timing.status in FAILED:
            yield f"{name} ended as {timing.status}"
        bound = math.inf if timing.status is Status.INFEASIBLE else timing.lower_bound
        for other, found in solvers.items():
            if found.social_cost is not None and found.social_cost < bound:
                yield f"{other} found {float(found.social_cost)} < {name}'s bound {float(bound)}"


def standings(problems: Sequence[Timings], limit: float) -> list[SolverScore]:
    scores: list[SolverScore] = []
    for solver in problems[0]:
        own = [timings[solver] for timings in problems]
        mean_seconds = geometric_mean(timing.charged(limit) for timing in own)
        first_mean = scores[0].mean_seconds if scores else mean_seconds
        score = SolverScore(
            solver=solver,
            proven=sum(timing.status in EXACT for timing in own),
            closed=sum(timing.closed for timing in own),
            mean_seconds=mean_seconds,
            ratio=mean_seconds / first_mean,
        )
        scores.append(score)
    return scores
