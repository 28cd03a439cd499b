"""Nodes that need no bound: complete ones, and those that tie with the incumbent."""

import numpy as np

from chorebench.solvers.kernels.compiling import kernel
from chorebench.solvers.kernels.exact import (
    Exact,
    costs_less,
    exceeds,
    is_cheaper,
    loads_are_cheaper,
)
from chorebench.solvers.kernels.incumbent import COST, CUTOFF, Incumbent, offer
from chorebench.solvers.kernels.problem import (
    EQUITY,
    HIGH,
    LOW,
    SHARE,
    Array,
    FloatProblem,
    above,
)
from chorebench.solvers.search.node import FREE, Node


@kernel
def settles(problem: FloatProblem, exact: Exact, node: Node, best: Incumbent) -> bool:
    """Whether the node is finished by its cheapest completion, or by an exact look at a tie."""
    if problem.form == EQUITY and _is_out_of_reach(problem, exact, node, best.trial):
        return True
    cost, margin = problem.cost, problem.margin
    n, m = cost.shape
    total, complete = 0.0, True
    for item in range(m):
        cheapest = node.owner[item]
        for agent in range(n if cheapest == FREE else 0):
            complete = False
            if node.allowed[agent, item] and (
                cheapest == FREE or cost[agent, item] < cost[cheapest, item]
            ):
                cheapest = agent
        best.trial[item] = cheapest
        total += cost[cheapest, item]
    if total > above(best.value[CUTOFF], margin):
        return True
    if complete:
        offer(problem, exact, best)
        return True
    if above(total, 4 * margin) >= best.value[COST]:
        _make_exactly_cheapest(problem, exact, node, best.trial)
        if not is_cheaper(exact, best.trial, best.owner) or offer(problem, exact, best):
            return True
    loads, least = node.limit[LOW if problem.sign > 0 else HIGH], problem.offset
    for agent in range(n):
        least += problem.sign * loads[agent] if problem.grain[agent] else -np.inf
    if above(least, 8 * margin) + 8 * margin * problem.offset >= best.value[COST]:
        return not loads_are_cheaper(exact, problem.grain, loads, best.owner)
    return False


@kernel
def _is_out_of_reach(problem: FloatProblem, exact: Exact, node: Node, trial: Array) -> bool:
    """Whether a rest passes all that another agent could hold, by less than floats can tell."""
    n, m = problem.cost.shape
    for other in range(n):
        for agent in range(0 if problem.grain[other] else n):
            rest = node.held[agent].rest * problem.terms[SHARE, other] / problem.terms[SHARE, agent]
            close = above(rest, problem.margin) >= node.held[other].reach
            if close and agent != other and node.held[agent].rest > 0:
                for item in range(m):
                    trial[item] = other if node.allowed[other, item] else node.owner[item]
                if exceeds(problem, exact, trial, 0, agent, other):
                    return True
    return False


@kernel
def _make_exactly_cheapest(problem: FloatProblem, exact: Exact, node: Node, owner: Array) -> None:
    """Rounding keeps order, so only costs that round to the same float need a second look."""
    n, m = problem.cost.shape
    for item in range(m):
        for agent in range(n):
            same = problem.cost[agent, item] == problem.cost[owner[item], item]
            rival = same and agent != owner[item] and node.allowed[agent, item]
            if rival and costs_less(exact, agent, owner[item], item):
                owner[item] = agent
