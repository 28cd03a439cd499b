"""Prices for the knapsack bound, by subgradient ascent. No choice here affects correctness."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel
from chorebench.solvers.methods.kernels.problem import Array, FloatProblem
from chorebench.solvers.methods.search.bounds.knapsack import Knapsack
from chorebench.solvers.methods.search.bounds.lagrange import Pricing, choose_bundles, list_offers
from chorebench.solvers.methods.search.node import Node

FIRST_PACE = 1.5  # of Polyak's step; a node has few rounds, so it starts bold
PATIENCE, SLOWING = 4, 0.65  # so many rounds with no gain mean overshooting, and cut the pace
MOMENTUM = 0.5  # damps the zigzag between two sets of bundles
MEMORY = 0.1  # the weight of the last round in the averages, which choose the branch


class Ascent(NamedTuple):
    best_prices: Array
    heading: Array


@allocator
def new_ascent(m: int) -> Ascent:
    return Ascent(np.empty(m), np.empty(m))


@kernel
def raise_bound(
    problem: FloatProblem,
    node: Node,
    pricing: Pricing,
    sack: Knapsack,
    ascent: Ascent,
    cutoff: float,
    target: float,
    rounds: int,
) -> tuple[float, bool]:
    """Leave the best prices found in ``pricing``. Also says if the last bundles fit together."""
    prices, heading, m = pricing.prices, ascent.heading, len(pricing.prices)
    list_offers(node, pricing)
    for item in range(m):
        ascent.best_prices[item], heading[item] = prices[item], 0.0
    best, pace, idle, clears = -np.inf, FIRST_PACE, 0, False
    for done in range(rounds):
        bound = choose_bundles(problem, node, pricing, sack, max(MEMORY, 1 / (done + 1)))
        idle += 1
        if bound > best:
            best, idle = bound, 0
            for item in range(m):
                ascent.best_prices[item] = prices[item]
        if idle >= PATIENCE:
            pace, idle = pace * SLOWING, 0
        length, clears = 0.0, best <= cutoff
        for item in range(m):
            clears &= pricing.shortage[item] == 0
            heading[item] = pricing.shortage[item] + MOMENTUM * heading[item]
            length += heading[item] ** 2
        if clears or best > cutoff:
            break
        for item in range(m):
            prices[item] += pace * (target - bound) / max(length, 1.0) * heading[item]
    for item in range(m):
        prices[item] = ascent.best_prices[item]
    return best, clears
