"""Exact decisions inside the search, on integers of any size held as 16-bit limbs.

Floats decide what is clear. A near tie is settled by the sign of a sum of products, each of a whole
number from a table and an agent's whole factor.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, inlined, kernel, record
from chorebench.solvers.methods.kernels.groups import (
    GroupCounts,
    are_within_limits,
    count_in,
    new_group_counts,
)
from chorebench.solvers.methods.kernels.problem import (
    EQUITY,
    HEAVIEST,
    LIGHTEST_NONZERO,
    NO_REMOVAL,
    NOTHING,
    OTHERS_ENVY,
    OUTSIDE_CAP,
    OWN_CAP,
    Array,
    FloatProblem,
    clear,
    with_item,
)
from chorebench.solvers.methods.kernels.rounding import above, below

# A condition, with its factor and slack as floats, and the first of its rows of whole factors.
CONDITION = record(form=np.int64, removal=np.int64, factor=float, slack=float, row=np.int64)
# The rows of whole factors: the objective's, and then `models.conditions.WholeSides` for each.
OBJECTIVE_ROW = 0
ON_REST, ON_LOAD, CONSTANT = range(3)

# A bundle as one viewer sees it.
SEEN = record(load=float, rest=float, removed=float)


class Exact(NamedTuple):
    weight: Array  # [agent, item, limb]
    objective: Array  # its table, likewise
    factor: Array  # [row, agent, limb]
    conditions: Array
    sign: int  # of the objective's table in the cost
    total: Array  # the running sum, one unnormalised int64 for each limb
    seen: Array  # [holder]
    counts: Array  # of each agent's items
    in_groups: GroupCounts
    product: Array  # room for one like the problem's `rival_product`


@allocator
def new_exact(problem: FloatProblem, integers: Any) -> Exact:
    weight, objective, factor, conditions, sign = integers
    n = len(weight)
    total = np.zeros(max(weight.shape[2], objective.shape[2]) + factor.shape[2], np.int64)
    seen = np.empty(n, SEEN)
    in_groups = new_group_counts(problem)
    counts = np.empty(n)
    product = np.empty(len(problem.rival_product), np.int64)
    return Exact(
        weight, objective, factor, conditions, sign, total, seen, counts, in_groups, product
    )


@kernel
def _add_product(total: Array, number: Array, factor: Array, times: int) -> None:
    for a in range(len(number)):
        limb = times * int(number[a])
        if limb != 0:
            for b in range(len(factor)):
                total[a + b] += limb * int(factor[b])


@kernel
def add_cost(exact: Exact, agent: int, item: int, times: int) -> None:
    """Add a pair's cost to the running sum, but for a constant of the item."""
    factor = exact.factor[OBJECTIVE_ROW, agent]
    _add_product(exact.total, exact.objective[agent, item], factor, times * exact.sign)


@kernel
def take_sign(total: Array) -> int:
    """The sign of the running sum, which is then reset to zero."""
    carry = 0
    nonzero = False
    for k in range(len(total)):
        carry += total[k]
        nonzero |= carry & 0xFFFF != 0
        carry >>= 16
        total[k] = 0
    if carry < 0:
        return -1
    return int(nonzero or carry > 0)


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
    """Whether these loads, each a multiple of 1 / grain, would beat the best allocation.

    The objective must follow the loads.
    """
    for agent in range(len(grain)):
        units = exact.sign * int(loads[agent] * grain[agent] + 0.5)
        for b in range(exact.factor.shape[2]):
            exact.total[b] -= units * int(exact.factor[OBJECTIVE_ROW, agent, b])
    for item in range(len(best)):
        add_cost(exact, best[item], item, 1)
    return take_sign(exact.total) > 0


@kernel
def is_fair(problem: FloatProblem, exact: Exact, owner: Array) -> bool:
    """Whether the allocation meets every condition and keeps every rule."""
    # Safeguard: every condition is tested.
    for part in range(len(exact.conditions)):
        if not _meets(problem, exact, owner, part):
            return False
    counts = exact.counts
    for agent in range(len(counts)):
        counts[agent] = 0
    clear(exact.in_groups.held)
    for item in range(len(owner)):
        # Safeguard: no forbidden pair is fair.
        if not problem.allowed[owner[item], item]:
            return False
        counts[owner[item]] += 1
        count_in(exact.in_groups, owner[item], item, 1.0)
    for agent in range(len(counts)):
        # Safeguard: no wrong number of items is fair.
        if not problem.terms[agent].fewest <= counts[agent] <= problem.terms[agent].most:
            return False
    # Safeguard: no broken quota of a group is fair.
    return are_within_limits(exact.in_groups)


