"""Round-robin: agents take their best remaining item in turn. Always EF1.

For goods this is the folklore rule that Caragiannis et al. (2019) describe. It was written from its
definition, and their paper was not read for it.
"""

from itertools import cycle, islice

from chorebench.models.allocation import scaled_loss
from chorebench.solvers.contract.task import Answer, Task, unfinished
from chorebench.solvers.methods.algorithms.picking import best_first, pick_in_turn


def round_robin(task: Task) -> Answer:
    """The best of the n rotations, which costs at most 1 (Li, Sun and Xing, Theorem 7).

    Goods have a welfare of at least 1, by the same argument. Over all rotations an agent has each
    turn once, and at turn k she gets her k-th best item or a better one.
    """
    instance = task.instance
    rankings = best_first(instance)
    best = _rotation(rankings, 0)
    least = scaled_loss(instance, best)
    for first in range(1, instance.n):
        if task.clock.expired():
            return unfinished(best)
        owner = _rotation(rankings, first)
        loss = scaled_loss(instance, owner)
        if loss < least:
            best = owner
            least = loss
    return Answer(best)


def round_robin_single(task: Task) -> Answer:
    """Round-robin in the agents' own order alone. It does not keep the bound of 1."""
    return Answer(_rotation(best_first(task.instance), 0))


def _rotation(rankings: list[list[int]], first: int) -> list[int]:
    """The allocation that round-robin gives if this agent has the first turn."""
    n = len(rankings)
    m = len(rankings[0])
    return pick_in_turn(rankings, islice(cycle(range(n)), first, first + m))
