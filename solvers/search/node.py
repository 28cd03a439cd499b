"""A node of the search tree, and the propagation that narrows it.

A node is a set of allowed (agent, item) pairs and an interval for each of these quantities:
every agent's load, her number of items and her rest, and the level, the least load per share.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel, record
from chorebench.solvers.kernels.problem import (
    EQUITY,
    FEWEST,
    MOST,
    MOST_LOAD,
    MOST_REST,
    NOTHING,
    SHARE,
    Array,
    Problem,
    above,
    at_least,
    at_most,
    below,
    round_down,
    round_up,
    with_item,
)

LOAD, COUNT, REST, LEVEL = range(4)  # quantity q of agent i has the index q * n + i
LOW, HIGH = 0, 1
FREE, NOBODY = -1, -2  # as an owner: several agents are allowed; none is

# What an agent holds for certain, and the most that she could still come to hold.
HELD = record(load=float, rest=float, removed=float, count=float, reach=float, reach_count=float)


class Node(NamedTuple):
    allowed: Array  # [agent, item]
    owner: Array  # FREE while several agents are allowed
    limit: Array  # [LOW or HIGH, quantity]
    held: Array
    trail: Array  # the forbidden pairs in order, to undo them
    forbidden: Array  # one number: how many there are
    twin_agent: Array  # the previous equal agent, or -1
    twin_item: Array


@allocator
def new_node(problem: Problem, allowed: Array, twin_agent: Array, twin_item: Array) -> Node:
    n, m = problem.cost.shape
    limit, terms, margin = np.zeros((2, LEVEL * n + 1)), problem.terms, problem.margin
    limit[HIGH, LEVEL * n] = 1.0
    for agent in range(n):
        count = COUNT * n + agent
        limit[LOW, count], limit[HIGH, count] = terms[FEWEST, agent], terms[MOST, agent]
        limit[HIGH, agent] = min(above(terms[MOST_LOAD, agent], margin), 1.0)
        limit[HIGH, REST * n + agent] = min(above(terms[MOST_REST, agent], margin), 1.0)
    owner, held = np.empty(m, np.int64), np.empty(n, HELD)
    trail, forbidden = np.empty(n * m, np.int64), np.zeros(1, np.int64)
    return Node(allowed, owner, limit, held, trail, forbidden, twin_agent, twin_item)


@kernel
def forbid(node: Node, agent: int, item: int) -> None:
    if node.allowed[agent, item]:
        node.allowed[agent, item] = False
        node.trail[node.forbidden[0]] = agent << 32 | item
        node.forbidden[0] += 1


@kernel
def assign(node: Node, agent: int, item: int) -> None:
    for other in range(len(node.allowed)):
        if other != agent:
            forbid(node, other, item)


@kernel
def undo(node: Node, forbidden: int) -> None:
    """Allow again all but the first so many forbidden pairs."""
    for k in range(forbidden, node.forbidden[0]):
        node.allowed[node.trail[k] >> 32, node.trail[k] & 0xFFFFFFFF] = True
    node.forbidden[0] = forbidden


@kernel
def propagate(problem: Problem, node: Node, cutoff: float) -> bool:
    """Drop what no fair allocation of cost at most the cutoff has. False if nothing is left."""
    while True:
        before = node.forbidden[0]
        if not _tally(problem, node):
            return False
        if problem.envy:
            _cap_by_envy(problem, node)
        if not _tighten_limits(problem, node, cutoff):
            return False
        _filter_pairs(problem, node)
        _break_symmetry(node)
        if node.forbidden[0] == before:
            return True


@kernel
def _tally(problem: Problem, node: Node) -> bool:
    cost, allowed, owner = problem.cost, node.allowed, node.owner
    n, m = cost.shape
    for item in range(m):
        owner[item] = NOBODY
    for agent in range(n):
        reach, reach_count = 0.0, 0
        for item in range(m):
            reach += cost[agent, item] * allowed[agent, item]
            reach_count += allowed[agent, item]
        for item in range(m):
            claimed = agent if owner[item] == NOBODY else FREE
            owner[item] = claimed if allowed[agent, item] else owner[item]
        held = node.held[agent]
        held.load, held.rest, held.removed, held.count = 0.0, 0.0, NOTHING, 0.0
        held.reach, held.reach_count = reach, reach_count
    for item in range(m):
        if owner[item] == NOBODY:
            return False
        if owner[item] != FREE:
            held, paid = node.held[owner[item]], cost[owner[item], item]
            held.rest, held.removed = with_item(held.rest, held.removed, paid, problem.removal)
            held.load += paid
            held.count += 1
    return True


@kernel
def _cap_by_envy(problem: Problem, node: Node) -> None:
    """An agent's rest is at most what any other bundle could still come to cost her."""
    n, m = problem.cost.shape
    for viewer in range(n):
        rest = REST * n + viewer
        for holder in range(n):
            ratio = problem.terms[SHARE, viewer] / problem.terms[SHARE, holder]
            seen, enough = 0.0, node.limit[HIGH, rest]
            for item in range(m):
                seen += problem.cost[viewer, item] * node.allowed[holder, item]
                if seen * ratio > enough:
                    break
            else:
                node.limit[HIGH, rest] = min(enough, above(seen, problem.margin) * ratio)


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
            per_share = 1 / problem.terms[SHARE, agent]
            low[level] = max(low[level], at_least(low[REST * n + agent], per_share, margin))
            most = at_most(high[agent], per_share, margin)
            high[level] = min(high[level], most, above(cutoff / n, margin))
    total, least, most = 0.0, 1.0, 0.0
    for agent in range(n):
        grain, rest = problem.grain[agent], REST * n + agent
        share = problem.terms[SHARE, agent] if equity else 1.0
        highest = round_down(at_most(high[level], share, margin), grain, margin)
        low[agent] = round_up(max(low[agent], at_least(low[level], share, margin)), grain, margin)
        high[rest] = min(round_down(high[rest], grain, margin), highest)
        total += low[agent]
        least = min(least, at_least(low[agent], 1 / share, margin))
        most = max(most, at_most(highest, 1 / share, margin))
    if equity:
        low[level], high[level] = max(low[level], least), min(high[level], most)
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
                    forbid(node, agent, item)
                elif needs_all or cost > spare:
                    assign(node, agent, item)


@kernel
def _break_symmetry(node: Node) -> None:
    """Twin items have owners in rising order; twin agents get their first items in rising order."""
    allowed = node.allowed
    n, m = allowed.shape
    for agent in range(n):
        twin = node.twin_agent[agent]
        for item in range(m if twin >= 0 else 0):
            forbid(node, agent, item)
            if allowed[twin, item]:
                break
    for item in range(m):
        twin = node.twin_item[item]
        if twin >= 0:
            for agent in range(n):
                if allowed[agent, twin]:
                    break
                forbid(node, agent, item)
            for agent in range(n - 1, -1, -1):
                if allowed[agent, item]:
                    break
                forbid(node, agent, twin)
