"""The rows of the linear relaxation. None is stored in advance: the most violated one is found.

A row is ``own(A_agent) - ratio * w(A_other) + level * L``, at most
``constant + side * limit[quantity]``. Here w is the ``viewer``'s weights. In
``own``, item o counts ``sign * min(w(o), clip) + each``, plus ``bonus`` if it is ``item``. In the
row of a ``group``, its members count ``each``, and other items nothing.

Two families of cuts bound the rest of a bundle from below, whatever it holds:

- ``rest >= sum of min(w(o), t) - t`` for any t. The removed item adds at most t to the sum, and
  every other one at most its weight.
- Up to any item, ``rest >= load - t + (t - w(p)) x(p)``, where t is at least the removed weight.
  If the bundle holds p, the removed item weighs w(p) at most.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.groups import (
    GroupCounts,
    clear_counts,
    count_in,
    is_member,
    links_of_group,
    new_group_counts,
)
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    EQUITY,
    HEAVIEST,
    HIGH,
    LEVEL,
    LIGHTEST,
    LOAD,
    LOW,
    NO_ENVY,
    NO_REMOVAL,
    OTHERS_ENVY,
    OWN_ENVY,
    REST,
    Array,
    FloatProblem,
)
from chorebench.solvers.methods.search.node import Node

ROW = record(
    **dict.fromkeys(("agent", "viewer", "other", "item", "quantity", "group"), np.int64),
    **dict.fromkeys(("sign", "clip", "each", "bonus", "level", "side", "constant"), float),
    ratio=float,  # of the two agents' shares, times the condition's factor
)
ENTRY = record(agent=np.int64, item=np.int64, share=float)
FEASIBILITY = 1e-9  # a smaller violation is rounding, and chasing it would cycle
NO_GROUP = -1
UNCLIPPED = 2.0  # above any cost


class Point(NamedTuple):
    """A fractional allocation."""

    entries: Array  # whole items first
    value: Array  # of each quantity
    cuts: Array  # for each agent, the row that bounds her rest best; and a spare one
    seen: Array  # [holder, viewer]
    first_entry: Array  # with `next_entry`, a list of each agent's entries
    next_entry: Array
    in_groups: GroupCounts


@allocator
def new_point(problem: FloatProblem, entries: int) -> Point:
    n = len(problem.cost)
    return Point(
        np.empty(entries, ENTRY),
        np.empty(LEVEL * n + 1),
        np.empty(n + 1, ROW),
        np.empty((n, n)),
        np.empty(n, np.int64),
        np.empty(entries, np.int64),
        new_group_counts(problem),
    )


@kernel
def coefficient(row: Any, problem: FloatProblem, agent: int, item: int) -> float:
    table = problem.weight
    if agent == row.agent:
        if row.group != NO_GROUP:
            return row.each if is_member(problem.group_links, item, row.group) else 0.0
        bonus = row.bonus if item == row.item else 0.0
        return row.sign * min(table[row.viewer, item], row.clip) + row.each + bonus
    return -row.ratio * table[row.viewer, item] if agent == row.other else 0.0


@kernel
def right_side(row: Any, limit: Array) -> float:
    return row.constant + row.side * limit[HIGH if row.side > 0 else LOW, row.quantity]


@kernel
def add_multiple(row: Any, problem: FloatProblem, times: float, into: Array) -> None:
    """Add a multiple of the row's coefficients to a table over agents and items."""
    own, costs = into[row.agent], problem.weight[row.viewer]
    if row.group != NO_GROUP:
        for link in links_of_group(problem.group_links, len(own), row.group):
            own[problem.group_links[link]] += times * row.each
        return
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
    row.agent = row.viewer = quantity % n
    row.other, row.item, row.quantity = -1, 0, quantity
    row.group = NO_GROUP
    row.sign, row.clip, row.bonus, row.constant = side if kind == LOAD else 0.0, UNCLIPPED, 0.0, 0.0
    row.each, row.level = side / m if kind == COUNT else 0.0, side if kind == LEVEL else 0.0
    row.side, row.ratio = side / m if kind == COUNT else side, 1.0


@kernel
def measure(problem: FloatProblem, node: Node, point: Point, size: int) -> None:
    """Fill in the loads, counts and least rests of the first ``size`` entries."""
    entries, value, n = point.entries, point.value, len(node.held)
    for agent in range(n):
        value[agent] = value[COUNT * n + agent] = value[REST * n + agent] = 0.0
        point.first_entry[agent] = -1
    for k in range(size):
        agent, share = entries[k].agent, entries[k].share
        value[agent] += share * problem.weight[agent, entries[k].item]
        value[COUNT * n + agent] += share
        point.next_entry[k], point.first_entry[agent] = point.first_entry[agent], k
    for agent in range(n if problem.form == EQUITY or not problem.are_goods else 0):
        cut = point.cuts[agent]
        value[REST * n + agent] = _best_cut(problem, node, point, agent, agent, value[agent], cut)


