"""Every type of bundle that an agent may hold.

An agent's *classes* are her distinct weights, and a bundle's *type* says how many items it holds of
each. That fixes its load and rest. Unless items are *counted*, as for a rule or a proof, a count of
those that weigh nothing is only an upper limit.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chorebench.models.conditions import Form
from chorebench.models.errors import InputError
from chorebench.models.problem import Problem
from chorebench.models.removal import Removal
from chorebench.solvers.methods.kernels.problem import Array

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
    """Whether the search by types applies.

    A type fixes a load and a rest, so those must decide the cost, and much of the criterion. The
    relaxation knows no groups, and under envy no shares.
    """
    # Safeguard: types know no other objective, factor or slack.
    if not problem.criterion.is_linear or len(problem.conditions) != 1 or not problem.is_plain:
        return False
    is_equal_envy = problem.form is Form.OWN_ENVY and max(problem.shares) == 1
    if problem.removal.items == 0 or not (problem.form is Form.EQUITY or is_equal_envy):
        return False
    if problem.instance.ruled_by and problem.quotas.groups:
        return False
    units = (grain.numerator * share for grain, share in zip(problem.grains, problem.shares))
    rows = problem.instance.item_weights
    return max(units) <= MAX_TOTAL and all(len(set(row)) <= MAX_CLASSES for row in rows)


def highest_level(problem: Problem, cost: Fraction) -> Fraction:
    """Under equitability, no rest per share is above the mean load of a cheaper allocation."""
    objective = problem.linear_objective
    most_loads = cost if objective.sign > 0 else Fraction(objective.offset, objective.denominator)
    return most_loads / sum(problem.shares)


def rests_up_to(problem: Problem, level: Fraction) -> list[int]:
    """In each agent's weights, from a rest per share."""
    return [level * share * grain // 1 for share, grain in zip(problem.shares, problem.grains)]


def catalogue_of(
    problem: Problem, most_rests: Sequence[int], counted: bool = False
) -> Catalogue | None:
    """The types up to those rests; None if they are too many, or an agent has none."""
    if not has_few_types(problem):
        raise InputError("the search by types does not apply to this problem")
    quotas = problem.quotas
    weights = np.array(problem.instance.item_weights, np.int64)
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
        if (types := _types(*own, problem.removal, most_rests[agent], most_items, room)) is None:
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
    removal: Removal,
    most_rest: int,
    most_items: int | None,
    room: int,
) -> tuple[Array, ...] | None:
    """Classes are added so that the first chore that a bundle gets is the one that is removed."""
    may_remove_a_zero = removal.lightest and not removal.skips_zeros
    counts = np.zeros((1, len(costs)), np.int64)
    load, rest, started = np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1, bool)
    for k in np.flatnonzero(sizes)[:: -1 if removal.heaviest else 1]:
        cost, size = costs[k], sizes[k]
        if cost == 0 and not may_remove_a_zero and most_items is None:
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
            started[old] | ((new > 0) & (cost > 0 or may_remove_a_zero)),
        )
    return counts, load, rest