@inlined
def _meets(problem: FloatProblem, exact: Exact, owner: Array, part: int) -> bool:
    n, m = problem.weight.shape
    condition = exact.conditions[part]
    form = condition.form
    seen = exact.seen
    for i in range(n):
        if form >= OWN_CAP:
            if exceeds(problem, exact, owner, part, i, i):
                return False
            continue
        for bundle in seen:
            bundle.load = bundle.rest = 0.0
            bundle.removed = NOTHING
        for item in range(m):
            j = owner[item]
            bundle = seen[j]
            # Safeguard: envy of goods needs the rests of the others' bundles.
            if j == i or form == OTHERS_ENVY:
                bundle.rest, bundle.removed = with_item(
                    bundle.rest, bundle.removed, problem.weight[i, item], condition.removal
                )
            bundle.load += problem.weight[j if form == EQUITY else i, item]
        # Safeguard: the exact test compares no agent with what is left over.
        for j in range(problem.agents):
            holder, other = (j, i) if form == OTHERS_ENVY else (i, j)
            rest = seen[holder].rest
            if j == i or rest == 0:
                continue
            share = problem.terms[holder].share
            # Safeguard: floats judge fairness with the condition's factor.
            ratio = condition.factor * share / problem.terms[other].share
            # Safeguard: floats judge fairness with the condition's slack.
            slack = condition.slack * share
            # Safeguard: floats call an allocation unfair only if it is clearly so.
            if rest > above(seen[other].load * ratio + slack, problem.margin):
                return False
            is_close = above(rest, problem.margin) >= below(seen[other].load, 0.0) * ratio + slack
            # Safeguard: a near tie in fairness is decided exactly.
            if is_close and exceeds(problem, exact, owner, part, i, j):
                return False
    return True


@kernel
def exceeds(problem: FloatProblem, exact: Exact, owner: Array, part: int, i: int, j: int) -> bool:
    """Whether the condition's inequality for these two agents is broken, exactly."""
    condition = exact.conditions[part]
    holder, other = (j, i) if condition.form == OTHERS_ENVY else (i, j)
    outside = condition.form == OUTSIDE_CAP
    removed = -1
    if condition.removal != NO_REMOVAL:
        for item in range(len(owner)):
            is_ignored = condition.removal == LIGHTEST_NONZERO and problem.weight[i, item] == 0
            if (owner[item] == holder) == outside or is_ignored:
                continue
            wants_heavier = condition.removal == HEAVIEST
            if removed < 0 or _weighs_less(exact, i, removed, item) == wants_heavier:
                removed = item
    on_rest = exact.factor[condition.row + ON_REST, holder]
    on_load = exact.factor[condition.row + ON_LOAD, other]
    if condition.form >= OWN_CAP:  # its factors are 1 and 0, so their higher limbs can be skipped
        on_rest = on_rest[:1]
        on_load = on_load[:0]
    viewer_of_load = j if condition.form == EQUITY else i
    for item in range(len(owner)):
        if (owner[item] == holder) != outside and item != removed:
            _add_product(exact.total, exact.weight[i, item], on_rest, 1)
        if owner[item] == other:
            _add_product(exact.total, exact.weight[viewer_of_load, item], on_load, -1)
    for b in range(exact.factor.shape[2]):
        exact.total[b] -= int(exact.factor[condition.row + CONSTANT, i, b])
    return take_sign(exact.total) > 0


@kernel
def _weighs_less(exact: Exact, agent: int, item: int, other: int) -> bool:
    for a in range(exact.weight.shape[2] - 1, -1, -1):
        if exact.weight[agent, item, a] != exact.weight[agent, other, a]:
            return exact.weight[agent, item, a] < exact.weight[agent, other, a]
    return False
