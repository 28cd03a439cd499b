"""Rates on the agents' weights at which the best allocation has nearly even loads.

They are the multipliers of a relaxation, so an equitable optimum gives most items to an agent whose
rated weight is near the best. Only heuristics use them.
"""

import math

import numpy as np

from chorebench.solvers.methods.kernels.compiling import array, entry_point
from chorebench.solvers.methods.kernels.problem import Array

ROUNDS, FIRST_PACE, LAST_PACE = 60, 0.3, 0.001


@entry_point(array(float, 2), array(float), float)
def even_rates(weight: Array, shares: Array, sign: float) -> Array:
    """From ``weight[item, agent]``. The least rated weight is best, so goods have minus rates."""
    m, n = weight.shape
    rates, loads = np.empty(n), np.empty(n)
    for agent in range(n):
        rates[agent] = sign
    for done in range(ROUNDS):
        total, mean = 1e-300, 0.0
        for agent in range(n):
            loads[agent] = 0.0
        for item in range(m):
            owner, least = 0, np.inf
            for agent in range(n):
                if weight[item, agent] * rates[agent] < least:
                    owner, least = agent, weight[item, agent] * rates[agent]
            loads[owner] += weight[item, owner]
            total += weight[item, owner]
        pace = sign * FIRST_PACE * (LAST_PACE / FIRST_PACE) ** (done / ROUNDS)
        for agent in range(n):
            rates[agent] *= math.exp(
                pace * min(loads[agent] * n / (total * shares[agent]) - 1, 1.0)
            )
            mean += abs(rates[agent]) / n
        for agent in range(n):
            rates[agent] /= mean
    return rates
