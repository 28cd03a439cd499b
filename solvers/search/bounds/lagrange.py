"""The knapsack bound: put a price on each item, and let every agent choose her own bundle.

Any prices give a true bound. It sees that bundles are whole, which the linear relaxation does
not, and it is strong once the level lies in a narrow interval.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.problem import STOP, Array, Problem, above, below, with_item
from chorebench.solvers.search.bounds.knapsack import (
    CEILING,
    FLOOR,
    REST_CAP,
    ROUNDING,
    Knapsack,
    best_bundle,
)
from chorebench.solvers.search.node import FREE, HIGH, LOW, REST, Node, forbid

CURRENT, BEST, HEADING, SHORTAGE = range(4)
FIRST_PACE, PATIENCE, SLOWING, MOMENTUM = 1.5, 4, 0.65, 0.5
MEMORY = 0.1  # the weight of the last round in the averages


class Market(NamedTuple):
    prices: Array  # [CURRENT, BEST, HEADING or SHORTAGE, item]
    offers: Array  # each agent's free items by value per cost; column m holds how many
    ratio: Array  # sort keys, then the value of each agent's last bundle
    taken: Array  # [agent, item] in the last round
    usage: Array  # [agent, item] on average; columns m and m + 1 hold her load and rest
    penalty: Array
    steps: Array


@allocator
def new_market(n: int, m: int) -> Market:
    steps = np.empty(1, np.int64)
    steps[0] = 0
    return Market(
        np.empty((4, m)),
        np.empty((n, m + 1), np.int64),
        np.empty(m + n),
        np.empty((n, m), np.bool_),
        np.empty((n, m + 2)),
        np.empty((n, m)),
        steps,
    )


@kernel
def raise_bound(
    problem: Problem,
    node: Node,
    market: Market,
    sack: Knapsack,
    cutoff: float,
    target: float,
    rounds: int,
) -> tuple[float, bool]:
    """Subgradient ascent from the BEST prices. Also says whether the last bundles fit together."""
    prices, m = market.prices, problem.cost.shape[1]
    _list_offers(node, market)
    for item in range(m):
        prices[CURRENT, item], prices[HEADING, item] = prices[BEST, item], 0.0
    best, pace, idle = -np.inf, FIRST_PACE, 0
    for done in range(rounds):
        bound = _choose_bundles(problem, node, market, sack, max(MEMORY, 1 / (done + 1)))
        idle += 1
        if bound > best:
            best, idle = bound, 0
            for item in range(m):
                prices[BEST, item] = prices[CURRENT, item]
        if best > cutoff:
            break
        if idle >= PATIENCE:
            pace, idle = pace * SLOWING, 0
        length, clears = 0.0, True
        for item in range(m):
            clears &= prices[SHORTAGE, item] == 0
            prices[HEADING, item] = prices[SHORTAGE, item] + MOMENTUM * prices[HEADING, item]
            length += prices[HEADING, item] ** 2
        if clears:
            return best, True
        step = pace * (target - bound) / max(length, 1.0)
        for item in range(m):
            prices[CURRENT, item] += step * prices[HEADING, item]
    return best, False


@kernel
def _list_offers(node: Node, market: Market) -> None:
    n, m = node.allowed.shape
    for agent in range(n):
        size = 0
        for item in range(m):
            market.usage[agent, item] = 0.0
            if node.allowed[agent, item] and node.owner[item] == FREE:
                market.offers[agent, size] = item
                size += 1
        market.offers[agent, m] = size
        market.usage[agent, m] = market.usage[agent, m + 1] = 0.0


@kernel
def _choose_bundles(
    problem: Problem, node: Node, market: Market, sack: Knapsack, weight: float
) -> float:
    """The safe bound at the CURRENT prices. The bundles enter the averages with this weight."""
    prices, usage = market.prices, market.usage
    n, m = problem.cost.shape
    bound, magnitude = 0.0, 1.0
    for item in range(m):
        prices[SHORTAGE, item] = node.owner[item] == FREE
        bound += prices[CURRENT, item] * prices[SHORTAGE, item]
        magnitude += abs(prices[CURRENT, item])
    for agent in range(n):
        size = _fill(problem, node, market, sack, agent)
        value, steps = best_bundle(sack, size, problem.removal, np.inf)
        market.steps[0] += steps + size + 2
        held = node.held[agent]
        market.ratio[m + agent] = value
        bound += held.load + value
        for k in range(size):
            market.taken[agent, sack.items[k].item] = False
            usage[agent, sack.items[k].item] *= 1 - weight
        load, rest, removed = held.load, held.rest, held.removed
        for k in range(1, sack.chosen[0] + 1):
            item = sack.chosen[k]
            market.taken[agent, item] = True
            usage[agent, item] += weight
            prices[SHORTAGE, item] -= 1
            load += problem.cost[agent, item]
            rest, removed = with_item(rest, removed, problem.cost[agent, item], problem.removal)
        usage[agent, m] += weight * (load - usage[agent, m])
        usage[agent, m + 1] += weight * (rest - usage[agent, m + 1])
    return bound - 4 * problem.margin * (n + 1) * magnitude if magnitude < 1e100 else -np.inf


@kernel
def _fill(problem: Problem, node: Node, market: Market, sack: Knapsack, agent: int) -> int:
    """Set up the agent's knapsack. Her last order is nearly right, so insertion sorts it fast."""
    n, m = problem.cost.shape
    cost, price, ratio = problem.cost[agent], market.prices[CURRENT], market.ratio
    offers, held, margin = market.offers[agent], node.held[agent], problem.margin
    for k in range(offers[m]):
        item, at = offers[k], k
        key = (cost[item] - price[item]) / max(cost[item], 1e-205)
        while at > 0 and ratio[at - 1] > key:
            ratio[at], offers[at] = ratio[at - 1], offers[at - 1]
            at -= 1
        ratio[at], offers[at] = key, item
    for k in range(offers[m]):
        entry, item = sack.items[k], offers[k]
        entry.cost, entry.value, entry.item = cost[item], cost[item] - price[item], item
    start = sack.stack[0]
    start.load, start.rest, start.removed, start.value = held.load, held.rest, held.removed, 0.0
    sack.window[FLOOR] = below(node.limit[LOW, agent], margin)
    sack.window[CEILING] = above(node.limit[HIGH, agent], margin)
    sack.window[REST_CAP] = above(node.limit[HIGH, REST * n + agent], margin)
    sack.window[ROUNDING] = above(4 * margin * held.reach, margin)
    return offers[m]


