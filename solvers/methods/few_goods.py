"""The least envy where there are few more goods than agents, by bundles and a matching.

Most bundles are then single goods. Once the larger bundles are fixed, each agent *needs* her best
bundle's value, less the envy that is allowed, and a matching says whether all can have that. Each
further large bundle serves at most one more agent, and leaves at least one bundle fewer. So a
matching that leaves more agents unserved than there are bundles to spare rules out all of those.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from chorebench.models.objectives.envy import LargestEnvy
from chorebench.models.problem import Problem
from chorebench.solvers.contract.method import Method
from chorebench.solvers.contract.standing import Standing

MOST_EXTRA_GOODS = 8  # beyond one for each agent
MOST_GOODS = 60
WORK_AN_AGENT = 4_000  # of one matching


class LargeBundle(NamedTuple):
    goods: int  # a bit for each
    values: list[int]  # to each agent, in her weights


class FewGoods(Method):
    name = "bundles and a matching"

    @classmethod
    def takes(cls, problem: Problem) -> bool:
        instance = problem.instance
        is_least_envy = isinstance(problem.objective, LargestEnvy) and instance.kind == "goods"
        has_few_goods = problem.m <= min(problem.n + MOST_EXTRA_GOODS, MOST_GOODS)
        is_free = problem.criterion.allows_anything and not instance.ruled_by
        return is_least_envy and has_few_goods and is_free

    def __init__(self, standing: Standing) -> None:
        super().__init__(standing)
        self._weights = self.problem.weights
        self._rising = [sorted(row) for row in self._weights]
        self._goods_from = [_goods_from_each_rank(row) for row in self._weights]
        self._steps = self._search()

    def advance(self, work: float) -> None:
        while work > 0 and not self.standing.proven and not self.task.clock.expired():
            work -= WORK_AN_AGENT * self.problem.n
            self.task.monitor.statistics.nodes += 1
            if next(self._steps, "ended") == "ended":
                self.standing.exhaust(self.name)

    def _search(self) -> Iterator[None]:
        """It yields after each matching, so that it can be paused."""
        if self._bundles_to_spare([]):
            yield from self._extend([], self._all_large_bundles())

    def _all_large_bundles(self) -> Iterator[LargeBundle]:
        size = 2
        # A bundle of this size takes the place of so many single goods.
        while size - 1 <= self._bundles_to_spare([]) and size <= self.problem.m:
            for goods in combinations(range(self.problem.m), size):
                values = [sum([row[good] for good in goods]) for row in self._weights]
                yield LargeBundle(sum(1 << good for good in goods), values)
            size += 1

    def _extend(
        self, large: list[LargeBundle], candidates: Iterable[LargeBundle]
    ) -> Iterator[None]:
        """A candidate that leaves nothing to spare here is in no allocation with further ones."""
        taken = sum(bundle.goods for bundle in large)
        promising = []
        for bundle in candidates:
            if not bundle.goods & taken:
                if self._bundles_to_spare([*large, bundle]):
                    promising.append(bundle)
                yield
        for position, bundle in enumerate(promising):
            if spare := self._bundles_to_spare([*large, bundle]):
                later = promising[position + 1 :]
                fitting = (each for each in later if each.goods.bit_count() - 1 <= spare)
                yield from self._extend([*large, bundle], fitting)
            yield

    def _bundles_to_spare(self, large: Sequence[LargeBundle]) -> int:
        """Offer the best allocations with just these large bundles.

        Returns by how many bundles further large ones may lower their number; 0 if none can help.
        """
        m = self.problem.m
        singles = (1 << m) - 1 - sum(bundle.goods for bundle in large)
        count = singles.bit_count() + len(large)
        while not self.standing.proven:
            wishes = self._wishes(large, singles)
            spare = count - len(wishes)
            holders = _matching(wishes, most_unserved=spare)
            if holders is None:
                return 0
            if len(holders) < len(wishes) or count > self.problem.n:
                return spare
            self.standing.offer(self._owner(large, singles, holders), self.name)
        return 0

    def _wishes(self, large: Sequence[LargeBundle], singles: int) -> dict[int, int]:
        """For each agent who needs anything, a bit for each bundle that is enough.

        The large bundles come after the single goods.
        """
        m = self.problem.m
        most_envy = math.floor(self.standing.to_beat * self.task.instance.largest_total)
        wishes = {}
        for agent, (rising, factor) in enumerate(zip(self._rising, self.problem.factors)):
            best = max([rising[-1], *[bundle.values[agent] for bundle in large]])
            need = best - most_envy // factor
            if need <= 0:
                continue
            enough = self._goods_from[agent][bisect_left(rising, need)] & singles
            for position, bundle in enumerate(large):
                if bundle.values[agent] >= need:
                    enough |= 1 << (m + position)
            wishes[agent] = enough
        return wishes

    def _owner(
        self, large: Sequence[LargeBundle], singles: int, holders: dict[int, int]
    ) -> list[int]:
        """Bundles that nobody needs go to agents who need nothing."""
        m = self.problem.m
        others = (agent for agent in range(self.problem.n) if agent not in holders.values())
        bundles = {1 << good: 1 << good for good in range(m) if singles >> good & 1}
        bundles |= {1 << (m + position): bundle.goods for position, bundle in enumerate(large)}
        owner = [0] * m
        for bit, goods in bundles.items():
            holder = holders[bit] if bit in holders else next(others)
            for good in range(m):
                if goods >> good & 1:
                    owner[good] = holder
        return owner


def _goods_from_each_rank(row: Sequence[int]) -> list[int]:
    """For each k, the bits of all goods but her k least valued."""
    goods = [0]
    for good in sorted(range(len(row)), key=row.__getitem__, reverse=True):
        goods.append(goods[-1] | 1 << good)
    return goods[::-1]


def _matching(wishes: dict[int, int], most_unserved: int) -> dict[int, int] | None:
    """A largest matching, as each bit's agent; or None if it leaves too many unserved.

    SciPy's would take longer to set up than this takes to run.
    """
    holders: dict[int, int] = {}
    visited = 0

    def serve(agent: int) -> bool:
        nonlocal visited
        while open_bits := wishes[agent] & ~visited:
            bit = open_bits & -open_bits
            visited |= bit
            if bit not in holders or serve(holders[bit]):
                holders[bit] = agent
                return True
        return False

    unserved = 0
    for agent in sorted(wishes, key=lambda agent: wishes[agent].bit_count()):
        visited = 0
        if not serve(agent):
            unserved += 1
        if unserved > most_unserved:
            return None
    return holders
