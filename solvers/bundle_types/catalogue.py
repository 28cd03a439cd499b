"""Every type of bundle that an agent may hold.

An agent's *classes* are her distinct costs, and a bundle's *type* says how many chores it holds of
each. That fixes its load and rest. A count of chores that cost her nothing is only an upper limit.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chorebench.models.criteria import (
    ONE_ITEM_REMOVED,
    Criterion,
    Yardstick,
    less_cheapest,
    less_costliest,
)
from chorebench.models.instance import Instance
from chorebench.solvers.kernels.problem import Array

MAX_CLASSES = 16  # of one agent; with more, types are nearly as many as bundles
MAX_TOTAL = 10**6  # keeps every coefficient far inside HiGHS's tolerances
MIN_LARGE = 25  # chores; pooling a smaller class spares too little
MAX_TYPES = 150_000  # past this, one LP takes seconds


class Catalogue(NamedTuple):
    weights: Array  # [agent, item]
    class_of: Array  # [agent, item]
    class_size: Array  # [agent, class]
    class_cost: Array
    is_large: Array  # whether the class may come from the pool
    agent: Array  # of each type, in rising order
    counts: Array  # [type, class]
    load: Array
    rest: Array


def has_few_costs(instance: Instance) -> bool:
    few = all(len(set(row)) <= MAX_CLASSES for row in instance.weights)
    return few and max(instance.totals) <= MAX_TOTAL


def catalogue_of(
    instance: Instance, criterion: Criterion, largest_rest: Fraction
) -> Catalogue | None:
    """The types up to that normalised rest, or None if they are too many."""
    ONE_ITEM_REMOVED.require(criterion, "the search by types")
    weights = np.array(instance.weights, np.int64)
    keys, large = _class_keys(weights, criterion)
    classes = [np.unique(row, return_inverse=True, return_counts=True) for row in keys]
    width = max(len(costs) for costs, _, _ in classes)
    class_cost, class_size = np.zeros((2, instance.n, width), np.int64)
    found, room = [], MAX_TYPES
    for agent, (costs, _, sizes) in enumerate(classes):
        class_cost[agent, : len(costs)], class_size[agent, : len(costs)] = costs // 2, sizes
        most_rest = int(largest_rest * instance.totals[agent])
        types = _types(class_cost[agent], class_size[agent], criterion, most_rest, room)
        if types is None:
            return None
        if (
            criterion.yardstick is not Yardstick.SHARE
            and instance.m >= instance.n
            and weights.all()
        ):
            # Beside an empty bundle every rest is zero, which leaves a chore over.
            types = tuple(part[types[1] > 0] for part in types)
        found.append((np.full(len(types[0]), agent), *types))
        room -= len(types[0])
    class_of = np.array([inverse for _, inverse, _ in classes])
    is_large = np.zeros(class_size.shape, bool)
    is_large[np.nonzero(large)[0], class_of[large]] = True
    about_classes = class_of, class_size, class_cost, is_large
    return Catalogue(weights, *about_classes, *map(np.concatenate, zip(*found)))


def _class_keys(weights: Array, criterion: Criterion) -> tuple[Array, Array]:
    """Twice each cost, plus 1 in an agent's large class; and where that is.

    A class is large if it has most chores, so that a matching will surely find enough in it. Envy
    depends on which chores a bundle has, so those that nobody likes better stay out of it.
    """
    m, middle = weights.shape[1], np.sort(weights, axis=1)[:, weights.shape[1] // 2, None]
    large = (weights == middle) & (middle > 0)
    large &= large.sum(axis=1, keepdims=True) >= max(m / 2, MIN_LARGE)
    if criterion.yardstick is Yardstick.ENVY:
        large &= (weights < middle).any(axis=0)
    return 2 * weights + large, large


def _types(
    costs: Array, sizes: Array, criterion: Criterion, most_rest: int, room: int
) -> tuple[Array, ...] | None:
    """Classes are added so that the first chore that a bundle gets is the one that is removed."""
    counts = np.zeros((1, len(costs)), np.int64)
    load, rest, started = np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1, bool)
    for k in np.flatnonzero(sizes)[:: -1 if criterion.removal is less_costliest else 1]:
        cost, size = costs[k], sizes[k]
        if cost == 0 and criterion.removal is not less_cheapest:
            counts[:, k] = size
            continue
        more = np.arange(min(size, most_rest // cost + 1) + 1) if cost else np.array((0, size))
        if len(load) * len(more) > 20 * MAX_TYPES:
            return None
        rests = rest[:, None] + cost * np.maximum(more - ~started[:, None], 0)
        old, new = np.nonzero(rests <= most_rest)
        if len(old) > room:
            return None
        counts, load, rest = counts[old], load[old] + cost * more[new], rests[old, new]
        counts[:, k], started = more[new], started[old] | (new > 0)
    return counts, load, rest
