"""The linear relaxation alone: a true lower bound, and the pairs that it rules out."""

from fractions import Fraction

import numpy as np

from chorebench.solvers.kernels.compiling import array, entry_point
from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.problem import Array, above, max_rows, new_problem
from chorebench.solvers.search.bounds.rows import new_point
from chorebench.solvers.search.bounds.safe import fix_by_prices
from chorebench.solvers.search.bounds.simplex import (
    new_simplex,
    pivot_limit,
    relax,
    reset_basis,
)
from chorebench.solvers.search.node import new_node, propagate


@entry_point(array(float, 2), array(float), int, int, float)
def relax_root(
    cost: Array, grain: Array, yardstick: int, removal: int, known_cost: float
) -> tuple[float, Array]:
    n, m = cost.shape
    capacity, problem = max_rows(n), new_problem(cost, grain, yardstick, removal)
    node, cutoff = (
        new_node(problem, np.ones((n, m), np.bool_), np.full(n, -1), np.full(m, -1)),
        above(known_cost, problem.margin),
    )
    basis, lp = new_simplex(cost, capacity)
    reset_basis(problem, basis)
    if not propagate(problem, node, cutoff):
        return 0.0, node.allowed
    point = new_point(n, m + capacity)
    bound = relax(problem, node, basis, lp, point, cutoff, pivot_limit(n, m, capacity))
    fix_by_prices(node, lp.priced, cutoff - bound + problem.margin)
    return min(max(bound, 0.0), cutoff), node.allowed


def linear_relaxation(encoded: Encoded, known_cost: Fraction | None) -> tuple[Fraction, Array]:
    """A bound, and a mask that holds every fair allocation of at most the known cost."""
    problem = encoded.cost, encoded.grain, encoded.yardstick, encoded.removal
    cutoff = len(encoded.cost) + 1.0 if known_cost is None else float(known_cost)
    bound, allowed = relax_root.ready()(*problem, cutoff)
    return Fraction(bound), allowed
