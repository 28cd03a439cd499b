"""The rows of the linear relaxation. None is stored in advance: the most violated one is found.

A row is ``own(A_agent) - ratio * c_agent(A_other) + level * L``, at most
``constant + side * limit[quantity]``. In ``own``, item o counts ``sign * min(c(o), clip) + each``,
plus ``bonus`` if it is ``item``.

Two families bound an agent's rest from below, whatever her bundle:

- for any t, ``rest >= sum of min(c(o), t) - t``, which projects the compact model's y away;
- for the X criteria, if her removed item costs at most t, then ``rest >= load - t``, and by
  ``t - c(p)`` more if she also holds the cheaper item p.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel, record
from chorebench.solvers.kernels.problem import (
    CHEAPEST,
    COSTLIEST,
    EQUITY,
    NOTHING,
    SHARE,
    Array,
    Problem,
)
from chorebench.solvers.search.node import COUNT, HIGH, LEVEL, LOAD, LOW, REST, Node

ROW = record(
    **dict.fromkeys(("agent", "other", "item", "quantity"), np.int64),
    **dict.fromkeys(("sign", "clip", "each", "bonus", "level", "side", "constant"), float),
    ratio=float,  # of the two agents' shares
)
ENTRY = record(agent=np.int64, item=np.int64, share=float)
FEASIBILITY = 1e-9  # a smaller violation is rounding, and chasing it would cycle
UNCLIPPED = 2.0  # above any cost


class Point(NamedTuple):
    """A fractional allocation."""

    entries: Array  # whole items first
    value: Array  # of each quantity
    cuts: Array  # for each agent, the row that bounds her rest best
    seen: Array  # [holder, viewer]


@allocator
def new_point(n: int, entries: int) -> Point:
    return Point(
        np.empty(entries, ENTRY), np.empty(LEVEL * n + 1), np.empty(n, ROW), np.empty((n, n))
    )


@kernel
def coefficient(row: Any, cost: Array, agent: int, item: int) -> float:
    if agent == row.agent:
        bonus = row.bonus if item == row.item else 0.0
        return row.sign * min(cost[agent, item], row.clip) + row.each + bonus
    return -row.ratio * cost[row.agent, item] if agent == row.other else 0.0


@kernel
def right_side(row: Any, limit: Array) -> float:
    return row.constant + row.side * limit[HIGH if row.side > 0 else LOW, row.quantity]


@kernel
def add_multiple(row: Any, cost: Array, times: float, into: Array) -> None:
    """Add a multiple of the row's coefficients to a table over agents and items."""
    own, costs = into[row.agent], cost[row.agent]
    sign, clip, each = times * row.sign, row.clip, times * row.each
    for item in range(len(own)):
        own[item] += sign * min(costs[item], clip) + each
    own[row.item] += times * row.bonus
    if row.other >= 0:
        other = into[row.other]
        for item in range(len(own)):
            other[item] -= times * row.ratio * costs[item]


@kernel
def set_limit_row(row: Any, quantity: int, side: float, n: int, m: int) -> None:
    """The row that keeps a load, a count or the level within its upper (+1) or lower (-1) limit."""
    kind = quantity // n
    row.agent, row.other, row.item, row.quantity = quantity % n, -1, 0, quantity
    row.sign, row.clip, row.bonus, row.constant = side if kind == LOAD else 0.0, UNCLIPPED, 0.0, 0.0
    row.each, row.level = side / m if kind == COUNT else 0.0, side if kind == LEVEL else 0.0
    row.side, row.ratio = side / m if kind == COUNT else side, 1.0


