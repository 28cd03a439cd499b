"""The plain reference: try all n^m allocations."""

from itertools import product

from chorebench.models.violations import satisfies
from chorebench.solvers.contract.task import Answer, Status, Task, unfinished
from chorebench.solvers.methods.algorithms.fallback import any_fair_owner

CLOCK_EVERY = 256  # allocations; reading the clock takes as long as pricing one


def brute_force(task: Task) -> Answer:
    instance = task.instance
    objective = task.problem.objective
    monitor = task.monitor
    best = None
    least = 0
    with task.clock.catching_interrupt():
        for count, owner in enumerate(product(range(instance.n), repeat=instance.m)):
            if count % CLOCK_EVERY == 0:
                monitor.statistics.nodes = count
                monitor.tell()
                if task.clock.expired():
                    return unfinished(best or any_fair_owner(task))
            cost = objective.scaled_cost(owner)
            if (best is None or cost < least) and satisfies(instance, owner, task.criterion):
                best = owner
                least = cost
                monitor.found(cost / objective.denominator, "brute-force")
    monitor.statistics.nodes = instance.n**instance.m
    return Answer(best, Status.INFEASIBLE if best is None else Status.PROVEN)
