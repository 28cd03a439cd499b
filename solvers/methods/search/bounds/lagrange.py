"""The knapsack bound: put a price on each item, and let every agent choose her own bundle.

Any prices give a true bound. It sees that bundles are whole, which the linear relaxation does
not, and it is strong once the level lies in a narrow interval.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, inlined, kernel, record
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    HIGH,
    LOW,
    REST,
    Array,
    FloatProblem,
    Record,
    with_item,
)
from chorebench.solvers.methods.kernels.rounding import MAX_MAGNITUDE, SMALLEST, above, below
from chorebench.solvers.methods.search.bounds.knapsack import (
    CEILING,
    FLOOR,
    MAX_STEPS,
    MOST_ADDED,
    REST_CAP,
    ROUNDING,
    Knapsack,
    best_bundle,
)
from chorebench.solvers.methods.search.bounds.tabled import (
    NO_TABLE,
    by_table,
    penalties_by_table,
    table_steps,
)
from chorebench.solvers.methods.search.node import FREE, Node, forbid

# An agent's bundle in the last round, and her load and rest on average. Her items are counted
# from the time that a rule on their number has mattered.
CHOICE = record(value=float, load=float, rest=float, by_table=np.bool_, counted=np.bool_)


class Pricing(NamedTuple):
    prices: Array
    offers: Array  # each agent's free items, by value per weight
    offer_count: Array
    order: Array  # each agent's items, with those that the criterion would remove last
    sort_key: Array
    taken: Array  # [agent, item] in the last round
    shortage: Array  # of each item in the last round: 1 less its takers
    usage: Array  # [agent, item] on average
    choice: Array
    penalty: Array  # [agent, item]: what it costs her to choose otherwise
    steps: Array  # one number: the knapsacks' steps so far


@allocator
def new_pricing(order: Array) -> Pricing:
    n, m = order.shape
    return Pricing(
        np.empty(m),
        np.empty((n, m), np.int64),
        np.empty(n, np.int64),
        order,
        np.empty(m),
        np.empty((n, m), np.bool_),
        np.empty(m),
        np.empty((n, m)),
        np.zeros(n, CHOICE),
        np.empty((n, m)),
        np.zeros(1, np.int64),
    )


@kernel
def list_offers(node: Node, pricing: Pricing) -> None:
    """To be called whenever the node has changed."""
    n, m = node.allowed.shape
    for agent in range(n):
        size = 0
        for item in range(m):
            pricing.usage[agent, item] = 0.0
            if node.allowed[agent, item] and node.owner[item] == FREE:
                pricing.offers[agent, size] = item
                size += 1
        pricing.offer_count[agent] = size
        pricing.choice[agent].load = pricing.choice[agent].rest = 0.0


@kernel
def choose_bundles(
    problem: FloatProblem, node: Node, pricing: Pricing, sack: Knapsack, weight: float
) -> float:
    """The safe bound at the present prices. The bundles enter the averages with this weight."""
    prices, usage = pricing.prices, pricing.usage
    n, m = problem.cost.shape
    bound, magnitude = 0.0, 1.0
    for item in range(m):
        pricing.shortage[item] = node.owner[item] == FREE
        bound += prices[item] * pricing.shortage[item]
        magnitude += abs(prices[item])
    # Safeguard: prices that may overflow give no bound.
    if not magnitude < MAX_MAGNITUDE:
        return -np.inf
    for agent in range(n):
        held, choice = node.held[agent], pricing.choice[agent]
        choice.value = _best_value(problem, node, pricing, sack, agent)
        bound += held.cost + choice.value
        for item in pricing.offers[agent, : pricing.offer_count[agent]]:
            pricing.taken[agent, item] = False
            usage[agent, item] *= 1 - weight
        load, rest, removed, count = held.load, held.rest, held.removed, held.count
        for item in sack.chosen:
            if item < 0:
                break
            pricing.taken[agent, item] = True
            usage[agent, item] += weight
            pricing.shortage[item] -= 1
            load, count = load + problem.weight[agent, item], count + 1
            rest, removed = with_item(rest, removed, problem.weight[agent, item], problem.removal)
        fewest, most = problem.terms[agent].fewest, problem.terms[agent].most
        choice.counted |= count < fewest or most <= min(count, m - 1)
        choice.load += weight * (load - choice.load)
        choice.rest += weight * (rest - choice.rest)
    # Safeguard: the knapsack bound is lowered by all that rounding can amount to.
    return bound - 4 * problem.margin * (n + 1) * magnitude


@kernel
def _best_value(
    problem: FloatProblem, node: Node, pricing: Pricing, sack: Knapsack, agent: int
) -> float:
    """By search while that is quicker than the table would be."""
    choice, size = pricing.choice[agent], pricing.offer_count[agent]
    order, layered, value = pricing.order[agent], NO_TABLE, -np.inf
    if choice.counted:
        layered = table_steps(problem, node, sack, agent, size, True, True)
    most = table_steps(problem, node, sack, agent, size, False, choice.counted)
    if not choice.by_table or most > MAX_STEPS:
        _fill(problem, node, pricing, sack, agent)
        limit = most if most < NO_TABLE else MAX_STEPS
        value, steps = best_bundle(sack, size, problem.removal, np.inf, limit)
        pricing.steps[0] += steps + size + 2
        choice.by_table = steps > most
    if choice.by_table:
        pricing.steps[0] += most
        value = by_table(problem, node, order, pricing.prices, sack, agent)
    if layered < NO_TABLE and not _has_her_count(node, sack, agent):
        pricing.steps[0] += table_steps(problem, node, sack, agent, size, True, True)
        value = by_table(problem, node, order, pricing.prices, sack, agent)
    return value


@inlined
def _has_her_count(node: Node, sack: Knapsack, agent: int) -> bool:
    added, count = 0, COUNT * len(node.held) + agent
    while sack.chosen[added] >= 0:
        added += 1
    return node.limit[LOW, count] <= node.held[agent].count + added <= node.limit[HIGH, count]


@kernel
def _fill(problem: FloatProblem, node: Node, pricing: Pricing, sack: Knapsack, agent: int) -> int:
    """Set up the agent's knapsack. Her last order is nearly right, so insertion sorts it fast."""
    n, size = len(node.held), pricing.offer_count[agent]
    cost, weight, price, ratio = (
        problem.cost[agent],
        problem.weight[agent],
        pricing.prices,
        pricing.sort_key,
    )
    offers, held, margin = pricing.offers[agent], node.held[agent], problem.margin
    for k in range(size):
        item, at = offers[k], k
        key = (cost[item] - price[item]) / max(weight[item], 1e-5 * SMALLEST)
        while at > 0 and ratio[at - 1] > key:
            ratio[at], offers[at] = ratio[at - 1], offers[at - 1]
            at -= 1
        ratio[at], offers[at] = key, item
    for k in range(size):
        entry, item = sack.items[k], offers[k]
        entry.weight, entry.value, entry.item = weight[item], cost[item] - price[item], item
    start = sack.stack[0]
    start.load, start.rest, start.removed, start.value = held.load, held.rest, held.removed, 0.0
    # Safeguard: a knapsack's floor is rounded down.
    sack.window[FLOOR] = below(node.limit[LOW, agent], margin)
    # Safeguard: a knapsack's ceiling is rounded up.
    sack.window[CEILING] = above(node.limit[HIGH, agent], margin)
    # Safeguard: a knapsack's cap on the rest is rounded up.
    sack.window[REST_CAP] = above(node.limit[HIGH, REST * n + agent], margin)
    sack.window[ROUNDING] = above(4 * margin * held.reach, margin)
    sack.window[MOST_ADDED] = node.limit[HIGH, COUNT * n + agent] - held.count
    return size


