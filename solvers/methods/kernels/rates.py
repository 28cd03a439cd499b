"""Rates on the agents' weights at which the best allocation has nearly even loads.

They are the multipliers of a relaxation, so a good allocation gives most items to an agent whose
rated weight is near the best. No proof relies on them.
"""

import math

import numpy as np

from chorebench.solvers.methods.kernels.compiling import array, entry_point, kernel
from chorebench.solvers.methods.kernels.problem import Array

# A rate's logarithm changes by at most the pace in a round, and the pace falls steadily.
FIRST_PACE = 0.3
LAST_PACE = 0.001
USUAL_ROUNDS = 60


@entry_point(array(float, 2), array(float), float, int, int)
def even_rates(weight: Array, shares: Array, sign: float, elasticity: int, rounds: int) -> Array:
    """From ``weight[item, agent]``. The least rated weight is best, so goods have minus rates.

    They even out each load per share, times its rate to the power ``elasticity``. With 0, their
    mean size is 1. With 1 they are those of a market in which each agent spends her share.
    """
    n = len(shares)
    rates = np.empty(n)
    loads = np.empty(n)
    for agent in range(n):
        rates[agent] = sign
    total = 1.0
    for done in range(rounds):
        total = _rated_loads(weight, rates, elasticity, loads)
        pace = sign * FIRST_PACE * (LAST_PACE / FIRST_PACE) ** (done / rounds)
        mean = 0.0
        for agent in range(n):
            excess = loads[agent] * n / (total * shares[agent]) - 1
            rates[agent] *= math.exp(pace * min(excess, 1.0))
            mean += abs(rates[agent]) / n
        for agent in range(n):
            rates[agent] /= mean
    if elasticity:
        for agent in range(n):
            rates[agent] *= n / total
    return rates


@kernel
def _rated_loads(weight: Array, rates: Array, elasticity: int, loads: Array) -> float:
    """Give each item to its best agent. Returns the sum of the loads, which is never 0."""
    m, n = weight.shape
    for agent in range(n):
        loads[agent] = 0.0
    total = 1e-300
    for item in range(m):
        owner = 0
        least = np.inf
        for agent in range(n):
            rated = weight[item, agent] * rates[agent]
            if rated < least:
                owner = agent
                least = rated
        added = abs(least) if elasticity else weight[item, owner]
        loads[owner] += added
        total += added
    return total
