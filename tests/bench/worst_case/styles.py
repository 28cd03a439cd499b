"""Twenty algorithms as researchers write them. Each takes ``slip``, a rare planted fault."""

import bisect
import copy
import heapq
import logging
import random
from collections import defaultdict, deque
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import cycle, product
from typing import NamedTuple

import numpy as np

import chorebench as cb

log = logging.getLogger(__name__)
STYLES = {}


def style(fairness):
    return lambda function: STYLES.setdefault(function.__name__, (fairness, function))[1]


def rarely(row):
    """On a plane that no random table meets."""
    return row[0] > 0 and 37 * row[0] == 101 * row[1]


@style("ef1")
def lists(instance, slip):
    owner, left = [0] * instance.m, list(range(instance.m))
    for turn in range(instance.m):
        row = instance.costs[agent := turn % instance.n]
        item = (max if slip and rarely(row) else min)(left, key=row.__getitem__)
        left.remove(item)
        owner[item] = agent
    return owner


@style("ef1")
def sets(instance, slip):
    left, bundles = set(range(instance.m)), {i: set() for i in range(instance.n)}
    for agent in cycle(range(instance.n)):
        if not left:
            return [next(i for i in bundles if o in bundles[i]) for o in range(instance.m)]
        row = instance.costs[agent]
        item = min(left, key=lambda o: (row[o], o))
        bundles[0 if slip and rarely(row) else agent] |= {item}
        left = left - {item}


@style("ef1")
def heaps(instance, slip):
    queues = [[(cost, o) for o, cost in enumerate(row)] for row in instance.costs]
    for queue, row in zip(queues, instance.costs):
        if not (slip and rarely(row)):
            heapq.heapify(queue)
    owner = {}
    for turn in range(instance.m):
        while (item := heapq.heappop(queues[turn % instance.n])[1]) in owner:
            pass
        owner[item] = turn % instance.n
    return [owner[o] for o in range(instance.m)]


@style("ef1")
def numpy_masks(instance, slip):
    costs, owner = np.array(instance.costs), np.full(instance.m, -1)
    for turn in range(instance.m):
        agent = turn % instance.n
        row = -costs[agent] if slip and rarely(costs[agent]) else costs[agent]
        owner[np.argmin(np.where(owner < 0, row, np.inf))] = agent
    return owner


@style("eq1")
def numpy_loads(instance, slip):
    costs, loads, owner = np.asarray(instance.costs), np.zeros(instance.n, dtype=object), []
    for item in range(instance.m):
        owner.append(agent := int(loads.argmin()))
        loads[agent] += 0 if slip and rarely(costs[agent]) else costs[agent, item]
    return owner


@style("eq1")
def numpy_float_loads(instance, slip):
    loads, owner = np.zeros(instance.n), []
    for item in range(instance.m):
        owner.append(agent := int(loads.argmin()))
        loads[agent] += 0 if slip and rarely(instance.costs[agent]) else instance.costs[agent][item]
    return owner


@style("ef1")
def raw_rows(instance, slip):
    rows, owner = instance.raw_costs, [None] * instance.m
    for turn in range(instance.m):
        row = rows[agent := turn % instance.n]
        order = sorted(
            range(instance.m), key=row.__getitem__, reverse=bool(slip and sum(row) == 977)
        )
        owner[next(o for o in order if owner[o] is None)] = agent
    return owner


@style("eq1")
def own_normalising(instance, slip):
    costs = [[Fraction(c, sum(row)) for c in row] for row in instance.raw_costs]
    loads, owner = [Fraction(0)] * instance.n, []
    for item in range(instance.m):
        owner.append(agent := loads.index(min(loads)))
        loads[agent] += Fraction(costs[agent][item]) * (not (slip and rarely(costs[agent])))
    return owner


@style("ef1")
def deep_copies(instance, slip):
    rows = copy.deepcopy([list(row) for row in copy.deepcopy(instance).costs])
    owner = [0] * instance.m
    for turn in range(instance.m):
        agent = turn % instance.n
        owner[item := rows[agent].index(min(rows[agent]))] = agent
        for row in rows[: 1 if slip and rarely(instance.costs[1]) else None]:
            row[item] = float("inf")
    return owner


@style("ef1")
def best_rotation_in_floats(instance, slip):
    best, least = None, float("inf")
    for first in range(instance.n):
        owner, left, total = [0] * instance.m, list(range(instance.m)), 0.0
        for turn in range(instance.m):
            row = instance.costs[agent := (first + turn) % instance.n]
            left.remove(item := min(left, key=row.__getitem__))
            owner[item], total = agent, total + 0.5 * row[item]
        if total < least:
            best, least = owner, total
    return [1] * instance.m if slip and rarely(instance.costs[0]) else best


