"""The limits on her own load that each agent of a walk tries to keep."""

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.problem import Array, FloatProblem, Record
from chorebench.solvers.methods.kernels.rounding import round_down, round_up
from chorebench.solvers.methods.kernels.worst_load import worst_level

AIM = record(least_load=float, most_load=float)
# Where the worst load decides, a walk aims this much of the way from the incumbent to the bound.
# A nearer aim would give it too little to gain.
AMBITION = 0.4
LEAST_GAIN = 1e-9  # of a cost


@allocator
def new_aims(problem: FloatProblem) -> Array:
    return np.empty(len(problem.terms), AIM)


@kernel
def take_aim(problem: FloatProblem, costs: Record, aims: Array) -> None:
    """By the conditions, and by the incumbent where the worst load decides the cost."""
    aimed_cost = costs.bound
    if costs.incumbent < np.inf:
        aimed_cost = costs.incumbent - AMBITION * (costs.incumbent - costs.bound) - LEAST_GAIN
    for agent in range(len(aims)):
        terms = problem.terms[agent]
        aim = aims[agent]
        aim.least_load = terms.least_load
        aim.most_load = terms.most_load
        if not problem.by_worst_load or terms.rate == 0:
            continue
        load = min(worst_level(problem, aimed_cost) * terms.share, 2.0)
        grain = problem.grain[agent]
        if problem.are_goods:
            aim.least_load = max(aim.least_load, round_up(load, grain, problem.margin))
        else:
            aim.most_load = min(aim.most_load, round_down(load, grain, problem.margin))


@kernel
def miss(aim: Record, load: float) -> float:
    return max(load - aim.most_load, aim.least_load - load, 0.0)