@kernel
def measure(problem: Problem, node: Node, point: Point, whole: int, size: int) -> None:
    """Fill in the loads, counts and least rests of the first ``size`` entries."""
    cost, entries, value, cuts = problem.cost, point.entries, point.value, point.cuts
    n, m = cost.shape
    for agent in range(n):
        value[agent] = value[COUNT * n + agent] = value[REST * n + agent] = 0.0
        set_limit_row(cuts[agent], agent, 1.0, n, m)
        cuts[agent].clip, cuts[agent].quantity = 0.0, REST * n + agent
    for k in range(whole):
        cut = cuts[entries[k].agent]
        cut.clip = max(cut.clip, cost[entries[k].agent, entries[k].item])
    for k in range(whole, size):  # the best t has a mass of 1 at or above it
        agent, mass = entries[k].agent, 0.0
        clip = cost[agent, entries[k].item]
        if clip > cuts[agent].clip:
            for j in range(whole, size):
                if entries[j].agent == agent and cost[agent, entries[j].item] >= clip:
                    mass += entries[j].share
            if mass >= 1:
                cuts[agent].clip = clip
    for k in range(size):
        agent, share = entries[k].agent, entries[k].share
        paid = cost[agent, entries[k].item]
        value[agent] += share * paid
        value[COUNT * n + agent] += share
        value[REST * n + agent] += share * min(paid, cuts[agent].clip)
    for agent in range(n):
        cuts[agent].constant = cuts[agent].clip
        value[REST * n + agent] -= cuts[agent].clip
    if problem.removal != COSTLIEST:
        _cut_by_cheapest(problem, node, point, size)


@kernel
def _cut_by_cheapest(problem: Problem, node: Node, point: Point, size: int) -> None:
    cost, n = problem.cost, len(node.held)
    for k in range(size):
        agent, item = point.entries[k].agent, point.entries[k].item
        most, paid = node.held[agent].removed, cost[agent, item]
        if most == NOTHING:
            most = 0.0
            for candidate in range(cost.shape[1]):
                most = max(most, cost[agent, candidate] * node.allowed[agent, candidate])
        bonus = max(0.0, most - paid) if paid > 0 or problem.removal == CHEAPEST else 0.0
        rest = point.value[agent] - most + bonus * point.entries[k].share
        if rest > point.value[REST * n + agent] + FEASIBILITY:
            point.value[REST * n + agent] = rest
            cut = point.cuts[agent]
            cut.clip, cut.constant, cut.item, cut.bonus = UNCLIPPED, most, item, bonus


@kernel
def most_violated(
    problem: Problem, limit: Array, point: Point, size: int, rows: Array, slot: int
) -> float:
    """Write the most violated row into ``rows[slot]``, and return by how much it is violated."""
    n, m = problem.cost.shape
    value, row, worst = point.value, rows[slot], FEASIBILITY
    for quantity in range(LEVEL * n + (problem.yardstick == EQUITY)):
        scale = 1 / m if COUNT * n <= quantity < REST * n else 1.0
        over, under = (
            value[quantity] - limit[HIGH, quantity],
            limit[LOW, quantity] - value[quantity],
        )
        if REST * n <= quantity < LEVEL * n:
            if over > worst:
                worst, rows[slot] = over, point.cuts[quantity - REST * n]
        elif max(over, under) * scale > worst:
            worst = max(over, under) * scale
            set_limit_row(row, quantity, 1.0 if over > under else -1.0, n, m)
    if problem.yardstick == EQUITY:
        for agent in range(n):
            share = problem.terms[SHARE, agent]
            level = share * value[LEVEL * n]
            if value[REST * n + agent] - level > worst:
                worst, rows[slot] = value[REST * n + agent] - level, point.cuts[agent]
                row.level, row.side = -share, 0.0
            if level - value[agent] > worst:
                worst = level - value[agent]
                set_limit_row(row, agent, -1.0, n, m)
                row.level, row.side = share, 0.0
    if problem.envy:
        _look_at_bundles(problem.cost, point, size)
        for holder in range(n):
            per_share = 1 / problem.terms[SHARE, holder]
            for agent in range(n):
                ratio = problem.terms[SHARE, agent] * per_share
                excess = value[REST * n + agent] - ratio * point.seen[holder, agent]
                if excess > worst and holder != agent:
                    worst, rows[slot] = excess, point.cuts[agent]
                    row.other, row.side, row.ratio = holder, 0.0, ratio
    return worst if worst > FEASIBILITY else 0.0


@kernel
def _look_at_bundles(cost: Array, point: Point, size: int) -> None:
    n, seen = len(cost), point.seen
    for holder in range(n):
        for viewer in range(n):
            seen[holder, viewer] = 0.0
    for k in range(size):
        holder, item, share = point.entries[k].agent, point.entries[k].item, point.entries[k].share
        for viewer in range(n):
            seen[holder, viewer] += share * cost[viewer, item]
