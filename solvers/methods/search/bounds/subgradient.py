"""Prices for the knapsack bound, by subgradient ascent. No choice here affects correctness.

A price rises if nobody picks the item, and falls if several agents do. The length of a step is
Polyak's, which aims at a target for the bound.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel
from chorebench.solvers.methods.kernels.problem import Array, FloatProblem, copy
from chorebench.solvers.methods.search.bounds.knapsack import Knapsack
from chorebench.solvers.methods.search.bounds.lagrange import Pricing, choose_bundles, list_offers
from chorebench.solvers.methods.search.node import Node

FIRST_PACE = 1.5  # of Polyak's step; a node has few rounds, so it starts bold
PATIENCE = 4  # so many rounds with no gain mean that the steps overshoot
SLOWING = 0.65  # the pace is then multiplied by this
MOMENTUM = 0.5  # damps the zigzag between two sets of bundles
MEMORY = 0.1  # the weight of the last round in the averages, which choose the branch


class Ascent(NamedTuple):
    best_prices: Array
    heading: Array  # the subgradient, with some of the earlier ones


@allocator
def new_ascent(m: int) -> Ascent:
    return Ascent(best_prices=np.empty(m), heading=np.empty(m))


@kernel
def raise_bound(
    problem: FloatProblem,
    node: Node,
    pricing: Pricing,
    knapsack: Knapsack,
    ascent: Ascent,
    cutoff: float,
    target: float,
    rounds: int,
) -> tuple[float, bool]:
    """The best bound found, and whether the last bundles give out every item once.

    The prices of that bound are left in ``pricing``.
    """
    prices = pricing.prices
    heading = ascent.heading
    m = len(prices)
    list_offers(node, pricing)
    copy(prices, ascent.best_prices)
    for item in range(m):
        heading[item] = 0.0
    best = -np.inf
    pace = FIRST_PACE
    idle_rounds = 0
    bundles_fit = False
    for done in range(rounds):
        weight_in_averages = max(MEMORY, 1 / (done + 1))
        bound = choose_bundles(problem, node, pricing, knapsack, weight_in_averages)
        idle_rounds += 1
        if bound > best:
            best = bound
            idle_rounds = 0
            copy(prices, ascent.best_prices)
        if best > cutoff:
            break
        if idle_rounds >= PATIENCE:
            pace *= SLOWING
            idle_rounds = 0

        bundles_fit = True
        squared_length = 0.0
        for item in range(m):
            if pricing.shortage[item] != 0:
                bundles_fit = False
            heading[item] = pricing.shortage[item] + MOMENTUM * heading[item]
            squared_length += heading[item] ** 2
        if bundles_fit:
            break
        step = pace * (target - bound) / max(squared_length, 1.0)
        for item in range(m):
            prices[item] += step * heading[item]
    copy(ascent.best_prices, prices)
    return best, bundles_fit
