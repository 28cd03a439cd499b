"""The reversed weighted picking sequence (Wu, Zhang and Zhou, arXiv:2301.08090). Always EF1."""

import heapq
from fractions import Fraction

from chorebench.solvers.algorithms.picking import cheapest_first, pick_in_turn
from chorebench.solvers.task import Answer, Task


def weighted_picking(task: Task) -> Answer:
    """Each turn goes to the agent with the fewest turns per share. They pick from the last on."""
    instance, turns = task.instance, []
    sizes = [(Fraction(0), agent) for agent in range(instance.n)]
    for _ in range(instance.m):
        size, agent = sizes[0]
        heapq.heapreplace(sizes, (size + Fraction(1, instance.shares[agent]), agent))
        turns.append(agent)
    return Answer(pick_in_turn(cheapest_first(instance), reversed(turns)))
