"""Heterogeneous first fit decreasing (Huang and Segal-Halevi, arXiv:2302.04581)."""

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
    waiting, turns = list(range(instance.n)), dict[int, int]()
    while waiting:
        loads, bundle = dict.fromkeys(waiting, 0), []
        for k in (k for k in range(instance.m) if k not in turns):
            grown = {i: load + ordered[i][k] for i, load in loads.items()}
            if suited := {i: load for i, load in grown.items() if load <= thresholds[i]}:
                loads = suited
                bundle.append(k)
        waiting.remove(agent := min(loads))
        turns |= dict.fromkeys(bundle, agent)
    if len(turns) < instance.m:
        return Answer(None, Status.INVALID, message="some chores fit in no bundle")
    return Answer(
        pick_in_turn(best_first(instance), map(turns.__getitem__, range(instance.m)[::-1]))
    )
