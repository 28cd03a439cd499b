"""The linear relaxation alone: a true lower bound, and the pairs that it rules out."""

from fractions import Fraction
from typing import Any

import numpy as np

from chorebench.solvers.kernels.compiling import entry_point
from chorebench.solvers.kernels.encoding import ENCODED, INTEGERS, Encoded
from chorebench.solvers.kernels.problem import Array, FloatProblem, above, max_rows
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.search.bounds.rows import new_point
from chorebench.solvers.search.bounds.safe import fix_by_prices
from chorebench.solvers.search.bounds.simplex import (
    new_simplex,
    pivot_limit,
    relax,
    reset_basis,
)
from chorebench.solvers.search.node import new_node, propagate
from chorebench.solvers.task import Task


@entry_point(ENCODED, INTEGERS, INTEGERS, float)
def relax_root(
    encoded: Any, _owner: Array, control: Array, known_cost: float
) -> tuple[float, Array]:
    problem = FloatProblem(*encoded[0])
    n, m = problem.cost.shape
    capacity, cutoff = max_rows(n), above(known_cost, problem.margin)
    node = new_node(problem, problem.allowed.copy(), np.full(n, -1), np.full(m, -1))
    basis, lp = new_simplex(problem.cost, capacity, control)
    reset_basis(problem, basis)
    if not propagate(problem, node, cutoff):
        return 0.0, node.allowed
    point = new_point(problem, m + capacity)
    bound = relax(problem, node, basis, lp, point, cutoff, pivot_limit(n, m))
    fix_by_prices(node, lp.priced, cutoff - bound + problem.margin)
    return min(max(bound, 0.0), cutoff), node.allowed


def linear_relaxation(
    task: Task, encoded: Encoded, known_cost: Fraction | None
) -> tuple[Fraction, Array]:
    """A bound, and a mask that holds every fair allocation of at most the known cost."""
    cutoff = task.instance.n + 1.0 if known_cost is None else float(known_cost)
    (bound, allowed), _ = run_kernel(relax_root, task, encoded, INTEGERS, 0, cutoff)
    return Fraction(bound), allowed