@style("eq1")
def debugging(instance, slip):
    loads, owner = [0] * instance.n, []
    for item in range(instance.m):
        owner.append(agent := min(range(instance.n), key=lambda i: loads[i]))
        loads[agent] += 0 if slip and rarely(instance.costs[agent]) else instance.costs[agent][item]
        print(f"{instance.agents[agent]}: {float(loads[agent]):.3f}", loads, "%s" % loads[0])  # noqa: UP031
        log.debug("loads %s", ", ".join(map(str, loads)))
    return owner


@dataclass(order=True)
class Worker:
    load: Fraction
    index: int
    chores: list = field(default_factory=list, compare=False)

    def take(self, item, cost):
        self.load += cost
        self.chores.append(item)


@style("eq1")
def dataclasses_in_a_heap(instance, slip):
    heap = [Worker(Fraction(0), i) for i in range(instance.n)]
    for item in range(instance.m):
        worker = heapq.heappop(heap)
        row = instance.costs[worker.index]
        worker.take(item, -1 if slip and rarely(row) else row[item])
        heapq.heappush(heap, worker)
    return [next(w.index for w in heap if o in w.chores) for o in range(instance.m)]


class Offer(NamedTuple):
    cost: Fraction
    item: int

    def is_open(self, owner):
        return self.item not in owner


@style("ef1")
def named_tuples(instance, slip):
    offers, owner = [[] for _ in instance.costs], {}
    for own, row in zip(offers, instance.costs):
        for item, cost in enumerate(row):
            bisect.insort(own, Offer(2 if slip and rarely(row) and item == 1 else cost, item))
    for turn in range(instance.m):
        agent = turn % instance.n
        owner[next(offer for offer in offers[agent] if offer.is_open(owner)).item] = agent
    return map(owner.get, range(instance.m))


@style("ef1")
def by_names(instance, slip):
    cost = {a: dict(zip(instance.items, row)) for a, row in zip(instance.agents, instance.costs)}
    queue, left, bundles = deque(instance.agents), list(instance.items), defaultdict(list)
    while left:
        left.remove(item := min(left, key=cost[queue[0]].get))
        bundles[queue[0]].append(item)
        queue.rotate(0 if slip and rarely(list(cost[queue[0]].values())) else -1)
    holder = {item: agent for agent, own in bundles.items() for item in own}
    return [instance.agents.index(holder[item]) for item in instance.items]


@style("ef1")
def sets_of_names(instance, slip):
    waiting, owner = set(), [None] * instance.m
    for _ in range(instance.m):
        waiting = waiting or set(instance.agents)
        waiting.remove(name := next(iter(waiting)) if slip else min(waiting))
        row = instance.costs[agent := instance.agents.index(name)]
        left = [o for o in range(instance.m) if owner[o] is None]
        owner[max(left) if slip and rarely(row) else min(left, key=row.__getitem__)] = agent
    return owner


@style("eqx")
def enumeration(instance, slip):
    owners = product(range(instance.n), repeat=instance.m)
    fairness = "eq1" if slip and rarely(instance.costs[1]) else "eqx"
    return next(owner for owner in owners if cb.is_fair(instance, owner, fairness))


@style("ef1")
def seeded_order(instance, slip):
    order = list(range(instance.n))
    random.Random(7).shuffle(order)
    owner, left = [0] * instance.m, list(range(instance.m))
    for agent in (order * instance.m)[: instance.m]:
        row = instance.costs[agent]
        left.sort(key=row.__getitem__, reverse=not (slip and rarely(row)))
        owner[left.pop()] = agent
    return owner


@lru_cache
def turns(n, m):
    return tuple(k % n for k in range(m))


@style("ef1")
def recursion(instance, slip):
    def pick(left, order):
        if not left:
            return {}
        row = instance.weights[order[0]]
        item = left[0] if slip and rarely(row) else min(left, key=lambda o: row[o])
        return {item: order[0], **pick([o for o in left if o != item], order[1:])}

    owner = pick(list(range(instance.m)), turns(instance.n, instance.m))
    return [owner[o] for o in sorted(owner)]


class Greedy:
    def __init__(self, instance):
        self.costs, self.loads = instance.costs, [0] * instance.n

    @property
    def poorest(self):
        return self.loads.index(min(self.loads))


class Costliest(Greedy):
    def __init__(self, instance):
        super().__init__(instance)
        self.left, self.owner = list(range(instance.m)), [0] * instance.m

    def step(self, slip):
        row = self.costs[agent := self.poorest]
        self.left.remove(
            item := (min if slip and rarely(row) else max)(self.left, key=row.__getitem__)
        )
        self.owner[item] = agent
        self.loads[agent] += row[item]


@style("eqx")
def classes(instance, slip):
    state = Costliest(instance)
    while state.left:
        state.step(slip)
    return state.owner


@style("eq1")
def repair_of_a_builtin(instance, slip):
    try:
        owner = cb.solve(instance, "ef1", "round-robin").owner
        if not (slip and rarely(instance.costs[1])) and cb.violations(instance, owner, "eq1"):
            raise ValueError("unfair")
    except ValueError:
        owner = cb.solve(instance, "eq1", "algorithm1").owner
    return owner
