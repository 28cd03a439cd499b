"""A picking sequence that honours every rule, as a baseline for data with groups and capacities.

It promises no fairness: under rules a fair allocation may not exist. Without rules it is
round-robin, or for shares the weighted sequence of goods.
"""

import heapq
from collections import Counter
from fractions import Fraction

from chorebench.solvers.algorithms.picking import best_first
from chorebench.solvers.clock import OutOfTime
from chorebench.solvers.task import Answer, Status, Task, unfinished


class Picking:
    """The items that have been taken so far. Each copy is an item here."""

    def __init__(self, task: Task) -> None:
        self.instance, self.clock = task.instance, task.clock
        quotas, n, m = task.instance.quotas.each_copy, task.instance.n, task.instance.m
        self.groups = [*quotas.groups, (tuple(range(m)), quotas.fewest, quotas.most)]
        self.groups_of: list[list[int]] = [[] for _ in range(m)]
        for k, (items, _, _) in enumerate(self.groups):
            for item in items:
                self.groups_of[item].append(k)
        self.rankings = [
            [item for item in ranking if (agent, item) not in quotas.forbidden]
            for agent, ranking in enumerate(best_first(task.instance))
        ]
        self.owing = [[k for k, g in enumerate(self.groups) if g[1][agent]] for agent in range(n)]
        self.owner, self.held = [-1] * m, [Counter[int]() for _ in range(n)]

    def give(self, item: int, agent: int) -> None:
        if self.owner[item] >= 0:
            self.held[self.owner[item]].subtract(self.groups_of[item])
        self.owner[item] = agent
        self.held[agent].update(self.groups_of[item])

    def has_room(self, agent: int, item: int, lost: int = -1) -> bool:
        freed = self.groups_of[lost] if lost >= 0 else ()
        held, groups = self.held[agent], self.groups
        return all(held[k] - (k in freed) < groups[k][2][agent] for k in self.groups_of[item])

    def owed(self, agent: int) -> list[int]:
        """The groups of which she has too little."""
        return [k for k in self.owing[agent] if self.held[agent][k] < self.groups[k][1][agent]]

    def pick(self, agent: int, group: int = -1) -> bool:
        """Her best free item of the group. Failing that, a taken one, whose holder picks anew."""
        chains, seen = [(agent, -1, list[tuple[int, int]]())], {agent}
        for taker, lost, moves in chains:
            self.clock.check()
            needed = [group] * (group >= 0) if lost < 0 else self._lost_with(taker, lost)
            for item in self.rankings[taker]:
                holder = self.owner[item]
                if holder in seen or not set(needed).issubset(self.groups_of[item]):
                    continue
                if self.has_room(taker, item, lost):
                    if holder < 0:
                        for move in [(item, taker), *moves]:
                            self.give(*move)
                        return True
                    seen.add(holder)
                    chains.append((holder, item, [(item, taker), *moves]))
        return False

    def _lost_with(self, agent: int, item: int) -> list[int]:
        return [k for k in self.groups_of[item] if self.held[agent][k] <= self.groups[k][1][agent]]

    def run(self) -> None:
        """Those who are owed an item pick first. Otherwise the fewest turns per share do."""
        shares = self.instance.shares
        turns = [(not self.owed(i), Fraction(0), i) for i in range(self.instance.n)]
        heapq.heapify(turns)
        while turns and -1 in self.owner:
            _, size, agent = heapq.heappop(turns)
            if self.pick(agent, min(self.owed(agent), default=-1)):
                size += Fraction(1, shares[agent])
                heapq.heappush(turns, (not self.owed(agent), size, agent))


def constrained_picking(task: Task) -> Answer:
    picking = Picking(task)
    try:
        picking.run()
    except OutOfTime:
        return unfinished(None)
    if -1 in picking.owner or any(task.instance.quotas.breaches(picking.owner)):
        why = "the picks led to a dead end; the solver auto can say if the rules can be met"
        return Answer(None, Status.TIMEOUT, message=why)
    return Answer(picking.owner)
