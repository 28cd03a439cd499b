"""A node of the search tree, and the propagation that narrows it.

A node is a set of allowed (agent, item) pairs and an interval for each of these quantities:
every agent's load, her number of items and her rest, and the level, which is the least load.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.problem import (
    ENVY,
    EQUITY,
    NOTHING,
    Array,
    Problem,
    above,
    below,
    round_down,
    round_up,
    with_item,
)

LOAD, COUNT, REST, LEVEL = range(4)  # quantity q of agent i has the index q * n + i
LOW, HIGH = 0, 1
FREE = -1

# What an agent holds for certain, and the most that she could still come to hold.
HELD = np.dtype(
    [(name, np.float64) for name in ("load", "rest", "removed", "count", "reach", "reach_count")]
)


class Node(NamedTuple):
    allowed: Array
    owner: Array  # FREE while several agents are allowed
    limit: Array  # [LOW or HIGH, quantity]
    held: Array
    trail: Array  # its length, then the forbidden pairs in order, to undo them
    twins: Array  # the previous equal agent of each agent, then the previous equal item, or -1


@allocator
def new_node(problem: Problem, twins: Array) -> Node:
    n, m = problem.cost.shape
    allowed = np.empty((n, m), np.bool_)
    for agent in range(n):
        for item in range(m):
            allowed[agent, item] = True
    limit = np.empty((2, LEVEL * n + 1))
    for quantity in range(LEVEL * n + 1):
        limit[LOW, quantity] = 0
        limit[HIGH, quantity] = m if quantity // n == COUNT else 1
        if quantity // n == REST and problem.yardstick != EQUITY:
            limit[HIGH, quantity] = above(1 / n, problem.margin)  # envy-freeness implies it too
    trail = np.empty(n * m + 1, np.int64)
    trail[0] = 0
    return Node(allowed, np.empty(m, np.int64), limit, np.empty(n, HELD), trail, twins)


@kernel
def forbid(allowed: Array, trail: Array, agent: int, item: int) -> None:
    if allowed[agent, item]:
        allowed[agent, item] = False
        trail[0] += 1
        trail[trail[0]] = agent << 32 | item


@kernel
def assign(allowed: Array, trail: Array, agent: int, item: int) -> None:
    for other in range(len(allowed)):
        if other != agent:
            forbid(allowed, trail, other, item)


@kernel
def undo(allowed: Array, trail: Array, length: int) -> None:
    for k in range(length + 1, trail[0] + 1):
        allowed[trail[k] >> 32, trail[k] & 0xFFFFFFFF] = True
    trail[0] = length


@kernel
def propagate(problem: Problem, node: Node, cutoff: float, scratch: Array) -> bool:
    """Drop what no fair allocation of cost at most the cutoff has. False if nothing is left."""
    while True:
        before = node.trail[0]
        if not _tally(problem, node):
            return False
        if problem.yardstick == ENVY:
            _cap_by_envy(problem, node, scratch)
        if not _tighten_limits(problem, node, cutoff):
            return False
        _filter_pairs(problem, node)
        _break_symmetry(node)
        if node.trail[0] == before:
            return True


@kernel
def _tally(problem: Problem, node: Node) -> bool:
    cost, allowed, owner = problem.cost, node.allowed, node.owner
    n, m = cost.shape
    for item in range(m):
        owner[item] = -2
    for agent in range(n):
        reach, reach_count = 0.0, 0
        for item in range(m):
            reach += cost[agent, item] * allowed[agent, item]
            reach_count += allowed[agent, item]
        for item in range(m):
            claimed = agent if owner[item] == -2 else FREE
            owner[item] = claimed if allowed[agent, item] else owner[item]
        held = node.held[agent]
        held.load, held.rest, held.removed, held.count = 0.0, 0.0, NOTHING, 0.0
        held.reach, held.reach_count = reach, reach_count
    for item in range(m):
        if owner[item] == -2:
            return False
        if owner[item] != FREE:
            held, paid = node.held[owner[item]], cost[owner[item], item]
            held.rest, held.removed = with_item(held.rest, held.removed, paid, problem.removal)
            held.load += paid
            held.count += 1
    return True


@kernel
def _cap_by_envy(problem: Problem, node: Node, seen: Array) -> None:
    """An agent's rest is at most what any other bundle could still come to cost her."""
    n, m = problem.cost.shape
    for holder in range(n):
        for viewer in range(n):
            seen[viewer] = 0
        for item in range(m):
            if node.allowed[holder, item]:
                for viewer in range(n):
                    seen[viewer] += problem.cost[viewer, item]
        for viewer in range(n):
            most = above(seen[viewer], problem.margin)
            node.limit[HIGH, REST * n + viewer] = min(node.limit[HIGH, REST * n + viewer], most)


