"""The additive scheme for EQ1 with two agents (Li, Sun and Xing, Theorem 6), exactly.

A district fixes the big items, the agent who pays more (the *heavy* one) and an item o' of hers
(the *pivot*). Its LP keeps ``0 <= heavy load - light load <= c_heavy(pivot)``. Districts are
visited as a tree over the big items, and a subtree is skipped when its LP cannot beat the best
representative so far. Of equal items, the heavy agent takes the first ones.
"""

from fractions import Fraction
from typing import NamedTuple

from chorebench.models.allocation import scaled_loss
from chorebench.models.symmetry import NO_TWIN, twin_items
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.contract.task import Answer, Task, unfinished
from chorebench.solvers.methods.algorithms.algorithm1 import algorithm1

# After this many LP steps a subtree must promise to win by more than epsilon. That keeps the
# guarantee, and spares the exponentially many districts that nearly tie.
THOROUGH_STEPS = 1_000_000
STEPS_TO_SET_UP = 20  # an LP counts as so many steps, and one more for each item


class LpSolution(NamedTuple):
    """The optimum of a district's LP. It divides at most one item."""

    cost: Fraction
    heavy_items: list[int]
    split_item: int | None
    lead: int  # the heavy load less the light load, without the split item


class HeavySide:
    """The districts in which one given agent is the heavy one.

    ``hers`` are that agent's costs, and ``his`` the light agent's.
    """

    def __init__(self, heavy: int, costs: list[list[int]]) -> None:
        self.heavy = heavy
        self.hers = costs[heavy]
        self.his = costs[1 - heavy]
        self.his_total = sum(self.his)
        movable = [item for item in range(len(self.hers)) if self.hers[item] + self.his[item]]
        self.cheapest_first = sorted(movable, key=self._cost_per_lead)

    def _cost_per_lead(self, item: int) -> Fraction:
        """What moving the item to the heavy agent adds to the cost, for each unit of her lead."""
        return Fraction(self.hers[item] - self.his[item], self.hers[item] + self.his[item])

    def solve_lp(self, pivot: int, to_heavy: dict[int, bool]) -> LpSolution | None:
        """Start with all open items at the light agent, and move the cheapest ones over.

        ``to_heavy`` says for each fixed item whether it is hers. None if the LP has no solution.
        """
        hers = self.hers
        his = self.his
        items = [item for item, is_hers in to_heavy.items() if is_hers]
        lead = sum(hers[item] + his[item] for item in items) - self.his_total
        cost = sum(hers[item] - his[item] for item in items) + self.his_total
        if lead > hers[pivot]:
            return None
        for item in self.cheapest_first:
            if item in to_heavy:
                continue
            added_cost = hers[item] - his[item]
            added_lead = hers[item] + his[item]
            # A move that saves cost goes on to the largest lead, and any other to the smallest.
            target = hers[pivot] if added_cost < 0 else 0
            wanted = target - lead
            if wanted <= 0:
                break
            if wanted < added_lead:
                split_cost = cost + Fraction(added_cost * wanted, added_lead)
                return LpSolution(split_cost, items, item, lead + his[item])
            items.append(item)
            lead = lead + added_lead
            cost = cost + added_cost
        if lead >= 0:
            return LpSolution(Fraction(cost), items, None, lead)
        return None

    def representative(self, solution: LpSolution) -> list[int]:
        """Round the LP's solution: the split item goes to whoever pays less without it."""
        owner = [1 - self.heavy] * len(self.hers)
        for item in solution.heavy_items:
            owner[item] = self.heavy
        if solution.split_item is not None and solution.lead <= 0:
            owner[solution.split_item] = self.heavy
        return owner


class Districts:
    """The search through all districts. ``best`` is the cheapest representative so far."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.instance = task.instance
        rows = zip(self.instance.weights, self.instance.factors)
        costs = [[weight * factor for weight in row] for row, factor in rows]
        self.epsilon = task.epsilon * self.instance.denominator
        sizes = list(map(max, *costs))
        self.big = [item for item, size in enumerate(sizes) if size > self.epsilon]
        self.big.sort(key=sizes.__getitem__, reverse=True)
        self.sides = HeavySide(0, costs), HeavySide(1, costs)
        self.twins = twin_items(task.problem)
        self.best: list[int] | None = None
        self.best_cost = 0
        self.steps = 0

    def visit_all(self) -> None:
        """There is a tree for each heavy agent and pivot. Those with the least bounds go first."""
        roots = []
        for side in self.sides:
            for pivot in range(self.instance.m):
                self.task.clock.check()
                if self.twins[pivot] != NO_TWIN:
                    continue
                solution = side.solve_lp(pivot, {pivot: True})
                if solution is not None:
                    roots.append((solution.cost, side.heavy, pivot))
        for bound, heavy, pivot in sorted(roots):
            if self._is_promising(bound):
                self._visit(self.sides[heavy], pivot)

    def _visit(self, side: HeavySide, pivot: int) -> None:
        stack = [{pivot: True}]
        while stack:
            self.task.clock.check()
            self.steps += self.instance.m + STEPS_TO_SET_UP
            to_heavy = stack.pop()
            solution = side.solve_lp(pivot, to_heavy)
            if solution is None or not self._is_promising(solution.cost):
                continue
            item = next((big for big in self.big if big not in to_heavy), None)
            if item is None:
                self._offer(side.representative(solution))
            elif to_heavy.get(self.twins[item]) is False:  # the light agent has its earlier twin
                stack.append(to_heavy | {item: False})
            else:
                as_in_the_lp = item in solution.heavy_items
                stack.append(to_heavy | {item: not as_in_the_lp})
                stack.append(to_heavy | {item: as_in_the_lp})

    def _is_promising(self, bound: Fraction) -> bool:
        margin = self.epsilon if self.steps > THOROUGH_STEPS else 0
        return self.best is None or bound + margin < self.best_cost

    def _offer(self, owner: list[int]) -> None:
        cost = scaled_loss(self.task.instance, owner)
        if self.best is None or cost < self.best_cost:
            self.best = owner
            self.best_cost = cost


def eq1_scheme(task: Task) -> Answer:
    """An EQ1 allocation within epsilon of the cheapest; exponential in 1 / epsilon at worst."""
    districts = Districts(task)
    try:
        districts.visit_all()
    except OutOfTime:
        fallback = Task(task.instance, task.criterion, Clock())
        return unfinished(districts.best or algorithm1(fallback).owner)
    return Answer(districts.best)
