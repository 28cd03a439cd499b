"""Rates on the agents' weights at which the best allocation has nearly even loads.

They are the multipliers of a relaxation, so an equitable optimum gives most items to an agent whose
rated weight is near the best. Only heuristics use them. In each round every item goes to the agent
of least rated weight, and each rate is multiplied so as to bring her load towards the mean.
"""

import math

import numpy as np

from chorebench.solvers.methods.kernels.compiling import array, entry_point, inlined
from chorebench.solvers.methods.kernels.problem import Array

ROUNDS = 60
# The pace is the most by which a round changes a rate's logarithm. It falls geometrically.
FIRST_PACE = 0.3
LAST_PACE = 0.001


@entry_point(array(float, 2), array(float), float)
def even_rates(weight: Array, shares: Array, sign: float) -> Array:
    """The weights are by [item, agent]. Less is better, so the rates of goods have the sign -1."""
    n = len(shares)
    rates = np.empty(n)
    loads = np.empty(n)
    for agent in range(n):
        rates[agent] = sign
    for done in range(ROUNDS):
        total = _find_loads(weight, rates, loads)
        pace = sign * FIRST_PACE * (LAST_PACE / FIRST_PACE) ** (done / ROUNDS)
        mean_rate = 0.0
        for agent in range(n):
            overload = loads[agent] * n / (total * shares[agent]) - 1
            rates[agent] *= math.exp(pace * min(overload, 1.0))
            mean_rate += abs(rates[agent]) / n
        for agent in range(n):
            rates[agent] /= mean_rate
    return rates


@inlined
def _find_loads(weight: Array, rates: Array, loads: Array) -> float:
    """Give each item to the agent of least rated weight. Returns the sum of the loads."""
    m, n = weight.shape
    for agent in range(n):
        loads[agent] = 0.0
    total = 1e-300  # so that one can divide by it
    for item in range(m):
        owner = 0
        least = np.inf
        for agent in range(n):
            rated = weight[item, agent] * rates[agent]
            if rated < least:
                owner = agent
                least = rated
        loads[owner] += weight[item, owner]
        total += weight[item, owner]
    return total
