"""Picking sequences: agents take their first remaining item in a given order of turns."""

from collections.abc import Iterable
from itertools import filterfalse

from chorebench.models.instance import Instance


def best_first(instance: Instance) -> list[list[int]]:
    """Each agent's chores from the cheapest, or her goods from the most valuable."""
    items = list(range(instance.m))
    are_goods = instance.kind == "goods"
    return [sorted(items, key=row.__getitem__, reverse=are_goods) for row in instance.weights]


class Pool:
    """The items that are left, and who has taken the others."""

    def __init__(self, rankings: list[list[int]]) -> None:
        self.owner = [0] * len(rankings[0])
        self._taken = [False] * len(self.owner)
        self._left = [filterfalse(self._taken.__getitem__, ranking) for ranking in rankings]

    def take(self, agent: int) -> int:
        item = next(self._left[agent])
        self.owner[item] = agent
        self._taken[item] = True
        return item


def pick_in_turn(rankings: list[list[int]], turns: Iterable[int]) -> list[int]:
    pool = Pool(rankings)
    for agent in turns:
        pool.take(agent)
    return pool.owner
