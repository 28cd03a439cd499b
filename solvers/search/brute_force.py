"""The plain reference: try all n^m allocations."""

from itertools import product

from chorebench.models.allocation import scaled_cost
from chorebench.models.criteria import satisfies
from chorebench.solvers.algorithms.fallback import any_fair_owner
from chorebench.solvers.task import Answer, Status, Task, unfinished


def brute_force(task: Task) -> Answer:
    instance = task.instance
    best, least = None, 0
    with task.clock.catching_interrupt():
        for count, owner in enumerate(product(range(instance.n), repeat=instance.m)):
            if count % 256 == 0 and task.clock.expired():
                return unfinished(best or any_fair_owner(task))
            cost = scaled_cost(instance, owner)
            if (best is None or cost < least) and satisfies(instance, owner, task.criterion):
                best, least = owner, cost
    return Answer(best, Status.INFEASIBLE if best is None else Status.PROVEN)
