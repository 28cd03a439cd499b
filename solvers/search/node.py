"""A node of the search tree, and the propagation that narrows it.

A node is a set of allowed (agent, item) pairs and an interval for each of these quantities:
every agent's load, her number of items and her rest, and the level, the least load per share.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, in_any_order, kernel, record
from chorebench.solvers.kernels.groups import (
    GroupCounts,
    clear_counts,
    count_in,
    links_of_item,
    new_group_counts,
)
from chorebench.solvers.kernels.problem import (
    CHEAPEST_NONZERO,
    COSTLIEST,
    EQUITY,
    FEWEST,
    HIGH,
    LEAST_LOAD,
    LEAST_WITH_ONE,
    LOW,
    MOST,
    MOST_LOAD,
    MOST_REST,
    NOTHING,
    OTHERS_ENVY,
    OWN_ENVY,
    SHARE,
    Array,
    FloatProblem,
    above,
    at_least,
    at_most,
    below,
    round_down,
    round_up,
    with_item,
)

LOAD, COUNT, REST, LEVEL = range(4)  # quantity q of agent i has the index q * n + i
FREE, NOBODY = -1, -2  # as an owner: several agents are allowed; none is

# What an agent holds for certain, and the most that she could still come to hold.
HELD = record(
    **dict.fromkeys(("cost", "load", "rest", "removed", "count", "reach", "reach_count"), float)
)


class Node(NamedTuple):
    allowed: Array  # [agent, item]
    owner: Array  # FREE while several agents are allowed
    limit: Array  # [LOW or HIGH, quantity]
    held: Array
    trail: Array  # the forbidden pairs in order, to undo them
    forbidden: Array  # one number: how many there are
    twin_agent: Array  # the previous equal agent, or -1
    twin_item: Array
    seen: Array  # [0 or 1, holder]: the rest and the removed item of what she holds, to one viewer
    in_groups: GroupCounts  # of the items that are held for certain
    in_reach: GroupCounts  # of all that are allowed


@allocator
def new_node(problem: FloatProblem, allowed: Array, twin_agent: Array, twin_item: Array) -> Node:
    n, m = problem.cost.shape
    limit, terms, margin = np.zeros((2, LEVEL * n + 1)), problem.terms, problem.margin
    limit[HIGH, LEVEL * n] = 1.0
    for agent in range(n):
        count = COUNT * n + agent
        limit[LOW, count], limit[HIGH, count] = terms[FEWEST, agent], terms[MOST, agent]
        limit[LOW, agent] = max(below(terms[LEAST_LOAD, agent], margin), 0.0)
        limit[HIGH, agent] = min(above(terms[MOST_LOAD, agent], margin), 1.0)
        limit[HIGH, REST * n + agent] = min(above(terms[MOST_REST, agent], margin), 1.0)
    owner, held = np.empty(m, np.int64), np.empty(n, HELD)
    trail, forbidden = np.empty(n * m, np.int64), np.zeros(1, np.int64)
    scratch = np.empty((2, n)), new_group_counts(problem), new_group_counts(problem)
    return Node(allowed, owner, limit, held, trail, forbidden, twin_agent, twin_item, *scratch)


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
def propagate(problem: FloatProblem, node: Node, cutoff: float) -> bool:
    """Drop what no fair allocation of cost at most the cutoff has. False if nothing is left."""
    while True:
        before = node.forbidden[0]
        if not _tally(problem, node):
            return False
        if problem.envy == OWN_ENVY:
            _cap_by_envy(problem, node)
        if problem.sign < 0:
            _floor_by_others_items(problem, node)
        if not _tighten_limits(problem, node, cutoff):
            return False
        if len(problem.group_limits) and not _filter_groups(node):
            return False
        _filter_pairs(problem, node)
        _break_symmetry(node)
        if node.forbidden[0] == before:
            return True


@in_any_order
def _sum_of(weights: Array, counted: Array) -> float:
    total = 0.0
    for item in range(len(weights)):
        total += weights[item] * counted[item]
    return total


@kernel
def _tally(problem: FloatProblem, node: Node) -> bool:
    weight, allowed, owner = problem.weight, node.allowed, node.owner
    n, m = weight.shape
    for item in range(m):
        owner[item] = NOBODY
    for agent in range(n):
        reach, reach_count = _sum_of(weight[agent], allowed[agent]), 0
        for item in range(m):
            reach_count += allowed[agent, item]
        for item in range(m):
            claimed = agent if owner[item] == NOBODY else FREE
            owner[item] = claimed if allowed[agent, item] else owner[item]
        held = node.held[agent]
        held.load, held.rest, held.removed, held.count = 0.0, 0.0, NOTHING, 0.0
        held.cost, held.reach, held.reach_count = 0.0, reach, reach_count
    for item in range(m):
        if owner[item] == NOBODY:
            return False
        if owner[item] != FREE:
            held, paid = node.held[owner[item]], weight[owner[item], item]
            held.rest, held.removed = with_item(held.rest, held.removed, paid, problem.removal)
            held.cost += problem.cost[owner[item], item]
            held.load += paid
            held.count += 1
    return True


@kernel
def _cap_by_envy(problem: FloatProblem, node: Node) -> None:
    """An agent's rest is at most what any other bundle could still come to cost her."""
    n = len(node.held)
    for viewer in range(n):
        rest = REST * n + viewer
        for holder in range(n):
            ratio = problem.terms[SHARE, viewer] / problem.terms[SHARE, holder]
            seen = _sum_of(problem.weight[viewer], node.allowed[holder])
            node.limit[HIGH, rest] = min(
                node.limit[HIGH, rest], above(seen, problem.margin) * ratio
            )