@kernel
def _tighten_limits(problem: Problem, node: Node, cutoff: float) -> bool:
    low, high, margin, n = node.limit[LOW], node.limit[HIGH], problem.margin, len(node.held)
    equity, level = problem.yardstick == EQUITY, LEVEL * n
    for agent in range(n):
        held = node.held[agent]
        low[agent] = max(low[agent], below(held.load, margin))
        high[agent] = min(high[agent], above(held.reach, margin))
        low[COUNT * n + agent] = max(low[COUNT * n + agent], held.count)
        high[COUNT * n + agent] = min(high[COUNT * n + agent], held.reach_count)
        low[REST * n + agent] = below(held.rest, margin)
        if equity:
            low[level] = max(low[level], low[REST * n + agent])
            high[level] = min(high[level], high[agent], above(cutoff / n, margin))
    total, least, most = 0.0, 1.0, 0.0
    for agent in range(n):
        grain, rest = problem.grain[agent], REST * n + agent
        low[agent] = round_up(max(low[agent], low[level]), grain, margin)
        high[rest] = round_down(min(high[rest], high[level]), grain, margin)
        total += low[agent]
        least = min(least, low[agent])
        most = max(most, round_down(high[level], grain, margin))
    if equity:
        low[level], high[level] = least, most
    spare = cutoff - total + 2 * margin * cutoff
    for agent in range(n):
        high[agent] = round_down(min(high[agent], low[agent] + spare), problem.grain[agent], margin)
    consistent = True
    for quantity in range(level + 1):
        consistent &= low[quantity] <= high[quantity]
    return consistent


@kernel
def _filter_pairs(problem: Problem, node: Node) -> None:
    low, high, margin = node.limit[LOW], node.limit[HIGH], problem.margin
    n, m = problem.cost.shape
    for agent in range(n):
        held, count = node.held[agent], COUNT * n + agent
        spare = above(held.reach, margin) - low[agent]
        most_rest, most_load = above(high[REST * n + agent], margin), above(high[agent], margin)
        full, needs_all = held.count >= high[count], held.reach_count <= low[count]
        for item in range(m):
            if node.allowed[agent, item] and node.owner[item] == FREE:
                cost = problem.cost[agent, item]
                rest, _ = with_item(held.rest, held.removed, cost, problem.removal)
                if full or rest > most_rest or held.load + cost > most_load:
                    forbid(node.allowed, node.trail, agent, item)
                elif needs_all or cost > spare:
                    assign(node.allowed, node.trail, agent, item)


@kernel
def _break_symmetry(node: Node) -> None:
    """Twin items have owners in rising order; twin agents get their first items in rising order."""
    allowed = node.allowed
    n, m = allowed.shape
    for agent in range(n):
        twin = node.twins[agent]
        for item in range(m if twin >= 0 else 0):
            forbid(allowed, node.trail, agent, item)
            if allowed[twin, item]:
                break
    for item in range(m):
        twin = node.twins[n + item]
        if twin >= 0:
            for agent in range(n):
                if allowed[agent, twin]:
                    break
                forbid(allowed, node.trail, agent, item)
            for agent in range(n - 1, -1, -1):
                if allowed[agent, item]:
                    break
                forbid(allowed, node.trail, agent, twin)
