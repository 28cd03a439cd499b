"""Round-robin: agents take their cheapest remaining item in turn. Always EF1."""

from itertools import cycle, islice

from chorebench.models.allocation import scaled_cost
from chorebench.solvers.algorithms.picking import cheapest_first, pick_in_turn
from chorebench.solvers.task import Answer, Task, unfinished


def round_robin(task: Task) -> Answer:
    """The best of the n rotations, which costs at most 1 (Li, Sun and Xing, Theorem 7)."""
    instance = task.instance
    rankings = cheapest_first(instance)
    best = _rotation(rankings, 0)
    least = scaled_cost(instance, best)
    for first in range(1, instance.n):
        if task.clock.expired():
            return unfinished(best)
        owner = _rotation(rankings, first)
        if (cost := scaled_cost(instance, owner)) < least:
            best, least = owner, cost
    return Answer(best)


def round_robin_single(task: Task) -> Answer:
    """The agents' own order alone, which has no bound of 1."""
    return Answer(_rotation(cheapest_first(task.instance), 0))


def _rotation(rankings: list[list[int]], first: int) -> list[int]:
    n, m = len(rankings), len(rankings[0])
    return pick_in_turn(rankings, islice(cycle(range(n)), first, first + m))
