"""The linear relaxation alone: a true lower bound, and the pairs that it rules out."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from chorebench.models.problem import Problem
from chorebench.solvers.contract.method import Method
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.methods.kernels.compiling import entry_point
from chorebench.solvers.methods.kernels.incumbent import NO_OWNER
from chorebench.solvers.methods.kernels.nobody import has_too_many_seats
from chorebench.solvers.methods.kernels.problem import Array, max_rows
from chorebench.solvers.methods.kernels.rounding import above
from chorebench.solvers.methods.kernels.running import CALL, run_kernel, unpack
from chorebench.solvers.methods.search.bounds.basis import new_basis, new_simplex, reset_basis
from chorebench.solvers.methods.search.bounds.point import new_point
from chorebench.solvers.methods.search.bounds.safe import fix_by_reduced_costs
from chorebench.solvers.methods.search.bounds.simplex import pivot_limit, relax
from chorebench.solvers.methods.search.node import new_node
from chorebench.solvers.methods.search.propagation import propagate


@entry_point(CALL, float)
def relax_root(call: Any, known_cost: float) -> tuple[float, Array]:
    problem, _, control = unpack(call)
    n, m = problem.cost.shape
    capacity = max_rows(n)
    cutoff = above(known_cost, problem.margin)
    node = new_node(problem, problem.allowed.copy(), np.full(n, -1), np.full(m, -1))
    basis = new_basis(m, capacity)
    simplex = new_simplex(problem, capacity, control)
    reset_basis(problem, basis)
    if not propagate(problem, node, cutoff):
        return 0.0, node.allowed
    point = new_point(n, m + capacity)
    bound = relax(problem, node, basis, simplex, point, cutoff, pivot_limit(n, m))
    fix_by_reduced_costs(node, simplex.priced, cutoff - bound + problem.margin)
    return min(max(bound, 0.0), cutoff), node.allowed


class RootRelaxation(NamedTuple):
    bound: Fraction
    allowed: Array  # [agent, item]: it holds every fair allocation that is no dearer than the best


def linear_relaxation(standing: Standing) -> RootRelaxation:
    task = standing.task
    no_owner = np.full(task.problem.m, NO_OWNER)
    bound, allowed = run_kernel(relax_root, task, no_owner, 0, float(standing.cost)).returned
    return RootRelaxation(Fraction(bound), allowed)


class LinearBound(Method):
    """The root's bound, to go with an allocation that has none yet."""

    name = "linear bound"

    @classmethod
    def takes(cls, problem: Problem) -> bool:
        return problem.is_linear and not has_too_many_seats(problem)

    def advance(self, work: float) -> None:
        if self.standing.owner is not None and not self.standing.bound:
            self.standing.prove(linear_relaxation(self.standing).bound, self.name)
