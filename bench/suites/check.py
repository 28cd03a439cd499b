"""`check_suite`: show again all that a suite calls proven."""

import json
from contextlib import closing
from dataclasses import dataclass, field

from chorebench.bench.proofs.job import CERTIFY
from chorebench.bench.suites.known import Known
from chorebench.bench.suites.suite import loaded
from chorebench.bench.workers.dispatch import dispatch
from chorebench.bench.workers.job import Job, Outcome, instance_text
from chorebench.bench.workers.lane import setup_for
from chorebench.bench.workers.local import LocalBackend, worker_count
from chorebench.bench.workers.progress import Progress, silently
from chorebench.models.instance import Instance
from chorebench.solvers.registry import SOLVERS
from chorebench.solvers.solve import check_time_limit

USUAL_LIMIT = 600  # seconds


@dataclass
class SuiteCheck:
    """What `check_suite` returns.

    Attributes:
        allocations: How many passed the exact tests of fairness and of their value.
        certified: How many statuses got a new certificate, which the checker passed.
        solved: How many that have no certificate were proven again by `auto`.
        open: How many problems are open, and so claim no more than a fair allocation and a bound.
        faults: A line for each status that was refuted, or not shown in time; none if all is well.
    """

    allocations: int = 0
    certified: int = 0
    solved: int = 0
    open: int = 0
    faults: list[str] = field(default_factory=list)


def check_suite(
    name: str,
    time_limit: float = USUAL_LIMIT,
    jobs: int | None = None,
    progress: Progress = silently,
) -> SuiteCheck:
    """Test every allocation of a standard suite exactly, and prove each of its optima again.

    One that was certified gets a new certificate, and any other is solved from nothing.

    Args:
        name: As for `suite`.
        time_limit: Seconds for one proof.
        jobs: The number of worker processes. By default, one for each core.
        progress: A function that wraps an iterator, as `rich.progress.track` does. It is given
            the steps and their number.

    Returns:
        What was shown, and every fault.

    Raises:
        InputError: If the name is unknown, or a stored allocation fails its test.

    Examples:
        >>> cb.check_suite("tight").faults
        []
    """
    check_time_limit(time_limit)
    workers, members = worker_count(jobs), loaded(name).members.values()
    problems = [(each, *entry) for each, known in members for entry in known.items()]
    closed = [problem for problem in problems if not problem[2].is_open]
    closed.sort(key=lambda problem: -problem[2].seconds)  # so that no long one is left to the end
    found = SuiteCheck(sum(best.owner is not None for *_, best in problems))
    found.open = len(problems) - len(closed)
    listed = [_job(position, *problem) for position, problem in enumerate(closed)]
    solvers = [
        each for each in (CERTIFY, SOLVERS["auto"]) if each.name in {j.solver for j in listed}
    ]
    with closing(LocalBackend(setup_for(solvers, time_limit), workers)) as backend:
        for done in progress(filter(None, dispatch(iter(listed), backend)), len(listed)):
            instance, fairness, best = closed[done.job.key[0]]
            if why := _fault(best, done.outcome):
                found.faults.append(f"{instance.name}, {fairness}: {why}")
            else:
                found.certified += best.certified
                found.solved += not best.certified
    found.faults.sort()
    return found


def _job(position: int, instance: Instance, fairness: str, best: Known) -> Job:
    problem = (position, 0), instance.name, instance_text(instance), fairness
    if best.certified:
        return Job(*problem, CERTIFY.name, None, json.dumps({"owner": best.owner}))
    return Job(*problem, "auto", None)


def _fault(best: Known, again: Outcome) -> str:
    if (again.status, again.loss) == (best.status, best.loss):
        return ""
    if again.loss is not None and best.is_refuted_by(again.loss):
        return f"REFUTED by the fair allocation {again.owner}"
    return f"it is stored as {best.status}, but now ends as {again.status}. {again.message}".strip()