@kernel
def _best_cut(
    problem: FloatProblem, node: Node, point: Point, viewer: int, holder: int, load: float, cut: Any
) -> float:
    """Write the cut that asks most of the rest of the holder's entries, and return how much."""
    (n, m), entries, weights = problem.cost.shape, point.entries, problem.weight[viewer]
    set_limit_row(cut, holder, 1.0, n, m)
    cut.viewer, cut.quantity = viewer, REST * n + holder
    if problem.removal == NO_REMOVAL:
        return load
    clip, k = 0.0, point.first_entry[holder]
    while k >= 0:  # the best t has a mass of 1 at or above it
        weight, mass = weights[entries[k].item], entries[k].share
        if weight > clip and mass != 1:
            mass, j = 0.0, point.first_entry[holder]
            while j >= 0:
                mass += entries[j].share * (weights[entries[j].item] >= weight)
                j = point.next_entry[j]
        clip, k = weight if weight > clip and mass >= 1 else clip, point.next_entry[k]
    best, most, k = -clip, UNCLIPPED, point.first_entry[holder]
    while k >= 0:
        weight = weights[entries[k].item]
        best += entries[k].share * min(weight, clip)
        if node.owner[entries[k].item] == holder and (weight > 0 or problem.removal == LIGHTEST):
            most = min(most, weight)
        k = point.next_entry[k]
    cut.clip = cut.constant = clip
    if problem.removal == HEAVIEST:
        return best
    if most == UNCLIPPED:
        most = 0.0
        for item in range(m):
            most = max(most, weights[item] * node.allowed[holder, item])
    k = point.first_entry[holder]
    while k >= 0:
        item = entries[k].item
        counts = weights[item] > 0 or problem.removal == LIGHTEST
        bonus = max(0.0, most - weights[item]) if counts else 0.0
        rest = load - most + bonus * entries[k].share
        if rest > best + FEASIBILITY:
            best, cut.clip, cut.constant, cut.item, cut.bonus = rest, UNCLIPPED, most, item, bonus
        k = point.next_entry[k]
    return best


@kernel
def most_violated(
    problem: FloatProblem, node: Node, point: Point, size: int, rows: Array, slot: int
) -> float:
    """Write the most violated row into ``rows[slot]``, and return by how much it is violated."""
    n, m = problem.cost.shape
    value, limit, row, worst = point.value, node.limit, rows[slot], FEASIBILITY
    for quantity in range(LEVEL * n + (problem.form == EQUITY)):
        scale = 1 / m if quantity // n == COUNT else 1.0
        over, under = (
            value[quantity] - limit[HIGH, quantity],
            limit[LOW, quantity] - value[quantity],
        )
        if quantity // n == REST:
            if over > worst:
                worst, rows[slot] = over, point.cuts[quantity - REST * n]
        elif max(over, under) * scale > worst:
            worst = max(over, under) * scale
            set_limit_row(row, quantity, 1.0 if over > under else -1.0, n, m)
    if problem.form == EQUITY:
        for agent in range(n):
            share = problem.terms[agent].share
            level = share * value[LEVEL * n]
            slack = share * problem.slack
            excess = value[REST * n + agent] - problem.factor * level - slack
            if excess > worst:
                worst, rows[slot] = excess, point.cuts[agent]
                row.level, row.side = -share * problem.factor, 0.0
                row.constant += slack
            if level - value[agent] > worst:
                worst = level - value[agent]
                set_limit_row(row, agent, -1.0, n, m)
                row.level, row.side = share, 0.0
    if problem.envy != NO_ENVY:
        _look_at_bundles(problem.weight, point, size)
    for holder in range(n if problem.envy == OWN_ENVY else 0):
        per_share = 1 / problem.terms[holder].share
        for agent in range(n):
            ratio = problem.terms[agent].share * per_share * problem.envy_factor
            slack = problem.terms[agent].share * problem.envy_slack
            excess = value[REST * n + agent] - ratio * point.seen[holder, agent] - slack
            if excess > worst and holder != agent:
                worst, rows[slot] = excess, point.cuts[agent]
                row.other, row.side, row.ratio = holder, 0.0, ratio
                row.constant += slack
    for holder in range(n if problem.envy == OTHERS_ENVY else 0):
        for viewer in range(n):
            seen = point.seen[holder, viewer]
            ratio = problem.terms[holder].share / problem.terms[viewer].share * problem.envy_factor
            slack = problem.terms[holder].share * problem.envy_slack
            most = ratio * value[viewer] + slack
            if seen - most > worst and holder != viewer:  # no rest is larger
                rest = _best_cut(problem, node, point, viewer, holder, seen, point.cuts[n])
                if rest - most > worst:
                    worst, rows[slot] = rest - most, point.cuts[n]
                    row.other, row.side, row.ratio = viewer, 0.0, ratio
                    row.constant += slack
    if len(problem.group_limits):
        worst = _worst_group(problem, point, size, row, worst)
    return worst if worst > FEASIBILITY else 0.0


@kernel
def _worst_group(problem: FloatProblem, point: Point, size: int, row: Any, worst: float) -> float:
    """Write the row of a group's quota, if one is violated by more than the worst so far."""
    (n, m), counts = problem.cost.shape, point.in_groups
    clear_counts(counts)
    for k in range(size):
        count_in(counts, point.entries[k].agent, point.entries[k].item, point.entries[k].share)
    for group in range(len(counts.held)):
        for agent in range(n):
            for side, sign in ((LOW, -1.0), (HIGH, 1.0)):
                limit = counts.limits[group, side, agent]
                excess = sign * (counts.held[group, agent] - limit) / m
                if excess > worst:
                    worst = excess
                    set_limit_row(row, COUNT * n + agent, sign, n, m)
                    row.group, row.side, row.constant = group, 0.0, sign * limit / m
    return worst


@kernel
def _look_at_bundles(weight: Array, point: Point, size: int) -> None:
    n, seen = len(weight), point.seen
    for holder in range(n):
        for viewer in range(n):
            seen[holder, viewer] = 0.0
    for k in range(size):
        holder, item, share = point.entries[k].agent, point.entries[k].item, point.entries[k].share
        for viewer in range(n):
            seen[holder, viewer] += share * weight[viewer, item]
