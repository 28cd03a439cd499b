"""Exact decisions inside the search, on integers of any size held as 16-bit limbs.

Floats decide what is clear. A near tie is settled by the sign of a sum of products
``weight[i, o] * factor[i]``, which is a cost times the common denominator.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.problem import (
    CHEAPEST_NONZERO,
    COSTLIEST,
    ENVY,
    NOTHING,
    SHARE,
    Array,
    Problem,
    above,
    with_item,
)


class Exact(NamedTuple):
    weight: Array  # [agent, item, limb]
    factor: Array  # [agent, limb]
    total: Array  # the running sum, one unnormalised int64 for each limb
    yardsticks: Array  # of the agent whom `is_fair` is looking at


@allocator
def new_exact(weight: Array, factor: Array) -> Exact:
    total = np.zeros(weight.shape[2] + factor.shape[1], np.int64)
    return Exact(weight, factor, total, np.empty(len(weight)))


@kernel
def add_cost(exact: Exact, agent: int, item: int, times: int) -> None:
    for a in range(exact.weight.shape[2]):
        limb = times * int(exact.weight[agent, item, a])
        if limb != 0:
            for b in range(exact.factor.shape[1]):
                exact.total[a + b] += limb * int(exact.factor[agent, b])


@kernel
def take_sign(total: Array) -> int:
    """The sign of the running sum, which is then reset to zero."""
    carry, nonzero = 0, False
    for k in range(len(total)):
        carry += total[k]
        nonzero |= carry & 0xFFFF != 0
        carry >>= 16
        total[k] = 0
    return -1 if carry < 0 else int(nonzero or carry > 0)


@kernel
def costs_less(exact: Exact, agent: int, item: int, other: int, other_item: int) -> bool:
    add_cost(exact, agent, item, 1)
    add_cost(exact, other, other_item, -1)
    return take_sign(exact.total) < 0


@kernel
def is_cheaper(exact: Exact, owner: Array, best: Array) -> bool:
    for item in range(len(owner)):
        if owner[item] != best[item]:
            add_cost(exact, owner[item], item, 1)
            add_cost(exact, best[item], item, -1)
    return take_sign(exact.total) < 0


@kernel
def loads_are_cheaper(exact: Exact, grain: Array, least: Array, best: Array) -> bool:
    """Whether loads of ``least[i]``, each a multiple of 1 / grain[i], add up to less than best."""
    for agent in range(len(grain)):
        units = int(least[agent] * grain[agent] + 0.5)
        for b in range(exact.factor.shape[1]):
            exact.total[b] -= units * int(exact.factor[agent, b])
    for item in range(len(best)):
        add_cost(exact, best[item], item, 1)
    return take_sign(exact.total) > 0


@kernel
def is_fair(problem: Problem, exact: Exact, owner: Array) -> bool:
    cost, yardsticks, margin = problem.cost, exact.yardsticks, problem.margin
    n, m = cost.shape
    for agent in range(n):
        rest, removed = 0.0, NOTHING
        for other in range(n):
            yardsticks[other] = 1 / n if problem.yardstick == SHARE else 0.0
        for item in range(m):
            holder = owner[item]
            if holder == agent:
                rest, removed = with_item(rest, removed, cost[agent, item], problem.removal)
            if problem.yardstick != SHARE:
                yardsticks[holder] += cost[agent if problem.yardstick == ENVY else holder, item]
        if rest == 0:
            continue
        for other in range(n):
            if rest > above(yardsticks[other], margin):
                return False
            close = other != agent and above(rest, margin) >= yardsticks[other]
            if close and exceeds(problem, exact, owner, agent, other):
                return False
    return True


@kernel
def exceeds(problem: Problem, exact: Exact, owner: Array, agent: int, other: int) -> bool:
    """Whether the agent's rest is above her yardstick against the other, exactly."""
    n, m = problem.cost.shape
    removed = -1
    for item in range(m):
        ignored = problem.removal == CHEAPEST_NONZERO and problem.cost[agent, item] == 0
        if owner[item] == agent and not ignored:
            costliest = problem.removal == COSTLIEST
            if removed < 0 or costs_less(exact, agent, removed, agent, item) == costliest:
                removed = item
    share = problem.yardstick == SHARE
    viewer = agent if share or problem.yardstick == ENVY else other
    for item in range(m):
        if owner[item] == agent and item != removed:
            add_cost(exact, agent, item, n if share else 1)
        add_cost(exact, viewer, item, -int(share or owner[item] == other))
    return take_sign(exact.total) > 0
