"""Exact decisions inside the search, on integers of any size held as 16-bit limbs.

Floats decide what is clear. A near tie is settled by the sign of a sum of products
``weight[i, o] * factor[i]``, which is a cost times the common denominator.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, inlined, kernel
from chorebench.solvers.kernels.groups import (
    GroupCounts,
    are_within_limits,
    clear_counts,
    count_in,
    new_group_counts,
)
from chorebench.solvers.kernels.problem import (
    CHEAPEST_NONZERO,
    COSTLIEST,
    EQUITY,
    FEWEST,
    MOST,
    NO_REMOVAL,
    NOTHING,
    OTHERS_ENVY,
    OUTSIDE_CAP,
    OWN_CAP,
    SHARE,
    Array,
    FloatProblem,
    above,
    below,
    with_item,
)


class Exact(NamedTuple):
    weight: Array  # [agent, item, limb]
    factor: Array  # [row, agent, limb]; row 0 is for the objective, and row k + 1 for condition k
    parts: Array  # the form and the removal of each condition
    sign: int  # of a load in the objective
    total: Array  # the running sum, one unnormalised int64 for each limb
    seen: Array  # [0, 1 or 2, holder]: loads, rests and removed items, as one viewer sees them
    counts: GroupCounts


@allocator
def new_exact(problem: FloatProblem, integers: Any) -> Exact:
    weight, factor, parts = integers
    total = np.zeros(weight.shape[2] + factor.shape[2], np.int64)
    seen, counts = np.empty((3, len(weight))), new_group_counts(problem)
    return Exact(weight, factor, parts, int(problem.sign), total, seen, counts)


@kernel
def add_cost(exact: Exact, agent: int, item: int, times: int) -> None:
    """Add to the objective. For goods that leaves out a constant for each item."""
    _add_weight(exact, agent, item, times * exact.sign, 0, agent)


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
def costs_less(exact: Exact, agent: int, other: int, item: int) -> bool:
    add_cost(exact, agent, item, 1)
    add_cost(exact, other, item, -1)
    return take_sign(exact.total) < 0


@kernel
def is_cheaper(exact: Exact, owner: Array, best: Array) -> bool:
    for item in range(len(owner)):
        if owner[item] != best[item]:
            add_cost(exact, owner[item], item, 1)
            add_cost(exact, best[item], item, -1)
    return take_sign(exact.total) < 0


@kernel
def loads_are_cheaper(exact: Exact, grain: Array, loads: Array, best: Array) -> bool:
    """Whether these loads, each a multiple of 1 / grain, would beat the best allocation."""
    for agent in range(len(grain)):
        units = exact.sign * int(loads[agent] * grain[agent] + 0.5)
        for b in range(exact.factor.shape[2]):
            exact.total[b] -= units * int(exact.factor[0, agent, b])
    for item in range(len(best)):
        add_cost(exact, best[item], item, 1)
    return take_sign(exact.total) > 0


@kernel
def is_fair(problem: FloatProblem, exact: Exact, owner: Array) -> bool:
    for part in range(len(exact.parts)):
        if not _meets(problem, exact, owner, part):
            return False
    counts, allowed = exact.seen[0], True
    for agent in range(len(counts)):
        counts[agent] = 0
    clear_counts(exact.counts)
    for item in range(len(owner)):
        counts[owner[item]] += 1
        count_in(exact.counts, owner[item], item, 1.0)
        allowed &= problem.allowed[owner[item], item]
    for agent in range(len(counts)):
        allowed &= problem.terms[FEWEST, agent] <= counts[agent] <= problem.terms[MOST, agent]
    return allowed and are_within_limits(exact.counts)


@inlined
def _meets(problem: FloatProblem, exact: Exact, owner: Array, part: int) -> bool:
    weight, margin, shares = problem.weight, problem.margin, problem.terms[SHARE]
    loads, rests, removed = exact.seen[0], exact.seen[1], exact.seen[2]
    (n, m), form, removal = weight.shape, exact.parts[part, 0], exact.parts[part, 1]
    for i in range(n):
        if form >= OWN_CAP:
            if exceeds(problem, exact, owner, part, i, i):
                return False
            continue
        for holder in range(n):
            loads[holder], rests[holder], removed[holder] = 0.0, 0.0, NOTHING
        for item in range(m):
            j = owner[item]
            if j == i or form == OTHERS_ENVY:
                rests[j], removed[j] = with_item(rests[j], removed[j], weight[i, item], removal)
            loads[j] += weight[j if form == EQUITY else i, item]
        for j in range(n):
            larger, smaller = (j, i) if form == OTHERS_ENVY else (i, j)
            rest, load, ratio = rests[larger], loads[smaller], shares[larger] / shares[smaller]
            if rest > above(load * ratio, margin):
                return False
            close = j != i and rest > 0 and above(rest, margin) >= below(load, 0) * ratio
            if close and exceeds(problem, exact, owner, part, i, j):
                return False
    return True


@kernel
def exceeds(problem: FloatProblem, exact: Exact, owner: Array, part: int, i: int, j: int) -> bool:
    """Whether the condition's inequality for these two agents is broken, exactly."""
    form, removal, removed = exact.parts[part, 0], exact.parts[part, 1], -1
    holder, other = (j, i) if form == OTHERS_ENVY else (i, j)
    outside = form == OUTSIDE_CAP
    for item in range(0 if removal == NO_REMOVAL else len(owner)):
        ignored = removal == CHEAPEST_NONZERO and problem.weight[i, item] == 0
        in_view = (owner[item] == holder) != outside and not ignored
        if in_view and (
            removed < 0 or _weighs_less(exact, i, removed, item) == (removal == COSTLIEST)
        ):
            removed = item
    for item in range(len(owner)):
        counts = int((owner[item] == holder) != outside and item != removed)
        if form >= OWN_CAP:
            for a in range(exact.weight.shape[2]):
                exact.total[a] += counts * int(exact.weight[i, item, a])
        else:
            _add_weight(exact, i, item, counts, part + 1, holder)
            held = int(owner[item] == other)
            _add_weight(exact, j if form == EQUITY else i, item, -held, part + 1, other)
    for b in range(exact.factor.shape[2] if form >= OWN_CAP else 0):
        exact.total[b] -= int(exact.factor[part + 1, i, b])
    return take_sign(exact.total) > 0


@kernel
def _weighs_less(exact: Exact, agent: int, item: int, other: int) -> bool:
    for a in range(exact.weight.shape[2] - 1, -1, -1):
        if exact.weight[agent, item, a] != exact.weight[agent, other, a]:
            return exact.weight[agent, item, a] < exact.weight[agent, other, a]
    return False
