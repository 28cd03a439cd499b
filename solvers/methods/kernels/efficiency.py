"""What Pareto optimality rules out, as far as floats can be sure of it. Python decides the rest.

Both tests take an owner list in which some items may have no owner yet.

An allocation is *fractionally* Pareto optimal exactly if some positive rates make every holder the
best for her items by rate times weight. So each item that is given limits the ratio of two rates,
and no rates exist if the limits round a cycle multiply to less than 1.

A Pareto optimal allocation has no swap of two items that helps one holder and harms neither.
"""

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel
from chorebench.solvers.methods.kernels.problem import BY_RATES, BY_SWAPS, Array, FloatProblem
from chorebench.solvers.methods.kernels.rounding import SMALLEST, above

NO_LIMIT = 1e100
LEAST_LIMIT = 1e-100  # A smaller one is raised to this, so that no product underflows.


@kernel
def _limit_by_item(problem: FloatProblem, holder: int, other: int, item: int) -> float:
    """If she holds it, her rate is at most this times the other's. Goods have inverse rates."""
    hers = problem.weight[holder, item]
    others = problem.weight[other, item]
    gain, loss = (others, hers) if problem.are_goods else (hers, others)
    if gain == 0 or not problem.allowed[other, item]:
        return NO_LIMIT
    if loss == 0:
        return 0.0
    if gain <= SMALLEST:  # It may have been raised to that.
        return NO_LIMIT
    # Safeguard: a limit on two rates is rounded up.
    return min(max(above(loss / gain, problem.margin), LEAST_LIMIT), NO_LIMIT)


@kernel
def limit_the_rates(problem: FloatProblem, owner: Array, limits: Array) -> bool:
    """Fill ``limits[a, b]`` with all that the given items imply. False if they contradict."""
    n, m = problem.weight.shape
    for a in range(n):
        for b in range(n):
            limits[a, b] = NO_LIMIT
    for item in range(m):
        holder = owner[item]
        if holder < 0:
            continue
        for other in range(n):
            if other != holder:
                limit = _limit_by_item(problem, holder, other, item)
                if limit == 0:
                    return False
                limits[holder, other] = min(limits[holder, other], limit)
    # This is the method of Floyd and Warshall, on products.
    for via in range(n):
        for a in range(n):
            first = above(limits[a, via], problem.margin)
            if limits[a, via] == NO_LIMIT:
                continue
            for b in range(n):
                if limits[via, b] < NO_LIMIT:
                    limits[a, b] = min(limits[a, b], max(first * limits[via, b], LEAST_LIMIT))
            if limits[a, a] < 1:
                return False
    return True


@kernel
def suits_the_rates(problem: FloatProblem, limits: Array, agent: int, item: int) -> bool:
    """After `limit_the_rates`: whether she could get this item too."""
    for other in range(len(limits)):
        if other == agent:
            continue
        limit = _limit_by_item(problem, agent, other, item)
        closes_a_cycle = limit < NO_LIMIT and limits[other, agent] < NO_LIMIT
        if limit == 0 or (closes_a_cycle and limit * limits[other, agent] < 1):
            return False
    return True


@kernel
def invites_a_swap(problem: FloatProblem, owner: Array, agent: int, item: int) -> bool:
    """Whether, if she had this item, swapping it for one that is given would help and not harm."""
    sign = -1.0 if problem.are_goods else 1.0
    for other_item in range(len(owner)):
        other = owner[other_item]
        if other < 0 or other == agent or other_item == item:
            continue
        if not (problem.allowed[agent, other_item] and problem.allowed[other, item]):
            continue
        her_gain = sign * (problem.weight[agent, item] - problem.weight[agent, other_item])
        others_gain = sign * (problem.weight[other, other_item] - problem.weight[other, item])
        # Safeguard: weights that are equal as floats are equal only if loads are whole in floats.
        may_tie = problem.grain[agent] > 0 and problem.grain[other] > 0
        least_gain = min(her_gain, others_gain)
        if least_gain > 0 or (may_tie and least_gain == 0 and her_gain + others_gain > 0):
            return True
    return False


@kernel
def may_be_efficient(problem: FloatProblem, owner: Array, limits: Array) -> bool:
    if problem.efficiency == BY_RATES:
        return limit_the_rates(problem, owner, limits)
    if problem.efficiency == BY_SWAPS:
        for item in range(len(owner)):
            if owner[item] >= 0 and invites_a_swap(problem, owner, owner[item], item):
                return False
    return True


@allocator
def new_rate_limits(problem: FloatProblem) -> Array:
    size = len(problem.weight) if problem.efficiency == BY_RATES else 0
    return np.empty((size, size))
