"""Weighted picking sequences. Always EF1, with shares.

For goods it is that of Chakraborty, Igarashi, Suksompong and Zick (arXiv:1909.10502), written from
the rule as it is commonly stated; their paper was not read for it. For chores it is the same
sequence reversed (Wu, Zhang and Zhou, arXiv:2301.08090).
"""

import heapq
from fractions import Fraction

from chorebench.solvers.contract.task import Answer, Task
from chorebench.solvers.methods.algorithms.picking import best_first, pick_in_turn


def weighted_picking(task: Task) -> Answer:
    """Each turn goes to the agent with the fewest turns per share."""
    instance = task.instance
    queue = [(Fraction(0), agent) for agent in range(instance.n)]
    turns = []
    for _ in range(instance.m):
        turns_per_share, agent = queue[0]
        heapq.heapreplace(queue, (turns_per_share + Fraction(1, instance.shares[agent]), agent))
        turns.append(agent)
    if instance.kind == "chores":
        turns.reverse()
    return Answer(pick_in_turn(best_first(instance), turns))
