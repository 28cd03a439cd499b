"""Every type of bundle that an agent may hold.

An agent's *classes* are her distinct costs, and a bundle's *type* says how many chores it holds of
each. That fixes its load and rest. Unless a rule counts chores, a count of those that cost her
nothing is only an upper limit.
"""

from fractions import Fraction
from operator import mul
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
_FORBIDDEN = 4 * MAX_TOTAL  # the key of a class that has no chores to give


class Catalogue(NamedTuple):
    weights: Array  # [agent, item]
    class_of: Array  # [agent, item]
    class_size: Array  # [agent, class]
    class_cost: Array
    is_large: Array  # whether the class may come from the pool
    is_loose: Array  # whether its count is only an upper limit
    shares: Array
    agent: Array  # of each type, in rising order
    counts: Array  # [type, class]
    load: Array
    rest: Array


def has_few_types(instance: Instance, criterion: Criterion) -> bool:
    """Whether the search by types applies. Its rows for envy know nothing of shares."""
    known = {
        "forbidden",
        "min_items",
        "max_items",
        *["shares"] * (criterion.yardstick is not Yardstick.ENVY),
    }
    return (
        ONE_ITEM_REMOVED(criterion)
        and known.issuperset(instance.ruled_by)
        and all(len(set(row)) <= MAX_CLASSES for row in instance.weights)
        and max(map(mul, instance.totals, instance.shares)) <= MAX_TOTAL
    )


def catalogue_of(
    instance: Instance, criterion: Criterion, largest_rest: Fraction
) -> Catalogue | None:
    """The types up to that rest for a mean share; None if they are too many, or one has none."""
    ONE_ITEM_REMOVED.require(criterion, "the search by types")
    weights, allowed = (
        np.array(instance.weights, np.int64),
        np.array(instance.rules.allowed(instance.m)),
    )
    keys, large = _class_keys(weights, allowed, criterion)
    classes = [np.unique(row, return_inverse=True, return_counts=True) for row in keys]
    width = max(len(costs) for costs, _, _ in classes)
    class_cost, class_size = np.zeros((2, instance.n, width), np.int64)
    counted = not {"min_items", "max_items"}.isdisjoint(instance.ruled_by)
    largest_rest *= Fraction(instance.n, sum(instance.shares))
    found, room = [], MAX_TYPES
    for agent, (costs, _, sizes) in enumerate(classes):
        class_cost[agent, : len(costs)], class_size[agent, : len(costs)] = (
            costs // 2,
            sizes * (costs < _FORBIDDEN),
        )
        most_rest = int(largest_rest * instance.totals[agent] * instance.shares[agent])
        most_items = instance.max_items[agent] if counted else None
        types = _types(class_cost[agent], class_size[agent], criterion, most_rest, most_items, room)
        if types is None:
            return None
        types = tuple(part[types[0].sum(axis=1) >= instance.min_items[agent]] for part in types)
        if (
            criterion.yardstick is not Yardstick.SHARE
            and instance.m >= instance.n
            and weights.all()
        ):
            # Beside an empty bundle every rest is zero, which leaves a chore over.
            types = tuple(part[types[1] > 0] for part in types)
        if not len(types[0]):
            return None
        found.append((np.full(len(types[0]), agent), *types))
        room -= len(types[0])
    class_of = np.array([inverse for _, inverse, _ in classes])
    is_large = np.zeros(class_size.shape, bool)
    is_large[np.nonzero(large)[0], class_of[large]] = True
    about_classes = (
        class_of,
        class_size,
        class_cost,
        is_large,
        (class_cost == 0) & (not counted),
        np.array(instance.shares),
    )
    return Catalogue(weights, *about_classes, *map(np.concatenate, zip(*found)))


def _class_keys(weights: Array, allowed: Array, criterion: Criterion) -> tuple[Array, Array]:
    """Twice each cost, plus 1 in an agent's large class; and where that is.

    A class is large if it has most chores, so that a matching will surely find enough in it. Envy
    depends on which chores a bundle has, so those that nobody likes better stay out of it.
    """
    m, middle = weights.shape[1], np.sort(weights, axis=1)[:, weights.shape[1] // 2, None]
    large = (weights == middle) & (middle > 0) & allowed
    large &= large.sum(axis=1, keepdims=True) >= max(m / 2, MIN_LARGE)
    if criterion.yardstick is Yardstick.ENVY:
        large &= (weights < middle).any(axis=0)
    return np.where(allowed, 2 * weights + large, _FORBIDDEN), large


def _types(
    costs: Array,
    sizes: Array,
    criterion: Criterion,
    most_rest: int,
    most_items: int | None,
    room: int,
) -> tuple[Array, ...] | None:
    """Classes are added so that the first chore that a bundle gets is the one that is removed."""
    counts = np.zeros((1, len(costs)), np.int64)
    load, rest, started = np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1, bool)
    for k in np.flatnonzero(sizes)[:: -1 if criterion.removal is less_costliest else 1]:
        cost, size = costs[k], sizes[k]
        if cost == 0 and criterion.removal is not less_cheapest and most_items is None:
            counts[:, k] = size
            continue
        more = np.arange(min(size, most_rest // cost + 1) + 1) if cost else np.array((0, size))
        if most_items is not None:
            more = np.arange(min(more[-1], most_items) + 1)
        if len(load) * len(more) > 20 * MAX_TYPES:
            return None
        rests = rest[:, None] + cost * np.maximum(more - ~started[:, None], 0)
        fits = most_items is None or counts.sum(axis=1)[:, None] + more <= most_items
        old, new = np.nonzero((rests <= most_rest) & fits)
        if len(old) > room:
            return None
        counts, load, rest = counts[old], load[old] + cost * more[new], rests[old, new]
        counts[:, k], started = (
            more[new],
            started[old] | ((new > 0) & (cost > 0 or criterion.removal is less_cheapest)),
        )
    return counts, load, rest
