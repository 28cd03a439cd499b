"""Every rule has one form: an agent holds between so many and so many of certain items."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple


class Quota(NamedTuple):
    """The agent holds from ``least`` to ``most`` of the items."""

    agent: int
    items: Sequence[int]
    least: int
    most: int


class Group(NamedTuple):
    """All agents' quotas on one set of items."""

    items: tuple[int, ...]
    least: tuple[int, ...]
    most: tuple[int, ...]


@dataclass(frozen=True)
class Quotas:
    """All of an instance's quotas, sorted by their shape, since solvers are quicker on some.

    Item o goes to ``supply[o]`` different agents. `each_copy` has the same with no supplies.
    """

    supply: tuple[int, ...]
    forbidden: frozenset[tuple[int, int]]  # an agent, and an item of which she holds none
    fewest: tuple[int, ...]  # of all items
    most: tuple[int, ...]
    groups: tuple[Group, ...]  # any others

    @classmethod
    def of(cls, n: int, supply: tuple[int, ...], quotas: Iterable[Quota]) -> "Quotas":
        m, forbidden = len(supply), set[tuple[int, int]]()
        limits: dict[tuple[int, ...], tuple[list[int], list[int]]] = {}
        for agent, items, least, most in quotas:
            if most == least == 0:
                forbidden.update((agent, item) for item in items)
            elif len(items) == least == 1 == supply[items[0]] <= most:  # it is hers alone
                forbidden.update((other, items[0]) for other in range(n) if other != agent)
            elif least > 0 or most < len(items):
                if (key := tuple(sorted(items))) not in limits:
                    limits[key] = [0] * n, [len(items)] * n
                low, high = limits[key]
                low[agent], high[agent] = max(low[agent], least), min(high[agent], most)
        low, high = limits.pop(tuple(range(m)), ([0] * n, [m] * n))
        groups = (Group(items, *map(tuple, own)) for items, own in limits.items())
        return cls(supply, frozenset(forbidden), tuple(low), tuple(high), tuple(groups))

    @cached_property
    def copies_of(self) -> list[range]:
        """For each item, where its copies stand in an owner list."""
        return [range(*ends) for ends in pairwise(accumulate(self.supply, initial=0))]

    @cached_property
    def each_copy(self) -> "Quotas":
        """With every copy an item of its own, and an item's copies a group."""
        if max(self.supply) == 1:
            return self
        n, copies = len(self.most), self.copies_of
        forbidden = frozenset((agent, k) for agent, item in self.forbidden for k in copies[item])
        groups = [Group(tuple(k for o in g.items for k in copies[o]), *g[1:]) for g in self.groups]
        groups += [Group(tuple(own), (0,) * n, (1,) * n) for own in copies if len(own) > 1]
        return Quotas((1,) * copies[-1].stop, forbidden, self.fewest, self.most, tuple(groups))

    @cached_property
    def limits_counts(self) -> bool:
        return any(self.fewest) or min(self.most) < len(self.supply)

    def allowed(self) -> list[list[bool]]:
        """[agent][item]"""
        table = [[True] * len(self.supply) for _ in self.most]
        for agent, item in self.forbidden:
            table[agent][item] = False
        return table

    def breaches(self, owner: Sequence[int]) -> Iterator[tuple[Quota, int]]:
        """Each quota of `each_copy` that the allocation breaks, with the number that she holds."""
        own, n = self.each_copy, len(self.most)
        for item, agent in enumerate(owner) if own.forbidden else ():
            if (agent, item) in own.forbidden:
                yield Quota(agent, (item,), 0, 0), 1
        for items, least, most in ((range(len(owner)), own.fewest, own.most), *own.groups):
            counts = [0] * n
            for item in items:
                counts[owner[item]] += 1
            for agent, count in enumerate(counts):
                if not least[agent] <= count <= most[agent]:
                    yield Quota(agent, items, least[agent], most[agent]), count
