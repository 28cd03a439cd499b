"""The solver `by-cost`: try allowed allocations from the cheapest on, by the exact test."""

import heapq
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import accumulate

from chorebench.models.allocation import scaled_losses
from chorebench.models.problem import Problem
from chorebench.models.transport import cheapest_transport
from chorebench.models.violations import satisfies
from chorebench.solvers.algorithms.fallback import any_fair_owner
from chorebench.solvers.clock import OutOfTime
from chorebench.solvers.task import Answer, Status, Task, unfinished

Priced = tuple[int, tuple[int, ...]]  # a scaled objective, and an owner list
BATCH_GROWTH, MAX_BATCH_ITEMS = 6, 10_000_000  # each batch lists the earlier ones again
CLOCK_EVERY = 1024  # steps


def by_cost(task: Task) -> Answer:
    instance, problem, cost = task.instance, task.problem, 0
    fallback = any_fair_owner(task)
    try:
        with task.clock.catching_interrupt():
            for cost, owner in in_order_of_cost(problem, task.clock.check):
                task.clock.check()
                task.monitor.statistics.nodes += 1
                task.monitor.bounded(cost / problem.denominator, "by-cost")
                if satisfies(instance, owner, task.criterion):
                    return Answer(owner, Status.PROVEN)
    except OutOfTime:
        return unfinished(fallback, Fraction(cost, problem.denominator))
    return Answer(None, Status.INFEASIBLE)


def in_order_of_cost(problem: Problem, tick: Callable[[], None]) -> Iterator[Priced]:
    """A pass hands out all that tie at the floor, and gathers a batch of the next cheapest."""
    walk, floor, size = _Walk(problem, tick), -1, 1
    while True:
        batch: list[Priced] = []
        walk.below = math.inf
        for cost, owner in walk.allocations():
            if cost == floor:
                yield cost, tuple(owner)
            elif cost > floor:
                push = heapq.heappush if len(batch) < size else heapq.heappushpop
                push(batch, (-cost, tuple(owner)))
                walk.below = -batch[0][0] if len(batch) == size else math.inf
        if not batch:
            return
        floor = -batch[0][0]
        yield from sorted((-negated, each) for negated, each in batch if -negated < floor)
        size = min(size * BATCH_GROWTH, 1 + MAX_BATCH_ITEMS // (problem.m + 30))


class _Walk:
    """Depth first through the allowed allocations that cost less than ``below``, which may fall.

    The duals of the transportation problem let the bound see the numbers of items. Groups are left
    to the exact test.
    """

    def __init__(self, problem: Problem, tick: Callable[[], None]) -> None:
        self.quotas, self.tick, self.below = problem.quotas, tick, math.inf
        dual = cheapest_transport(problem.instance, tick).dual
        self.levels = []
        for copies, losses in zip(self.quotas.copies_of, scaled_losses(problem.instance)):
            tick()
            choices = sorted((loss + dual[agent], loss, agent) for agent, loss in losses.items())
            self.levels += [(copy, choices) for copy in copies]
        self.offset = problem.offset
        self.levels.sort(key=lambda level: level[1][0][0] - level[1][:2][-1][0])
        limits = zip(dual, self.quotas.fewest, self.quotas.most)
        refund = sum(each * (most if each > 0 else fewest) for each, fewest, most in limits)
        least = (choices[0][0] for _, choices in reversed(self.levels))
        self.to_come = list(accumulate(least, initial=-refund))[::-1]

    def allocations(self) -> Iterator[tuple[int, list[int]]]:
        m, fewest, most = len(self.levels), self.quotas.fewest, self.quotas.most
        owner, counts, steps = [-1] * m, [0] * len(most), 0
        stack = [(iter(self.levels[0][1]), self.offset, self.offset, sum(fewest))]
        while stack:
            if (steps := steps + 1) % CLOCK_EVERY == 0:
                self.tick()
            (choices, priced, paid, owed), depth = stack[-1], len(stack)
            item = self.levels[depth - 1][0]
            if owner[item] >= 0:
                counts[owner[item]], owner[item] = counts[owner[item]] - 1, -1
            price, cost, agent = next(choices, (0, 0, -1))
            if agent < 0 or priced + price + self.to_come[depth] >= self.below:
                stack.pop()
                continue
            owed -= counts[agent] < fewest[agent]
            if counts[agent] < most[agent] and owed <= m - depth:
                owner[item], counts[agent] = agent, counts[agent] + 1
                if depth < m:
                    stack.append((iter(self.levels[depth][1]), priced + price, paid + cost, owed))
                elif paid + cost < self.below:
                    yield paid + cost, owner
