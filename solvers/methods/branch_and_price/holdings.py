"""What a node says of who holds what. Items that can trade places are counted as one *class*."""

from typing import NamedTuple

import numpy as np

from chorebench.models.quotas import Quotas
from chorebench.solvers.methods.kernels.problem import Array


class Holdings(NamedTuple):
    classes: list[tuple[int, ...]]  # the items of each
    demand: Array  # how many of each are to be given, with their copies
    least: Array  # [agent, class]
    most: Array

    def listed(self, counts: Array) -> list[int]:
        """So many items of each class."""
        return [items[0] for items, count in zip(self.classes, counts) for _ in range(count)]

    def open_pair(self, preference: Array | float = 0) -> tuple[int, int] | None:
        """An agent and a class whose count is open. None if at most one allocation is left."""
        owed, room = self.least.sum(axis=0), self.most.sum(axis=0)
        is_open, preference = self.least < self.most, preference + 10 * (owed < self.demand)
        if not is_open.any() or (owed > self.demand).any() or (room < self.demand).any():
            return None
        agent, k = np.unravel_index(np.where(is_open, preference, -np.inf).argmax(), is_open.shape)
        return int(agent), int(k)

    def owner(self, counts: Array, quotas: Quotas) -> list[int] | None:
        """An allocation with these counts. A class is dealt round, so nobody gets an item twice."""
        if (counts.sum(axis=0) != self.demand).any():
            return None
        owner, agents = [0] * int(self.demand.sum()), np.arange(len(counts))
        for items, column in zip(self.classes, counts.T):
            for k, agent in enumerate(np.repeat(agents, column).tolist()):
                copy, item = divmod(k, len(items))
                owner[quotas.copies_of[items[item]][copy]] = agent
        return owner