@kernel
def _floor_by_others_items(problem: FloatProblem, node: Node) -> None:
    """Under envy of goods, a load is at least the rest of what any other agent holds for certain.
    Under proportionality, it is at least her share less the most that the removed good can be.
    """
    (n, m), margin, shares = problem.cost.shape, problem.margin, problem.terms[SHARE]
    rests, removed, low = node.seen[0], node.seen[1], node.limit[LOW]
    for viewer in range(n if problem.envy == OTHERS_ENVY else 0):
        for holder in range(n):
            rests[holder], removed[holder] = 0.0, NOTHING
        for item in range(m):
            k, weight = node.owner[item], problem.weight[viewer, item]
            if k != FREE:
                rests[k], removed[k] = with_item(rests[k], removed[k], weight, problem.removal)
        for j in range(n):
            least = at_least(below(rests[j], margin), shares[viewer] / shares[j], margin)
            low[viewer] = max(low[viewer], least)
    for agent in range(n):
        needed, heaviest, lightest = problem.terms[LEAST_WITH_ONE, agent], 0.0, 1.0
        for item in range(m if needed else 0):
            weight = problem.weight[agent, item]
            heaviest = max(heaviest, weight * (node.owner[item] != agent))
            counts = problem.removal != COSTLIEST and (
                weight > 0 or problem.removal != CHEAPEST_NONZERO
            )
            lightest = (
                min(lightest, weight) if counts and not node.allowed[agent, item] else lightest
            )
        low[agent] = max(low[agent], below(needed, margin) - above(min(heaviest, lightest), margin))


@kernel
def _filter_groups(node: Node) -> bool:
    """An agent who has her most of a group gets no more, and one who needs all of it gets it."""
    (n, m), held, reach = node.allowed.shape, node.in_groups, node.in_reach
    clear_counts(held)
    clear_counts(reach)
    for agent in range(n):
        for item in range(m):
            if node.owner[item] == agent:
                count_in(held, agent, item, 1.0)
            if node.allowed[agent, item]:
                count_in(reach, agent, item, 1.0)
    for agent in range(n):
        for item in range(m):
            for link in links_of_item(held.links, item):
                group = held.links[link]
                room = held.limits[group, HIGH, agent] - held.held[group, agent]
                spare = reach.held[group, agent] - held.limits[group, LOW, agent]
                if room < 0 or spare < 0:
                    return False
                if node.owner[item] == FREE and node.allowed[agent, item]:
                    if room == 0:
                        forbid(node, agent, item)
                    elif spare == 0:
                        assign(node, agent, item)
    return True


@kernel
def _tighten_limits(problem: FloatProblem, node: Node, cutoff: float) -> bool:
    low, high, margin, n = node.limit[LOW], node.limit[HIGH], problem.margin, len(node.held)
    equity, level = problem.form == EQUITY, LEVEL * n
    most_in_all = cutoff if problem.sign > 0 else problem.offset  # of the loads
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
            high[level] = min(high[level], most, above(most_in_all / n, margin))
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
    if problem.sign > 0:  # the loads add up to the cutoff at most
        spare = cutoff - total + 2 * margin * cutoff
        for agent in range(n):
            grain = problem.grain[agent]
            high[agent] = round_down(min(high[agent], low[agent] + spare), grain, margin)
    else:  # they add up to the offset less the cutoff at least
        spare = cutoff - problem.offset + 4 * margin * (n + cutoff)
        for agent in range(n):
            high[agent] = round_down(high[agent], problem.grain[agent], margin)
            spare += high[agent]
        for agent in range(n):
            low[agent] = round_up(
                max(low[agent], high[agent] - spare), problem.grain[agent], margin
            )
    consistent = True
    for quantity in range(level + 1):
        consistent &= low[quantity] <= high[quantity]
    return consistent


@kernel
def _filter_pairs(problem: FloatProblem, node: Node) -> None:
    low, high, margin = node.limit[LOW], node.limit[HIGH], problem.margin
    n, m = problem.cost.shape
    for agent in range(n):
        held, count = node.held[agent], COUNT * n + agent
        spare = above(held.reach, margin) - low[agent]
        most_rest, most_load = above(high[REST * n + agent], margin), above(high[agent], margin)
        full, needs_all = held.count >= high[count], held.reach_count <= low[count]
        for item in range(m):
            if node.allowed[agent, item] and node.owner[item] == FREE:
                cost = problem.weight[agent, item]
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