@kernel
def fix_by_penalties(
    problem: Problem, node: Node, market: Market, sack: Knapsack, cutoff: float, control: Array
) -> None:
    """Forbid each pair that would lift the bound at the BEST prices past the cutoff."""
    n, m = problem.cost.shape
    for item in range(m):
        market.prices[CURRENT, item] = market.prices[BEST, item]
    room = cutoff - _choose_bundles(problem, node, market, sack, problem.margin)
    for agent in range(n):
        if control[STOP]:
            return
        _price_changes_of_mind(problem, node, market, sack, agent, 1.01 * room + problem.margin)
    for item in range(m):
        if node.owner[item] != FREE:
            continue
        giving_up = 0.0
        for agent in range(n):
            if node.allowed[agent, item] and market.taken[agent, item]:
                giving_up += market.penalty[agent, item]
        for agent in range(n):
            own = -1.0 if market.taken[agent, item] else 1.0
            if node.allowed[agent, item] and giving_up + own * market.penalty[agent, item] > room:
                forbid(node.allowed, node.trail, agent, item)


@kernel
def _price_changes_of_mind(
    problem: Problem, node: Node, market: Market, sack: Knapsack, agent: int, room: float
) -> None:
    """For each of her items, at least how much her value rises if she must choose otherwise."""
    size = _fill(problem, node, market, sack, agent)
    items, start, held = sack.items, sack.stack[0], node.held[agent]
    least = market.ratio[problem.cost.shape[1] + agent]
    left_out = items[0].item, items[0].cost, items[0].value
    for k in range(size - 1):
        items[k] = items[k + 1]
    for k in range(size):
        item, cost, value = left_out
        start.load, start.rest, start.removed, start.value = held.load, held.rest, held.removed, 0.0
        if not market.taken[agent, item]:
            start.load, start.value = held.load + cost, value
            start.rest, start.removed = with_item(held.rest, held.removed, cost, problem.removal)
        value, steps = best_bundle(sack, size - 1, problem.removal, least + room)
        market.steps[0] += steps + size // 2
        market.penalty[agent, item] = value - least
        entry, put_back = items[k], left_out
        left_out = entry.item, entry.cost, entry.value
        entry.item, entry.cost, entry.value = put_back
