"""Heterogeneous first fit decreasing (Huang and Segal-Halevi, arXiv:2302.04581)."""

from chorebench.models.conditions import Amounts
from chorebench.solvers.contract.task import Answer, Status, Task
from chorebench.solvers.methods.algorithms.picking import best_first, pick_in_turn


def hffd(task: Task) -> Answer:
    """With thresholds of 13/11 of the maximin shares, no item is left over.

    On the instance in which every agent's k-th costliest item is the k-th item, a bundle takes each
    item with which it still suits some waiting agent, and goes to one whom it suits. Then, from the
    last item to the first, its holder takes her cheapest remaining real item.
    """
    instance = task.instance
    thresholds = task.problem.conditions[0].caps
    ordered = [sorted(row, reverse=True) for row in instance.weights]
    waiting = list(range(instance.n))
    holder_of: dict[int, int] = {}
    while waiting:
        left = [k for k in range(instance.m) if k not in holder_of]
        bundle, agent = _first_fit(left, waiting, ordered, thresholds)
        waiting.remove(agent)
        for k in bundle:
            holder_of[k] = agent
    if len(holder_of) < instance.m:
        return Answer(None, Status.INVALID, message="some chores fit in no bundle")
    turns = [holder_of[k] for k in reversed(range(instance.m))]
    return Answer(pick_in_turn(best_first(instance), turns))


def _first_fit(
    items: list[int], agents: list[int], ordered: list[list[int]], thresholds: Amounts
) -> tuple[list[int], int]:
    """One bundle of these items, and the first of the agents whom it suits."""
    bundle = []
    loads = dict.fromkeys(agents, 0)  # of the agents whom it still suits
    for k in items:
        grown = {agent: load + ordered[agent][k] for agent, load in loads.items()}
        suited = {agent: load for agent, load in grown.items() if load <= thresholds[agent]}
        if suited:
            loads = suited
            bundle.append(k)
    return bundle, min(loads)