@kernel
def fix_by_penalties(
    problem: FloatProblem,
    node: Node,
    pricing: Pricing,
    sack: Knapsack,
    room: float,
    control: Record,
) -> None:
    """After `choose_bundles`: forbid each pair that would lift its bound by more than the room."""
    n, m = problem.cost.shape
    for agent in range(n):
        if control.stop or not 0 <= room < np.inf:
            return
        # A knapsack stops looking a little past the room, where its answer is decided.
        _price_changes_of_mind(problem, node, pricing, sack, agent, 1.01 * room + problem.margin)
    for item in range(m):
        if node.owner[item] != FREE:
            continue
        giving_up = 0.0
        for agent in range(n):
            if node.allowed[agent, item] and pricing.taken[agent, item]:
                giving_up += pricing.penalty[agent, item]
        for agent in range(n):
            own = -1.0 if pricing.taken[agent, item] else 1.0
            if node.allowed[agent, item] and giving_up + own * pricing.penalty[agent, item] > room:
                forbid(node, agent, item)


@kernel
def _price_changes_of_mind(
    problem: FloatProblem, node: Node, pricing: Pricing, sack: Knapsack, agent: int, room: float
) -> None:
    """For each of her items, at least how much her value rises if she must choose otherwise."""
    most = table_steps(
        problem,
        node,
        sack,
        agent,
        pricing.offer_count[agent],
        pricing.choice[agent].counted,
        pricing.choice[agent].counted,
    )
    if most < NO_TABLE and (
        pricing.choice[agent].by_table or most < 3 * pricing.offer_count[agent] ** 2 // 2
    ):
        pricing.steps[0] += 3 * most
        by_table(problem, node, pricing.order[agent], pricing.prices, sack, agent)
        penalties_by_table(
            problem,
            node,
            pricing.prices,
            sack,
            agent,
            pricing.choice[agent].value,
            pricing.taken[agent],
            pricing.penalty[agent],
        )
        return
    size = _fill(problem, node, pricing, sack, agent)
    items, start, held = sack.items, sack.stack[0], node.held[agent]
    least = pricing.choice[agent].value
    left_out = items[0].item, items[0].weight, items[0].value
    for k in range(size - 1):
        items[k] = items[k + 1]
    for k in range(size):
        item, cost, value = left_out
        start.load, start.rest, start.removed, start.value = held.load, held.rest, held.removed, 0.0
        if not pricing.taken[agent, item]:
            start.load, start.value = held.load + cost, value
            start.rest, start.removed = with_item(held.rest, held.removed, cost, problem.removal)
        sack.window[MOST_ADDED] -= not pricing.taken[agent, item]
        value, steps = best_bundle(sack, size - 1, problem.removal, least + room, MAX_STEPS)
        sack.window[MOST_ADDED] += not pricing.taken[agent, item]
        pricing.steps[0] += steps + size // 2
        pricing.penalty[agent, item] = value - least
        entry, put_back = items[k], left_out
        left_out = entry.item, entry.weight, entry.value
        entry.item, entry.weight, entry.value = put_back
