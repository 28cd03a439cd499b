"""Algorithm 1 of Li, Sun and Xing: an EQ1 allocation of social cost at most 1 (Theorem 3).

The paper prints ``argmin c_i(o')`` for the receiver. Its proof needs ``c_j(o')``, which is used
here. All arithmetic is exact, in multiples of ``1 / instance.denominator``.
"""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from chorebench.models.allocation import bundles_of, cheapest_owner, owner_of
from chorebench.models.instance import Instance
from chorebench.solvers.contract.task import Answer, Task, unfinished


@dataclass(frozen=True)
class Round:
    """One pass of the while loop: the state at its beginning, and the move that it made."""

    loads: tuple[int, ...]
    n1: list[int]
    n2: list[int]
    giver: int
    item: int
    receiver: int


class Algorithm1:
    """Iterate over `rounds` to run it; `owner` is the allocation reached so far."""

    def __init__(self, instance: Instance, pick: str = "first") -> None:
        self.instance = instance
        self.pick = PICKS[pick]
        self.bundles = bundles_of(instance, cheapest_owner(instance))
        self.loads = [0] * instance.n
        self.rests = [0] * instance.n
        self._columns: dict[int, list[int]] = {}  # each agent's cost, for the items moved so far
        self._held = [
            sorted(row[item] for item in bundle)
            for row, bundle in zip(instance.weights, self.bundles)
        ]
        for agent, held in enumerate(self._held):
            self._add_load(agent, sum(held))

    @property
    def owner(self) -> list[int]:
        return owner_of(self.instance, self.bundles)

    def rounds(self) -> Iterator[Round]:
        while True:
            n1, n2 = self.classes()
            if not n1:
                return
            giver = max(n1, key=self.rests.__getitem__)
            item = self.pick(self, giver, n2)
            receiver = self.receiver(item, n2)
            made = Round(tuple(self.loads), n1, n2, giver, item, receiver)
            self._move(item, giver, receiver)
            yield made

    def classes(self) -> tuple[list[int], list[int]]:
        """N1 and N2 of the graph with an arc (i, j) where rest(i) > c_j(A_j)."""
        most_rest = max(self.rests)
        least_load = min(self.loads)
        agents = range(self.instance.n)
        n2 = [j for j in agents if self.loads[j] < most_rest]
        n1 = [i for i in agents if self.rests[i] > least_load and self.loads[i] >= most_rest]
        return n1, n2

    def receiver(self, item: int, n2: Sequence[int]) -> int:
        if item not in self._columns:
            rows = zip(self.instance.weights, self.instance.factors)
            self._columns[item] = [row[item] * factor for row, factor in rows]
        return min(n2, key=self._columns[item].__getitem__)

    def _move(self, item: int, giver: int, receiver: int) -> None:
        """Bundles, and the weights held, stay sorted."""
        shed = self.instance.weights[giver][item]
        taken = self.instance.weights[receiver][item]
        self.bundles[giver].remove(item)
        del self._held[giver][bisect_left(self._held[giver], shed)]
        self._add_load(giver, -shed)
        insort(self.bundles[receiver], item)
        insort(self._held[receiver], taken)
        self._add_load(receiver, taken)

    def _add_load(self, agent: int, weight: int) -> None:
        held = self._held[agent]
        factor = self.instance.factors[agent]
        self.loads[agent] += weight * factor
        costliest = held[-1] * factor if held else 0
        self.rests[agent] = self.loads[agent] - costliest


def _first(run: Algorithm1, giver: int, n2: Sequence[int]) -> int:
    return run.bundles[giver][0]


def _costliest(run: Algorithm1, giver: int, n2: Sequence[int]) -> int:
    return max(run.bundles[giver], key=run.instance.weights[giver].__getitem__)


def _best_ratio(run: Algorithm1, giver: int, n2: Sequence[int]) -> int:
    """The item that adds the least cost for each unit of load that the giver sheds."""
    weights = run.instance.weights
    factors = run.instance.factors

    def ratio(item: int) -> Fraction:
        receiver = run.receiver(item, n2)
        return Fraction(weights[receiver][item] * factors[receiver], weights[giver][item])

    return min((item for item in run.bundles[giver] if weights[giver][item]), key=ratio)


# The paper picks the item arbitrarily; the guarantee holds for every rule.
PICKS: dict[str, Callable[[Algorithm1, int, Sequence[int]], int]] = {
    "first": _first,
    "costliest": _costliest,
    "ratio": _best_ratio,
}


def algorithm1(task: Task, pick: str = "first") -> Answer:
    run = Algorithm1(task.instance, pick)
    for _ in run.rounds():
        if task.clock.expired():
            return unfinished(None)
    return Answer(run.owner)
