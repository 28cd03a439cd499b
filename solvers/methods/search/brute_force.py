"""The plain reference: try all n^m allocations."""

from itertools import product

from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Answer, Task, unfinished
from chorebench.solvers.methods.algorithms.fallback import any_fair_owner

CLOCK_EVERY = 256  # allocations; reading the clock takes as long as pricing one


def brute_force(task: Task) -> Answer:
    instance = task.instance
    monitor = task.monitor
    standing = Standing(task)
    with task.clock.catching_interrupt():
        for count, owner in enumerate(product(range(instance.n), repeat=instance.m)):
            if count % CLOCK_EVERY == 0:
                monitor.statistics.nodes = count
                monitor.tell()
                if task.clock.expired():
                    return unfinished(standing.owner or any_fair_owner(task))
            standing.offer(owner, "brute-force")
    monitor.statistics.nodes = instance.n**instance.m
    standing.exhaust("brute-force")
    return standing.answer()
