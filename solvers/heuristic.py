"""Local search with a lower bound, for sizes that no exact solver reaches; and `polish`."""

from dataclasses import replace
from functools import partial

import numpy as np

from chorebench.models.allocation import Owner, cheapest_owner, checked_owner, social_cost
from chorebench.models.criteria import satisfies
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.solvers.algorithms.fallback import any_fair_owner
from chorebench.solvers.kernels.compiling import entry_point
from chorebench.solvers.kernels.encoding import Encoded, encode
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.local import annealing as local
from chorebench.solvers.search.bounds import relaxation
from chorebench.solvers.solver import Method
from chorebench.solvers.task import Answer, Status, Task, unfinished

compiled = partial(entry_point, local.local_search, local.SIGNATURE)

MAX_EFFORT = 2_500_000_000


def prepare() -> None:
    compiled()
    relaxation.compiled()


def usual_effort(instance: Instance) -> int:
    """Work in proportion to the size, with a plateau for middling sizes and a cap."""
    cells = instance.n * instance.m
    return min(200_000 * cells, max(55_000_000, 40_000 * cells), MAX_EFFORT)


def improve(
    task: Task, encoded: Encoded, start: Owner | None, effort: int, wander: bool = True
) -> list[int] | None:
    """A fair allocation that is no dearer than the start. None only if none is known for EFX."""
    owner = np.array(start or any_fair_owner(task) or cheapest_owner(task.instance), np.int64)
    ranking = np.ascontiguousarray(np.argsort(encoded.cost.T, axis=1, kind="stable"))
    fair = run_kernel(compiled(), encoded, owner, effort, task.clock, ranking, wander)
    return owner.tolist() if fair else None


def heuristic(task: Task) -> Answer:
    """Local search, with the linear relaxation's bound."""
    instance, cheapest = task.instance, cheapest_owner(task.instance)
    if satisfies(instance, cheapest, task.criterion):
        return Answer(cheapest)
    encoded = encode(instance, task.criterion)
    effort = usual_effort(instance)
    if task.criterion.is_eqx:
        # Loads must agree to within the cheapest chore, which gets rare fast with size.
        effort = min(max(effort, 25 * (instance.n * instance.m) ** 2), MAX_EFFORT)
    owner = improve(task, encoded, None, effort)
    if owner is None:
        return unfinished(None, why="no fair allocation was found; the solver search can decide")
    if task.clock.expired():
        return unfinished(owner)
    bound, _ = relaxation.linear_relaxation(encoded, social_cost(instance, owner))
    return Answer(owner, lower_bound=bound)


def run_and_polish(task: Task, method: Method) -> Answer:
    """Run an algorithm, then make moves, swaps and two-step chains that stay fair and save cost."""
    answer = method(task)
    if answer.status is not Status.FEASIBLE:
        return answer
    try:
        owner = checked_owner(task.instance, answer.owner)
    except InputError as error:
        return Answer(None, Status.INVALID, message=str(error))
    if not satisfies(task.instance, owner, task.criterion):
        return replace(answer, owner=owner)  # to be reported as the algorithm's fault
    encoded, effort = encode(task.instance, task.criterion), usual_effort(task.instance)
    return replace(answer, owner=improve(task, encoded, owner, effort, wander=False))
