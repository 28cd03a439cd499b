"""Nodes that need no bound: complete ones, and those that tie with the incumbent."""

import math

from chorebench.solvers.methods.kernels.compiling import inlined, kernel
from chorebench.solvers.methods.kernels.curves import cannot_beat_the_rival
from chorebench.solvers.methods.kernels.exact import (
    costs_less,
    exceeds,
    is_cheaper,
    loads_are_cheaper,
)
from chorebench.solvers.methods.kernels.incumbent import Incumbent, offer
from chorebench.solvers.methods.kernels.problem import EQUITY, HIGH, LOW, Array, FloatProblem
from chorebench.solvers.methods.kernels.rounding import above
from chorebench.solvers.methods.search.node import UNDECIDED, Node

LEADING_CONDITION = 0
MAX_DENOMINATOR = 10**10  # No bound is precise enough to use a smaller saving.


@kernel
def settles(problem: FloatProblem, node: Node, best: Incumbent) -> bool:
    """Whether the node is finished by its cheapest completion, or by an exact look at a tie."""
    if problem.form == EQUITY and _is_out_of_reach(problem, node, best):
        return True
    has_rival = len(problem.rival_product) > 0
    if has_rival and cannot_beat_the_rival(problem, node.limit[HIGH], best.exact.product):
        return True
    n, m = problem.cost.shape
    cost = problem.cost
    least_cost = 0.0
    is_complete = True
    for item in range(m):
        cheapest = node.owner[item]
        if cheapest == UNDECIDED:
            is_complete = False
            for agent in range(n):
                if node.allowed[agent, item] and (
                    cheapest == UNDECIDED or cost[agent, item] < cost[cheapest, item]
                ):
                    cheapest = agent
        best.trial[item] = cheapest
        least_cost += cost[cheapest, item]
    if least_cost > above(best.costs.cutoff, problem.margin):
        return True
    if is_complete:
        offer(problem, best)
        return True
    if above(least_cost, 4 * problem.margin) >= best.costs.incumbent:
        # Safeguard: costs that round to one float are told apart.
        _make_exactly_cheapest(problem, node, best)
        # Safeguard: a completion that seems to tie is compared exactly.
        if not is_cheaper(best.exact, best.trial, best.owner) or offer(problem, best):
            return True
    return problem.follows_loads and _best_loads_only_tie(problem, node, best)


@inlined
def _best_loads_only_tie(problem: FloatProblem, node: Node, best: Incumbent) -> bool:
    """Whether the best loads within the node's limits, as whole weights, are no cheaper."""
    loads = node.limit[LOW] if best.exact.sign > 0 else node.limit[HIGH]
    least_cost = problem.offset
    for agent in range(len(node.held)):
        if problem.grain[agent] == 0:
            return False
        least_cost += problem.terms[agent].rate * loads[agent]
    margin = 8 * problem.margin
    if above(least_cost, margin) + margin * problem.offset < best.costs.incumbent:
        return False
    # Safeguard: loads that seem to tie are added exactly.
    return not loads_are_cheaper(best.exact, problem.grain, loads, best.owner)


@kernel
def least_saving(problem: FloatProblem, node: Node, best: Incumbent, loads: Array) -> float:
    """No allocation of the node is cheaper than the incumbent by less. The cost adds up the loads.

    Agents with the same total form a *class*. A class whose loads are fixed, and add up to what
    they do in the incumbent, saves nothing. Each other one saves a whole number over its total.
    """
    n = len(loads)
    for agent in range(n):
        loads[agent] = 0.0
    for item in range(len(best.owner)):
        loads[best.owner[item]] += problem.weight[best.owner[item], item]
    denominator = 1
    for agent in range(n):
        total = int(problem.grain[agent])
        if total == 0:  # It is too large to be known.
            return 0.0
        is_fixed = True
        difference = 0
        for other in range(n):
            if problem.grain[other] == total:
                least = round(node.limit[LOW, other] * total)
                is_fixed &= least == round(node.limit[HIGH, other] * total)
                difference += least - round(loads[other] * total)
        # Safeguard: a class saves nothing only if its loads are fixed at the incumbent's sum.
        if not is_fixed or difference != 0:
            denominator *= total // math.gcd(denominator, total)
            if denominator > MAX_DENOMINATOR:
                return 0.0
    return 0.999 / denominator


@kernel
def _is_out_of_reach(problem: FloatProblem, node: Node, best: Incumbent) -> bool:
    """Whether a rest is too large for all that another could hold, by less than floats can tell."""
    n, m = problem.cost.shape
    for other in range(n):
        if problem.grain[other]:  # her limits are rounded to whole weights, which tells exactly
            continue
        reach = node.held[other].allowed_load / problem.terms[other].share
        most_rest = problem.factor * reach + problem.slack
        for agent in range(n):
            rest = node.held[agent].rest / problem.terms[agent].share
            if agent == other or rest == 0 or above(rest, problem.margin) < most_rest:
                continue
            for item in range(m):
                best.trial[item] = other if node.allowed[other, item] else node.owner[item]
            # Safeguard: a rest that seems out of reach is tested exactly.
            if exceeds(problem, best.exact, best.trial, LEADING_CONDITION, agent, other):
                return True
    return False


@kernel
def _make_exactly_cheapest(problem: FloatProblem, node: Node, best: Incumbent) -> None:
    """Rounding keeps order, so only costs that round to the same float need a second look."""
    n, m = problem.cost.shape
    owner = best.trial
    for item in range(m):
        for agent in range(n):
            is_rival = agent != owner[item] and node.allowed[agent, item]
            seems_equal = problem.cost[agent, item] == problem.cost[owner[item], item]
            if is_rival and seems_equal and costs_less(best.exact, agent, owner[item], item):
                owner[item] = agent
