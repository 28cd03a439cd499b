"""The solution of the linear relaxation, with its loads, counts and rests.

Two families of cuts bound the rest of a bundle from below, whatever it holds:

- A *clipped cut* is ``rest >= sum of min(w(o), t) - t`` for any t. The removed item adds at most t
  to the sum, and every other one at most its weight.
- Up to any item, a *bonus cut* is ``rest >= load - t + (t - w(p)) x(p)``, where t is at least the
  removed weight. If the bundle holds p, the removed item weighs w(p) at most.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, inlined, kernel, record
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    EQUITY,
    HEAVIEST,
    LEVEL,
    LIGHTEST,
    LOAD,
    NO_REMOVAL,
    REST,
    Array,
    FloatProblem,
    Record,
)
from chorebench.solvers.methods.search.bounds.rows import (
    ROW,
    UNCLIPPED,
    set_limit_row,
)
from chorebench.solvers.methods.search.node import Node

ENTRY = record(agent=np.int64, item=np.int64, share=float)  # she holds this share of the item
END_OF_LIST = -1
FEASIBILITY = 1e-9  # a smaller violation is rounding, and chasing it would cycle


class FractionalPoint(NamedTuple):
    """A fractional allocation, and what `measure` has found out about it."""

    entries: Array  # whole items first
    size: Array  # one number: how many entries there are
    whole_items: Array  # one number: how many of them are whole
    value: Array  # of each quantity
    heaviest: Array  # [agent]: the weight of the heaviest of her whole items
    cuts: Array  # [agent]: the row that bounds her rest best
    first_entry: Array  # with `next_entry`, a linked list of each agent's entries, the last first
    next_entry: Array


class SeenBundle(NamedTuple):
    """The holder's entries, in the viewer's weights."""

    holder: int
    viewer: int
    load: float
    heaviest: float  # of her whole items


@allocator
def new_point(n: int, most_entries: int) -> FractionalPoint:
    return FractionalPoint(
        entries=np.empty(most_entries, ENTRY),
        size=np.empty(1, np.int64),
        whole_items=np.empty(1, np.int64),
        value=np.empty(LEVEL * n + 1),
        heaviest=np.empty(n),
        cuts=np.empty(n, ROW),
        first_entry=np.empty(n, np.int64),
        next_entry=np.empty(most_entries, np.int64),
    )


@kernel
def measure(problem: FloatProblem, node: Node, point: FractionalPoint) -> None:
    """Work out each agent's load, count and least rest from the entries."""
    n = len(node.held)
    value = point.value
    for agent in range(n):
        value[agent] = 0.0
        value[REST * n + agent] = 0.0
        value[COUNT * n + agent] = 0.0
        point.first_entry[agent] = END_OF_LIST
        point.heaviest[agent] = 0.0
    for k in range(point.size[0]):
        entry = point.entries[k]
        agent = entry.agent
        weight = problem.weight[agent, entry.item]
        if k < point.whole_items[0]:
            point.heaviest[agent] = max(point.heaviest[agent], weight)
        value[agent] += entry.share * weight
        value[COUNT * n + agent] += entry.share
        point.next_entry[k] = point.first_entry[agent]
        point.first_entry[agent] = k
    # With goods, only equitability concerns the rest of an agent's own bundle.
    if problem.form == EQUITY or not problem.are_goods:
        for agent in range(n):
            seen = SeenBundle(agent, agent, value[agent], point.heaviest[agent])
            rest = best_cut(problem, node, point, seen, point.cuts[agent])
            value[REST * n + agent] = rest


@kernel
def best_cut(
    problem: FloatProblem, node: Node, point: FractionalPoint, seen: SeenBundle, cut: Record
) -> float:
    """Write the cut that asks most of the bundle's rest, and return how much."""
    n, m = problem.cost.shape
    holder, viewer, load, _ = seen
    weights = problem.weight[viewer]
    set_limit_row(cut, LOAD, holder, 1.0, n, m)
    cut.viewer = viewer
    cut.quantity = REST * n + holder
    if problem.removal == NO_REMOVAL:
        return load

    clip = _best_clip(point, weights, seen)
    cut.clip = clip
    cut.constant = clip
    best = load - clip
    k = point.first_entry[holder]
    while k >= point.whole_items[0]:  # No whole item is clipped.
        entry = point.entries[k]
        best -= entry.share * max(weights[entry.item] - clip, 0.0)
        k = point.next_entry[k]
    if problem.removal == HEAVIEST:
        return best

    # Each of her entries gives a bonus cut.
    zeros_count = problem.removal == LIGHTEST
    most_removed = _most_removed(node, point, weights, holder, zeros_count)
    k = point.first_entry[holder]
    while k != END_OF_LIST:
        entry = point.entries[k]
        bonus = 0.0
        if zeros_count or weights[entry.item] > 0:
            bonus = max(0.0, most_removed - weights[entry.item])
        rest = load - most_removed + bonus * entry.share
        if rest > best + FEASIBILITY:
            best = rest
            cut.clip = UNCLIPPED
            cut.constant = most_removed
            cut.item = entry.item
            cut.bonus = bonus
        k = point.next_entry[k]
    return best


@inlined
def _best_clip(point: FractionalPoint, weights: Array, seen: SeenBundle) -> float:
    """The best t of a clipped cut is the largest weight with shares of 1 in all at or above it."""
    entries = point.entries
    first_split = point.whole_items[0]
    clip = seen.heaviest
    k = point.first_entry[seen.holder]
    while k >= first_split:
        weight = weights[entries[k].item]
        if weight > clip:
            mass = 0.0
            j = point.first_entry[seen.holder]
            while j >= first_split:
                share = entries[j].share  # read first, so that the choice needs no jump
                mass += share if weights[entries[j].item] >= weight else 0.0
                j = point.next_entry[j]
            if mass >= 1:
                clip = weight
        k = point.next_entry[k]
    return clip


@inlined
def _most_removed(
    node: Node, point: FractionalPoint, weights: Array, holder: int, zeros_count: bool
) -> float:
    """The t of a bonus cut: her lightest item for certain, or else the heaviest she may get."""
    lightest = UNCLIPPED
    k = point.first_entry[holder]
    while k != END_OF_LIST:
        item = point.entries[k].item
        if node.owner[item] == holder and (zeros_count or weights[item] > 0):
            lightest = min(lightest, weights[item])
        k = point.next_entry[k]
    if lightest != UNCLIPPED:
        return lightest
    heaviest = 0.0
    for item in range(len(weights)):
        weight = weights[item] if node.allowed[holder, item] else 0.0
        heaviest = max(heaviest, weight)
    return heaviest
