"""Greedy constructions for the "up to any item" criteria."""

import heapq
from math import lcm

from chorebench.solvers.contract.task import Answer, Task
from chorebench.solvers.methods.algorithms.picking import Pool, best_first, pick_in_turn


def greedy_eqx(task: Task) -> Answer:
    """The agent with the least load per share takes her largest remaining item. Always EQX.

    Her last item is her smallest, and before it nobody had less. That holds for goods too, where
    Gourves, Monnot and Tlilane (ECAI 2014) give the rule; their paper was not read for it.
    """
    instance = task.instance
    largest_first = best_first(instance)
    if instance.kind == "chores":
        largest_first = [ranking[::-1] for ranking in largest_first]
    pool = Pool(largest_first)
    common = lcm(*instance.shares)
    factors = [factor * common // share for factor, share in zip(instance.factors, instance.shares)]
    loads = [(0, agent) for agent in range(instance.n)]
    for _ in range(instance.m):
        load, agent = loads[0]
        item = pool.take(agent)
        load += instance.weights[agent][item] * factors[agent]
        heapq.heapreplace(loads, (load, agent))
    return Answer(pool.owner)


def bid_and_take(task: Task) -> Answer:
    """Weighted PROPX in polynomial time (Li, Li and Wu, WWW 2022, arXiv:2103.11849).

    On the instance in which every agent's k-th costliest item is the k-th item, each item goes
    to the active agent who minds it least, and an agent leaves once she is past her share. Then,
    from the last turn to the first, its holder takes her cheapest remaining real item.
    """
    instance = task.instance
    ordered = [sorted(row, reverse=True) for row in instance.weights]
    common = lcm(*instance.totals)
    factors = [common // total for total in instance.totals]  # they normalise, even in raw units
    sum_of_shares = sum(instance.shares)
    loads = [0] * instance.n
    active = list(range(instance.n))
    turns = []
    for k in range(instance.m):
        agent = min(active, key=lambda i: ordered[i][k] * factors[i])
        turns.append(agent)
        loads[agent] += ordered[agent][k]
        if loads[agent] * sum_of_shares > instance.totals[agent] * instance.shares[agent]:
            active.remove(agent)
    return Answer(pick_in_turn(best_first(instance), reversed(turns)))
