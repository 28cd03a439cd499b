"""Exact decisions inside the search, on integers of any size held as 16-bit limbs.

Floats decide what is clear. A near tie is settled by the sign of a sum of products
``weight[i, o] * factor[i]``, which is a cost times the common denominator.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, inlined, kernel
from chorebench.solvers.kernels.problem import (
    CAP,
    CHEAPEST_NONZERO,
    COSTLIEST,
    ENVY,
    FEWEST,
    MOST,
    NO_REMOVAL,
    NOTHING,
    SHARE,
    Array,
    Problem,
    above,
    below,
    with_item,
)


class Exact(NamedTuple):
    weight: Array  # [agent, item, limb]
    factor: Array  # [row, agent, limb]; row 0 is for social costs, and row k + 1 for part k
    parts: Array  # the yardstick and the removal of each part of the criterion
    total: Array  # the running sum, one unnormalised int64 for each limb
    yardsticks: Array  # of the agent whom `is_fair` is looking at


@allocator
def new_exact(encoded: Any) -> Exact:
    weight, factor, parts = encoded[7:10]
    total = np.zeros(weight.shape[2] + factor.shape[2], np.int64)
    return Exact(weight, factor, parts, total, np.empty(len(weight)))


@kernel
def add_cost(exact: Exact, agent: int, item: int, times: int) -> None:
    _add_weight(exact, agent, item, times, 0, agent)


@kernel
def _add_weight(exact: Exact, agent: int, item: int, times: int, row: int, holder: int) -> None:
    for a in range(exact.weight.shape[2]):
        limb = times * int(exact.weight[agent, item, a])
        if limb != 0:
            for b in range(exact.factor.shape[2]):
                exact.total[a + b] += limb * int(exact.factor[row, holder, b])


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
        for b in range(exact.factor.shape[2]):
            exact.total[b] -= units * int(exact.factor[0, agent, b])
    for item in range(len(best)):
        add_cost(exact, best[item], item, 1)
    return take_sign(exact.total) > 0


@kernel
def is_fair(problem: Problem, exact: Exact, owner: Array) -> bool:
    for part in range(len(exact.parts)):
        if not _meets(problem, exact, owner, part):
            return False
    counts, allowed = exact.yardsticks, True
    for agent in range(len(counts)):
        counts[agent] = 0
    for item in range(len(owner)):
        counts[owner[item]] += 1
        allowed &= problem.allowed[owner[item], item]
    for agent in range(len(counts)):
        allowed &= problem.terms[FEWEST, agent] <= counts[agent] <= problem.terms[MOST, agent]
    return allowed


@inlined
def _meets(problem: Problem, exact: Exact, owner: Array, part: int) -> bool:
    cost, yardsticks, margin, terms = problem.cost, exact.yardsticks, problem.margin, problem.terms
    (n, m), yardstick, removal = cost.shape, exact.parts[part, 0], exact.parts[part, 1]
    for agent in range(n):
        if yardstick == CAP:
            if exceeds(problem, exact, owner, part, agent, agent):
                return False
            continue
        rest, removed = 0.0, NOTHING
        for other in range(n):
            yardsticks[other] = 0.0
        for item in range(m):
            holder = owner[item]
            if holder == agent:
                rest, removed = with_item(rest, removed, cost[agent, item], removal)
            yardsticks[holder] += cost[agent if yardstick == ENVY else holder, item]
        for other in range(n if rest else 0):
            ratio = terms[SHARE, agent] / terms[SHARE, other]
            if rest > above(yardsticks[other] * ratio, margin):
                return False
            close = other != agent and above(rest, margin) >= below(yardsticks[other], 0) * ratio
            if close and exceeds(problem, exact, owner, part, agent, other):
                return False
    return True


@kernel
def exceeds(
    problem: Problem, exact: Exact, owner: Array, part: int, agent: int, other: int
) -> bool:
    """Whether the agent's rest is above her cap, or her yardstick against the other, exactly."""
    yardstick, removal, removed = exact.parts[part, 0], exact.parts[part, 1], -1
    for item in range(0 if removal == NO_REMOVAL else len(owner)):
        ignored = removal == CHEAPEST_NONZERO and problem.cost[agent, item] == 0
        if owner[item] == agent and not ignored:
            costliest = removal == COSTLIEST
            if removed < 0 or costs_less(exact, agent, removed, agent, item) == costliest:
                removed = item
    for item in range(len(owner)):
        counts = int(owner[item] == agent and item != removed)
        if yardstick == CAP:
            for a in range(exact.weight.shape[2]):
                exact.total[a] += counts * int(exact.weight[agent, item, a])
        else:
            viewer, held = agent if yardstick == ENVY else other, int(owner[item] == other)
            _add_weight(exact, agent, item, counts, part + 1, agent)
            _add_weight(exact, viewer, item, -held, part + 1, other)
    for b in range(exact.factor.shape[2] if yardstick == CAP else 0):
        exact.total[b] -= int(exact.factor[part + 1, agent, b])
    return take_sign(exact.total) > 0
