"""Every type of bundle that an agent may hold.

An agent's *classes* are her distinct weights, and a bundle's *type* says how many items it holds of
each. That fixes its load and rest. Unless items are *counted*, as for a rule or a proof, a count of
those that weigh nothing is only an upper limit.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chorebench.models.criteria import Criterion, less_cheapest, less_costliest, less_nothing
from chorebench.models.errors import InputError
from chorebench.models.problem import Form, Problem
from chorebench.solvers.kernels.problem import Array

MAX_CLASSES = 16  # of one agent; with more, types are nearly as many as bundles
MAX_TOTAL = 10**6  # keeps every coefficient far inside HiGHS's tolerances
MIN_LARGE = 25  # chores; pooling a smaller class spares too little
MAX_TYPES = 150_000  # past this, one LP takes seconds
_FORBIDDEN = 4 * MAX_TOTAL  # the key of a class that has no chores to give


class Catalogue(NamedTuple):
    weights: Array  # [agent, item], with each item once
    supply: Array
    class_of: Array  # [agent, item]
    class_size: Array  # [agent, class]
    class_cost: Array
    is_large: Array  # whether the class may come from the pool
    is_loose: Array  # whether its count is only an upper limit
    agent: Array  # of each type, in rising order
    counts: Array  # [type, class]
    load: Array
    rest: Array


def has_few_types(problem: Problem) -> bool:
    """Whether the search by types applies. It knows no groups, and under envy no shares."""
    instance, criterion = problem.instance, problem.criterion
    return (
        all(len(set(row)) <= MAX_CLASSES for row in problem.weights)
        and criterion.is_linear
        and len(problem.conditions) == 1
        and criterion.removal is not less_nothing
        and (
            problem.form is Form.EQUITY
            or (problem.form is Form.OWN_ENVY and max(problem.shares) == 1)
        )
        and not (instance.ruled_by and problem.quotas.groups)
        and max(g.numerator * share for g, share in zip(problem.grains, problem.shares))
        <= MAX_TOTAL
    )


def rests_up_to(problem: Problem, level: Fraction) -> list[int]:
    """In each agent's weights, from a rest per share."""
    return [level * share * grain // 1 for share, grain in zip(problem.shares, problem.grains)]


def catalogue_of(
    problem: Problem, most_rests: Sequence[int], counted: bool = False
) -> Catalogue | None:
    """The types up to those rests; None if they are too many, or an agent has none."""
    if not has_few_types(problem):
        raise InputError("the search by types does not apply to this problem")
    criterion, quotas = problem.criterion, problem.quotas
    weights = np.array(problem.weights, np.int64)[:, [copies[0] for copies in quotas.copies_of]]
    keys, large = _class_keys(weights, np.array(quotas.allowed()), problem.form is Form.OWN_ENVY)
    classes = [np.unique(row, return_inverse=True, return_counts=True) for row in keys]
    width = max(len(costs) for costs, _, _ in classes)
    class_cost, class_size = np.zeros((2, problem.n, width), np.int64)
    found, room, counted = [], MAX_TYPES, counted or quotas.limits_counts
    # Beside an empty bundle every rest is zero, which leaves an item over.
    none_empty = problem.m >= problem.n and weights.all() and not counted
    for agent, (costs, _, sizes) in enumerate(classes):
        class_cost[agent, : len(costs)] = costs // 2
        class_size[agent, : len(costs)] = sizes * (costs < _FORBIDDEN)
        own, most_items = (
            (class_cost[agent], class_size[agent]),
            quotas.most[agent] if counted else None,
        )
        if (types := _types(*own, criterion, most_rests[agent], most_items, room)) is None:
            return None
        kept = types[0].sum(axis=1) >= max(quotas.fewest[agent], none_empty)
        if not kept.any():
            return None
        found.append((np.full(kept.sum(), agent), *(part[kept] for part in types)))
        room -= kept.sum()
    class_of = np.array([inverse for _, inverse, _ in classes])
    is_large = np.zeros(class_size.shape, bool)
    is_large[np.nonzero(large)[0], class_of[large]] = True
    about_classes = class_of, class_size, class_cost, is_large, (class_cost == 0) & (not counted)
    about_types = map(np.concatenate, zip(*found))
    return Catalogue(weights, np.array(quotas.supply), *about_classes, *about_types)


def _class_keys(weights: Array, allowed: Array, envy: bool) -> tuple[Array, Array]:
    """Twice each cost, plus 1 in an agent's large class; and where that is.

    A class is large if it has most chores, so that a matching will surely find enough in it. Envy
    depends on which chores a bundle has, so those that nobody likes better stay out of it.
    """
    m, middle = weights.shape[1], np.sort(weights, axis=1)[:, weights.shape[1] // 2, None]
    large = (weights == middle) & (middle > 0) & allowed
    large &= large.sum(axis=1, keepdims=True) >= max(m / 2, MIN_LARGE)
    if envy:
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
