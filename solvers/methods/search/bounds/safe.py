"""The linear bound from given multipliers: the only part of the relaxation that is trusted."""

import numpy as np

from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.problem import HIGH, LEVEL, LOW, Array, FloatProblem
from chorebench.solvers.methods.kernels.rounding import MAX_MAGNITUDE
from chorebench.solvers.methods.search.bounds.rows import add_multiple, right_side
from chorebench.solvers.methods.search.node import FREE, Node, forbid

ROW_SIZE = (
    8  # above the sum of a row's terms, in absolute value, on any allocation with equal shares
)


@kernel
def safe_bound(
    problem: FloatProblem, node: Node, rows: Array, multipliers: Array, size: int, priced: Array
) -> float:
    """The Lagrangian bound of these rows, less more than all rounding can amount to."""
    n, m = problem.cost.shape
    for agent in range(n):
        for item in range(m):
            # Safeguard: prices are worked out afresh, not taken from the simplex method.
            priced[agent, item] = problem.cost[agent, item]
    bound, on_level, magnitude = 0.0, 0.0, float(n)
    for r in range(size):
        # Safeguard: a negative multiplier is left out.
        if multipliers[r] > 0:
            add_multiple(rows[r], problem, multipliers[r], priced)
            bound -= multipliers[r] * right_side(rows[r], node.limit)
            on_level += multipliers[r] * rows[r].level
            magnitude += (
                ROW_SIZE
                * multipliers[r]
                * max(rows[r].ratio, abs(rows[r].level), abs(rows[r].constant), 1.0)
            )
    bound += on_level * node.limit[LOW if on_level > 0 else HIGH, LEVEL * n]
    for item in range(m):
        bound += priced[cheapest_allowed(priced, node.allowed, node.owner, item), item]
    # Safeguard: the linear bound is lowered by all that rounding can amount to.
    bound -= problem.margin * magnitude
    # Safeguard: a linear bound that may have overflowed is none.
    return bound if magnitude < MAX_MAGNITUDE else -np.inf


@kernel
def fix_by_reduced_costs(node: Node, priced: Array, room: float) -> None:
    """Forbid each pair that alone would lift the safe bound by more than the room."""
    n, m = priced.shape
    for item in range(m):
        if node.owner[item] == FREE:
            most = priced[cheapest_allowed(priced, node.allowed, node.owner, item), item] + room
            for agent in range(n):
                if priced[agent, item] > most:
                    forbid(node, agent, item)


@kernel
def cheapest_allowed(priced: Array, allowed: Array, owner: Array, item: int) -> int:
    best = owner[item]
    if best == FREE:
        for agent in range(len(priced)):
            if allowed[agent, item] and (best == FREE or priced[agent, item] < priced[best, item]):
                best = agent
    return best
