"""The best fair allocation so far, and the cutoff that follows from it."""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import inlined, kernel, record
from chorebench.solvers.methods.kernels.exact import Exact, is_cheaper, is_fair, new_exact
from chorebench.solvers.methods.kernels.problem import Array, FloatProblem, Record, copy
from chorebench.solvers.methods.kernels.rounding import above

NO_OWNER = -1
COSTS = record(
    incumbent=float,  # rounded; infinite while there is none
    to_beat=float,  # the most that a cheaper allocation can cost
    cutoff=float,  # the search looks only for allocations that cost at most this
)


class Incumbent(NamedTuple):
    owner: Array  # starts with NO_OWNER while there is none
    trial: Array  # the allocation that `offer` looks at
    costs: Record
    exact: Exact


@inlined  # numba cannot return a tuple that holds a record
def new_incumbent(problem: FloatProblem, integers: Any, owner: Array, costs: Record) -> Incumbent:
    """No allocation yet, with ``owner`` as the first trial. No allocation costs more than n."""
    costs.incumbent = np.inf
    costs.to_beat = costs.cutoff = len(problem.cost) + 1.0
    trial = np.empty(len(owner), np.int64)
    copy(owner, trial)
    return Incumbent(owner, trial, costs, new_exact(problem, integers))


@kernel
def offer(problem: FloatProblem, best: Incumbent) -> bool:
    """Keep ``best.trial`` if it is exactly fair and exactly cheaper."""
    costs = best.costs
    cost = 0.0
    for item in range(len(best.trial)):
        cost += problem.cost[best.trial[item], item]
    if cost > above(costs.incumbent, problem.margin):
        return False
    if not is_fair(problem, best.exact, best.trial):
        return False
    is_near_tie = above(cost, problem.margin) >= costs.incumbent
    # Safeguard: a near tie in cost is decided exactly.
    if is_near_tie and not is_cheaper(best.exact, best.trial, best.owner):
        return False
    copy(best.trial, best.owner)
    costs.incumbent = cost
    # Safeguard: the cost to beat is rounded up.
    costs.to_beat = above(cost, problem.margin) - problem.step
    costs.cutoff = min(costs.cutoff, costs.to_beat)
    return True
