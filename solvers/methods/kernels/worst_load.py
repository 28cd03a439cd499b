"""Costs that the worst load per share decides, as under the egalitarian objective.

Such a cost is what the linear one would be if every agent with a rate had that load per share.
"""

from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.problem import FloatProblem
from chorebench.solvers.methods.kernels.rounding import above, below


@kernel
def cost_of_level(problem: FloatProblem, level: float) -> float:
    """The cost if the worst load per share is this, rounded down."""
    if problem.are_goods:
        worth = above(problem.level_rate * level, problem.margin)
        return below(problem.offset, problem.margin) - worth
    return below(problem.level_rate * level, problem.margin)


@kernel
def worst_level(problem: FloatProblem, cutoff: float) -> float:
    """The worst load per share within the cutoff. It is rounded outward, with room for a share."""
    if problem.are_goods:
        # Safeguard: the least value that the cutoff demands is rounded down.
        return (below(problem.offset, 2 * problem.margin) - cutoff) / problem.level_rate
    # Safeguard: the largest load that the cutoff allows is rounded up.
    return above(cutoff / problem.level_rate, 2 * problem.margin)
