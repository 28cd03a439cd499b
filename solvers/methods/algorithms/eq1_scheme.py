"""The additive scheme for EQ1 with two agents (Li, Sun and Xing, Theorem 6), exactly.

A district fixes the big items, the agent who pays more (the *heavy* one) and an item o' of hers
(the *pivot*). Its LP keeps ``0 <= heavy load - light load <= c_heavy(pivot)``. Districts are
visited as a tree over the big items, and a subtree is skipped when its LP cannot beat the best
representative so far. Of equal items, the heavy agent takes the first ones.
"""

from fractions import Fraction
from typing import NamedTuple

from chorebench.models.allocation import scaled_loss
from chorebench.models.symmetry import twin_items
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.contract.task import Answer, Task, unfinished
from chorebench.solvers.methods.algorithms.algorithm1 import algorithm1

# After this many LP steps a subtree must promise to win by more than epsilon. That keeps the
# guarantee, and spares the exponentially many districts that nearly tie.
THOROUGH_STEPS = 1_000_000


class Relaxation(NamedTuple):
    cost: Fraction
    heavy_items: list[int]
    split_item: int | None
    lead: int  # heavy load less light load, without the split item


class Side:
    """The districts in which one given agent is the heavy one."""

    def __init__(self, heavy: int, costs: list[list[int]]) -> None:
        self.heavy, self.hers, self.his = heavy, costs[heavy], costs[1 - heavy]
        self.by_ratio = sorted(
            (o for o, (a, b) in enumerate(zip(self.hers, self.his)) if a + b),
            key=lambda o: Fraction(self.hers[o] - self.his[o], self.hers[o] + self.his[o]),
        )
        self.his_total = sum(self.his)

    def relax(self, pivot: int, to_heavy: dict[int, bool]) -> Relaxation | None:
        """Solve the LP: from the light agent, move the items that are cheapest per unit of lead."""
        hers, his = self.hers, self.his
        items = [o for o, goes_to_heavy in to_heavy.items() if goes_to_heavy]
        lead = sum(hers[o] + his[o] for o in items) - self.his_total
        cost = sum(hers[o] - his[o] for o in items) + self.his_total
        if lead > hers[pivot]:
            return None
        for o in self.by_ratio:
            if o in to_heavy:
                continue
            change, step = hers[o] - his[o], hers[o] + his[o]
            wanted = (hers[pivot] if change < 0 else 0) - lead
            if wanted <= 0:
                break
            if wanted < step:
                return Relaxation(cost + Fraction(change * wanted, step), items, o, lead + his[o])
            items.append(o)
            lead, cost = lead + step, cost + change
        return Relaxation(Fraction(cost), items, None, lead) if lead >= 0 else None

    def representative(self, relaxation: Relaxation) -> list[int]:
        """Round the LP solution: the split item goes to whoever pays less without it."""
        owner = [1 - self.heavy] * len(self.hers)
        for item in relaxation.heavy_items:
            owner[item] = self.heavy
        if relaxation.split_item is not None and relaxation.lead <= 0:
            owner[relaxation.split_item] = self.heavy
        return owner


class Districts:
    def __init__(self, task: Task) -> None:
        self.task, self.instance = task, task.instance
        rows = zip(self.instance.weights, self.instance.factors)
        costs = [[weight * factor for weight in row] for row, factor in rows]
        self.epsilon = task.epsilon * self.instance.denominator
        sizes = list(map(max, *costs))
        self.big = [o for o, size in enumerate(sizes) if size > self.epsilon]
        self.big.sort(key=sizes.__getitem__, reverse=True)
        self.sides, self.twins = (Side(0, costs), Side(1, costs)), twin_items(task.problem)
        self.best: list[int] | None = None
        self.least = self.steps = 0

    def visit_all(self) -> None:
        roots = []
        for side in self.sides:
            for pivot in range(self.instance.m):
                self.task.clock.check()
                if self.twins[pivot] < 0 and (relaxation := side.relax(pivot, {pivot: True})):
                    roots.append((relaxation.cost, side.heavy, pivot))
        for bound, heavy, pivot in sorted(roots):
            if self._promising(bound):
                self._visit(self.sides[heavy], pivot)

    def _visit(self, side: Side, pivot: int) -> None:
        stack = [{pivot: True}]
        while stack:
            self.task.clock.check()
            self.steps += self.instance.m + 20
            to_heavy = stack.pop()
            relaxation = side.relax(pivot, to_heavy)
            if relaxation is None or not self._promising(relaxation.cost):
                continue
            item = next((o for o in self.big if o not in to_heavy), None)
            if item is None:
                self._offer(side.representative(relaxation))
            elif to_heavy.get(self.twins[item]) is False:
                stack.append(to_heavy | {item: False})
            else:
                likely = item in relaxation.heavy_items
                stack += [to_heavy | {item: not likely}, to_heavy | {item: likely}]

    def _promising(self, bound: Fraction) -> bool:
        margin = self.epsilon if self.steps > THOROUGH_STEPS else 0
        return self.best is None or bound + margin < self.least

    def _offer(self, owner: list[int]) -> None:
        cost = scaled_loss(self.task.instance, owner)
        if self.best is None or cost < self.least:
            self.best, self.least = owner, cost


def eq1_scheme(task: Task) -> Answer:
    """An EQ1 allocation within epsilon of the cheapest; exponential in 1 / epsilon at worst."""
    districts = Districts(task)
    try:
        districts.visit_all()
    except OutOfTime:
        fallback = Task(task.instance, task.criterion, Clock())
        return unfinished(districts.best or algorithm1(fallback).owner)
    return Answer(districts.best)
