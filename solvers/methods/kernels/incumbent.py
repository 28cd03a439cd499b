"""The best fair allocation so far, and the cutoff that follows from it.

Under a linear objective, kernels keep it themselves, and decide near ties exactly. Under any other,
the tree search *collects* the fair allocations within its cutoff, for Python to judge.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import inlined, kernel, record
from chorebench.solvers.methods.kernels.curves import cannot_beat_the_rival, curve_at
from chorebench.solvers.methods.kernels.efficiency import may_be_efficient, new_rate_limits
from chorebench.solvers.methods.kernels.exact import Exact, is_cheaper, is_fair, new_exact
from chorebench.solvers.methods.kernels.problem import UNTESTED, Array, FloatProblem, Record, copy
from chorebench.solvers.methods.kernels.rounding import above
from chorebench.solvers.methods.kernels.worst_load import cost_of_level

NO_OWNER = -1
COSTS = record(
    incumbent=float,  # rounded; infinite while there is none
    to_beat=float,  # the most that a cheaper allocation can cost
    cutoff=float,  # the search looks only for allocations that cost at most this
    bound=float,  # a guess at the least cost, which only steers
    collected=np.int64,  # how many allocations
)
TRUE_COST_DOUBT = 2048  # margins for each agent; `_true_cost` is lower than the truth by less
PATIENCE = 1_000_000  # work
SPARE_PLACES = 16  # for what a kernel still collects on its way out, after its batch is full


class Incumbent(NamedTuple):
    owner: Array  # starts with NO_OWNER while there is none
    trial: Array  # the allocation that `offer` looks at
    costs: Record
    exact: Exact
    collected: Array  # [place, item]; if it has places, allocations go there and none is kept
    control: Record
    loads: Array  # of the trial, where the cost depends on them
    rate_limits: Array  # room for `efficiency`


@inlined  # numba cannot return a tuple that holds a record
def new_incumbent(
    problem: FloatProblem,
    integers: Any,
    owner: Array,
    collected: Array,
    costs: Record,
    control: Record,
) -> Incumbent:
    """No allocation yet, with ``owner`` as the first trial."""
    n = len(problem.cost)
    above_any_cost = n + 1.0
    for curve in problem.curves:
        above_any_cost += curve.at_zero + 1
    if problem.by_worst_load:
        for terms in problem.terms:
            above_any_cost = max(above_any_cost, problem.level_rate / terms.share + 1)
    costs.incumbent = np.inf
    costs.to_beat = costs.cutoff = above_any_cost
    costs.collected = 0
    trial = np.empty(len(owner), np.int64)
    copy(owner, trial)
    exact = new_exact(problem, integers)
    return Incumbent(
        owner, trial, costs, exact, collected, control, np.empty(n), new_rate_limits(problem)
    )


@kernel
def offer(problem: FloatProblem, best: Incumbent) -> bool:
    """Keep ``best.trial`` if it is exactly fair and cheaper; or collect it, and say False."""
    costs = best.costs
    cost = 0.0
    for item in range(len(best.trial)):
        cost += problem.cost[best.trial[item], item]
    if _knows_the_true_cost(problem):
        cost = _true_cost(problem, best, cost)
    is_given = costs.incumbent == np.inf and best.owner[0] != NO_OWNER  # by Python, to be beaten
    is_collecting = len(best.collected) > 0 and not is_given
    most = costs.cutoff if is_collecting else costs.incumbent
    if cost > above(most, problem.margin):
        return False
    if not is_fair(problem, best.exact, best.trial):
        return False
    is_near_tie = above(cost, problem.margin) >= costs.incumbent
    # Safeguard: a near tie in cost is decided exactly.
    if is_near_tie and not is_cheaper(best.exact, best.trial, best.owner):
        return False
    if not may_be_efficient(problem, best.trial, best.rate_limits):
        return False
    if is_collecting:
        _collect(problem, best, cost)
        return False
    copy(best.trial, best.owner)
    costs.incumbent = cost
    # Safeguard: the cost to beat is rounded up.
    costs.to_beat = above(cost, problem.margin) - problem.step
    costs.cutoff = min(costs.cutoff, costs.to_beat)
    return True


@inlined
def _true_cost(problem: FloatProblem, best: Incumbent, linear_cost: float) -> float:
    """Of the trial, with its curves or by its worst load. It is rounded down."""
    loads = best.loads
    for agent in range(len(loads)):
        loads[agent] = 0.0
    for item in range(len(best.trial)):
        loads[best.trial[item]] += problem.weight[best.trial[item], item]
    cost = linear_cost
    for agent in range(len(loads)):
        terms = problem.terms[agent]
        if len(problem.curves):
            cost += curve_at(problem.curves[agent], loads[agent])
        elif terms.rate != 0:
            cost = max(cost, cost_of_level(problem, loads[agent] / terms.share))
    return cost


@inlined
def _collect(problem: FloatProblem, best: Incumbent, cost: float) -> None:
    """The trial is fair, and has this cost."""
    costs = best.costs
    has_rival = len(problem.rival_product) > 0
    if has_rival and cannot_beat_the_rival(problem, best.loads, best.exact.product):
        return
    if costs.collected < len(best.collected):
        copy(best.trial, best.collected[costs.collected])
    costs.collected += 1
    control = best.control
    if costs.collected + SPARE_PLACES >= len(best.collected):
        control.stop = True
    # Safeguard: an allocation that Python may yet reject lowers no cutoff.
    if _knows_the_true_cost(problem) and problem.efficiency == UNTESTED:
        # A dearer allocation than this one cannot be the best.
        doubt = TRUE_COST_DOUBT * problem.margin * (cost + len(best.loads))
        # Safeguard: a collected allocation lowers the cutoff only to above its cost.
        most_of_a_better_one = cost + doubt
        if most_of_a_better_one < costs.cutoff:
            costs.cutoff = most_of_a_better_one
            # Python can rule out its ties too, so it gets its turn before long.
            control.budget = min(control.budget, 2 * control.work + PATIENCE)


@kernel
def _knows_the_true_cost(problem: FloatProblem) -> bool:
    return len(problem.curves) > 0 or problem.by_worst_load
