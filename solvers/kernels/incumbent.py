"""The best fair allocation so far, and the cutoff that follows from it."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.exact import (
    Exact,
    is_cheaper,
    is_fair,
)
from chorebench.solvers.kernels.problem import Array, FloatProblem, above

# COST is the incumbent's, rounded. A cheaper allocation costs at most TO_BEAT. This pass looks
# for allocations up to CUTOFF, and STEP is a lower limit on the difference of two unequal costs.
COST, TO_BEAT, CUTOFF, STEP = range(4)


class Incumbent(NamedTuple):
    owner: Array  # starts with -1 while there is none
    trial: Array  # the allocation that `offer` looks at
    value: Array  # [COST, TO_BEAT, CUTOFF or STEP]


@allocator
def new_incumbent(problem: FloatProblem, owner: Array) -> Incumbent:
    """No allocation yet, with ``owner`` as the first trial. No allocation costs more than n."""
    n, step = len(problem.cost), problem.step
    best = Incumbent(owner, np.empty(len(owner), np.int64), np.empty(4))
    best.value[COST], best.value[STEP] = np.inf, step
    best.value[TO_BEAT] = best.value[CUTOFF] = n + 1.0
    for item in range(len(owner)):
        best.trial[item] = owner[item]
    return best


@kernel
def offer(problem: FloatProblem, exact: Exact, best: Incumbent) -> bool:
    """Keep ``best.trial`` if it is exactly fair and exactly cheaper."""
    cost, value = 0.0, best.value
    for item in range(len(best.trial)):
        cost += problem.cost[best.trial[item], item]
    if cost > above(value[COST], problem.margin) or not is_fair(problem, exact, best.trial):
        return False
    if above(cost, problem.margin) >= value[COST] and not is_cheaper(exact, best.trial, best.owner):
        return False
    for item in range(len(best.trial)):
        best.owner[item] = best.trial[item]
    value[COST], value[TO_BEAT] = cost, above(cost, problem.margin) - value[STEP]
    value[CUTOFF] = min(value[CUTOFF], value[TO_BEAT])
    return True
