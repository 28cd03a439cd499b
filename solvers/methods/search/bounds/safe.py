"""The linear bound from given multipliers: the only part of the relaxation that is trusted."""

import numpy as np

from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.curves import least_curves
from chorebench.solvers.methods.kernels.problem import HIGH, LEVEL, LOW, Array, FloatProblem
from chorebench.solvers.methods.kernels.rounding import MAX_MAGNITUDE
from chorebench.solvers.methods.search.bounds.rows import add_multiple, right_side
from chorebench.solvers.methods.search.node import UNDECIDED, Node, forbid

ROW_SIZE = 8  # above the sum of the sizes of a row's terms, on any allocation with equal shares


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
    bound = 0.0
    price_of_level = 0.0
    magnitude = float(n)  # above the sum of the sizes of all terms
    for r in range(size):
        row = rows[r]
        multiplier = multipliers[r]
        # Safeguard: a negative multiplier is left out.
        if multiplier > 0:
            add_multiple(row, problem, multiplier, priced)
            bound -= multiplier * right_side(row, node.limit)
            price_of_level += multiplier * row.level
            scale = max(row.ratio, abs(row.level), abs(row.constant), abs(row.each) * m, 1.0)
            magnitude += ROW_SIZE * multiplier * scale

    # With the rows priced in, the level and each item go wherever they cost least.
    cheaper_end = LOW if price_of_level > 0 else HIGH
    bound += price_of_level * node.limit[cheaper_end, LEVEL * n]
    for item in range(m):
        cheapest = cheapest_allowed(priced, node.allowed, node.owner, item)
        bound += priced[cheapest, item]
    # Safeguard: the linear bound is lowered by all that rounding can amount to.
    bound -= problem.margin * magnitude
    bound += least_curves(problem, node.limit)
    # Safeguard: a linear bound that may have overflowed is none.
    return bound if magnitude < MAX_MAGNITUDE else -np.inf


@kernel
def fix_by_reduced_costs(node: Node, priced: Array, room: float) -> None:
    """Forbid each pair that alone would lift the safe bound by more than the room."""
    n, m = priced.shape
    for item in range(m):
        if node.owner[item] == UNDECIDED:
            cheapest = cheapest_allowed(priced, node.allowed, node.owner, item)
            most = priced[cheapest, item] + room
            for agent in range(n):
                if priced[agent, item] > most:
                    forbid(node, agent, item)


@kernel
def cheapest_allowed(priced: Array, allowed: Array, owner: Array, item: int) -> int:
    """The allowed agent for whom the item has the least priced cost."""
    best = owner[item]
    if best == UNDECIDED:
        for agent in range(len(priced)):
            if allowed[agent, item] and (
                best == UNDECIDED or priced[agent, item] < priced[best, item]
            ):
                best = agent
    return best
