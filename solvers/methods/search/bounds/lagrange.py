"""The knapsack bound: put a price on each item, and let every agent choose her own bundle.

This is the Lagrangian relaxation of the rule that each item is given out once, so any prices give a
true bound. It sees that bundles are whole, which the linear relaxation does not, and it is strong
once the level lies in a narrow interval.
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
from chorebench.solvers.methods.kernels.recurrence import END_OF_BUNDLE
from chorebench.solvers.methods.kernels.rounding import MAX_MAGNITUDE, SMALLEST, above, below
from chorebench.solvers.methods.search.bounds.knapsack import MAX_STEPS, Knapsack, best_bundle
from chorebench.solvers.methods.search.bounds.tabled import (
    NO_TABLE,
    penalties_by_table,
    set_up_table,
    value_by_table,
)
from chorebench.solvers.methods.search.node import UNDECIDED, Node, forbid

# What is known of one agent's knapsack.
CHOICE = record(
    value=float,  # of her best bundle in the last round
    load=float,  # of her bundles, on average over the rounds
    rest=float,
    by_table=np.bool_,  # whether the table has been quicker than the search
    counted=np.bool_,  # whether a rule on the number of her items has mattered
)
PAST_THE_ROOM = 1.01  # a penalty is not worked out past so many times the room, which decides it


class Pricing(NamedTuple):
    prices: Array  # [item]
    offers: Array  # each agent's free items, by value per weight
    offer_count: Array  # [agent]
    order: Array  # each agent's items, with those that the criterion would remove last
    sort_key: Array  # working space: the value per weight of one agent's offers
    taken: Array  # [agent, item] in the last round
    shortage: Array  # of each item in the last round: 1 less its takers, which is the subgradient
    usage: Array  # [agent, item] on average
    choice: Array  # [agent]
    penalty: Array  # [agent, item]: what it costs her to choose otherwise
    steps: Array  # one number: the knapsacks' steps so far


@allocator
def new_pricing(order: Array) -> Pricing:
    n, m = order.shape
    return Pricing(
        prices=np.empty(m),
        offers=np.empty((n, m), np.int64),
        offer_count=np.empty(n, np.int64),
        order=order,
        sort_key=np.empty(m),
        taken=np.empty((n, m), np.bool_),
        shortage=np.empty(m),
        usage=np.empty((n, m)),
        choice=np.zeros(n, CHOICE),
        penalty=np.empty((n, m)),
        steps=np.zeros(1, np.int64),
    )


@kernel
def list_offers(node: Node, pricing: Pricing) -> None:
    """List what each agent may choose from, and clear the averages. Each new node needs this."""
    n, m = node.allowed.shape
    for agent in range(n):
        size = 0
        for item in range(m):
            pricing.usage[agent, item] = 0.0
            if node.allowed[agent, item] and node.owner[item] == UNDECIDED:
                pricing.offers[agent, size] = item
                size += 1
        pricing.offer_count[agent] = size
        pricing.choice[agent].load = 0.0
        pricing.choice[agent].rest = 0.0


@kernel
def choose_bundles(
    problem: FloatProblem, node: Node, pricing: Pricing, knapsack: Knapsack, in_averages: float
) -> float:
    """The safe bound at the present prices. The bundles get that weight in the averages."""
    n, m = problem.cost.shape
    bound = 0.0
    magnitude = 1.0
    for item in range(m):
        pricing.shortage[item] = 0.0
        if node.owner[item] == UNDECIDED:
            pricing.shortage[item] = 1.0
            bound += pricing.prices[item]
        magnitude += abs(pricing.prices[item])
    # Safeguard: prices that may overflow give no bound.
    if not magnitude < MAX_MAGNITUDE:
        return -np.inf
    for agent in range(n):
        held = node.held[agent]
        value = _best_value(problem, node, pricing, knapsack, agent)
        pricing.choice[agent].value = value
        bound += held.cost + value
        _note_bundle(problem, pricing, agent, held, knapsack.chosen, in_averages)
    # Safeguard: the knapsack bound is lowered by all that rounding can amount to.
    return bound - 4 * problem.margin * (n + 1) * magnitude


@inlined
def _note_bundle(
    problem: FloatProblem,
    pricing: Pricing,
    agent: int,
    held: Record,
    chosen: Array,
    in_averages: float,
) -> None:
    """Note that the agent adds the chosen items to what she holds."""
    for item in pricing.offers[agent, : pricing.offer_count[agent]]:
        pricing.taken[agent, item] = False
        pricing.usage[agent, item] *= 1 - in_averages
    load = held.load
    rest = held.rest
    removed = held.removed
    count = held.count
    for item in chosen:
        if item == END_OF_BUNDLE:
            break
        pricing.taken[agent, item] = True
        pricing.usage[agent, item] += in_averages
        pricing.shortage[item] -= 1
        weight = problem.weight[agent, item]
        load += weight
        rest, removed = with_item(rest, removed, weight, problem.removal)
        count += 1
    choice = pricing.choice[agent]
    choice.load += in_averages * (load - choice.load)
    choice.rest += in_averages * (rest - choice.rest)
    terms = problem.terms[agent]
    is_capped = terms.most < len(pricing.prices)
    if count < terms.fewest or (is_capped and count >= terms.most):
        choice.counted = True


@kernel
def _best_value(
    problem: FloatProblem, node: Node, pricing: Pricing, knapsack: Knapsack, agent: int
) -> float:
    """Solve her knapsack by search while that is quicker than the table would be.

    A table that counts items is far larger, so it is used only if her bundle has a wrong number.
    """
    choice = pricing.choice[agent]
    size = pricing.offer_count[agent]
    order = pricing.order[agent]
    counting_steps = NO_TABLE
    if choice.counted:
        counting_steps = set_up_table(
            problem, node, knapsack, agent, size, counted=True, large=True
        )
    large = choice.counted
    table_steps = set_up_table(problem, node, knapsack, agent, size, counted=False, large=large)

    value = -np.inf
    if not choice.by_table or table_steps > MAX_STEPS:
        _set_up_search(problem, node, pricing, knapsack, agent)
        most_steps = MAX_STEPS if table_steps == NO_TABLE else table_steps
        value, steps = best_bundle(knapsack, size, problem.removal, np.inf, most_steps)
        pricing.steps[0] += steps + size + 2
        choice.by_table = steps > table_steps
    if choice.by_table:
        pricing.steps[0] += table_steps
        value = value_by_table(problem, node, order, pricing.prices, knapsack, agent)
    if counting_steps != NO_TABLE and not _has_her_count(node, knapsack.chosen, agent):
        pricing.steps[0] += counting_steps
        set_up_table(problem, node, knapsack, agent, size, counted=True, large=True)
        value = value_by_table(problem, node, order, pricing.prices, knapsack, agent)
    return value


@inlined
def _has_her_count(node: Node, chosen: Array, agent: int) -> bool:
    added = 0
    while chosen[added] != END_OF_BUNDLE:
        added += 1
    count = COUNT * len(node.held) + agent
    return node.limit[LOW, count] <= node.held[agent].count + added <= node.limit[HIGH, count]


@kernel
def _set_up_search(
    problem: FloatProblem, node: Node, pricing: Pricing, knapsack: Knapsack, agent: int
) -> None:
    """Put the agent's offers, what she holds and her limits into the knapsack."""
    n = len(node.held)
    costs = problem.cost[agent]
    weights = problem.weight[agent]
    prices = pricing.prices
    offers = pricing.offers[agent]
    size = pricing.offer_count[agent]
    # Her last order is nearly right, so insertion sorts it fast.
    keys = pricing.sort_key
    for k in range(size):
        item = offers[k]
        value = costs[item] - prices[item]
        key = value / max(weights[item], 1e-5 * SMALLEST)
        # Safeguard: an item with no weight comes first or last, whatever a curve's slope is.
        if weights[item] == 0:
            key = -np.inf if value < 0 else np.inf
        at = k
        while at > 0 and keys[at - 1] > key:
            keys[at] = keys[at - 1]
            offers[at] = offers[at - 1]
            at -= 1
        keys[at] = key
        offers[at] = item
    for k in range(size):
        item = offers[k]
        entry = knapsack.items[k]
        entry.item = item
        entry.weight = weights[item]
        entry.value = costs[item] - prices[item]

    held = node.held[agent]
    _start_from(held, knapsack.stack[0])
    if len(problem.curves):
        knapsack.recurrence.curve[0] = problem.curves[agent]
    margin = problem.margin
    limits = knapsack.limits[0]
    # Safeguard: a knapsack's floor is rounded down.
    limits.least_load = below(node.limit[LOW, agent], margin)
    # Safeguard: a knapsack's ceiling is rounded up.
    limits.most_load = above(node.limit[HIGH, agent], margin)
    # Safeguard: a knapsack's cap on the rest is rounded up.
    limits.most_rest = above(node.limit[HIGH, REST * n + agent], margin)
    limits.most_added = node.limit[HIGH, COUNT * n + agent] - held.count
    limits.rounding = above(4 * margin * held.allowed_load, margin)


@kernel
def _start_from(held: Record, start: Record) -> None:
    start.load = held.load
    start.rest = held.rest
    start.removed = held.removed
    start.value = 0.0


@kernel
def fix_by_penalties(
    problem: FloatProblem,
    node: Node,
    pricing: Pricing,
    knapsack: Knapsack,
    room: float,
    control: Record,
) -> None:
    """After `choose_bundles`: forbid each pair that would lift its bound by more than the room.

    If an agent gets an item, she must take it, and all others who have taken it must give it up.
    """
    n, m = problem.cost.shape
    enough = PAST_THE_ROOM * room + problem.margin
    for agent in range(n):
        if control.stop or not 0 <= room < np.inf:
            return
        _find_penalties(problem, node, pricing, knapsack, agent, enough)
    for item in range(m):
        if node.owner[item] != UNDECIDED:
            continue
        if_all_give_up = 0.0
        for agent in range(n):
            if node.allowed[agent, item] and pricing.taken[agent, item]:
                if_all_give_up += pricing.penalty[agent, item]
        for agent in range(n):
            if not node.allowed[agent, item]:
                continue
            if pricing.taken[agent, item]:
                rise = if_all_give_up - pricing.penalty[agent, item]
            else:
                rise = if_all_give_up + pricing.penalty[agent, item]
            if rise > room:
                forbid(node, agent, item)


@kernel
def _find_penalties(
    problem: FloatProblem,
    node: Node,
    pricing: Pricing,
    knapsack: Knapsack,
    agent: int,
    enough: float,
) -> None:
    """For each of her offers, at least how much her value rises if she must choose otherwise."""
    choice = pricing.choice[agent]
    size = pricing.offer_count[agent]
    counted = choice.counted
    steps = set_up_table(problem, node, knapsack, agent, size, counted=counted, large=counted)
    steps_of_searches = 3 * size * size // 2  # roughly
    if steps != NO_TABLE and (choice.by_table or steps < steps_of_searches):
        pricing.steps[0] += 3 * steps
        prices = pricing.prices
        taken = pricing.taken[agent]
        penalty = pricing.penalty[agent]
        value_by_table(problem, node, pricing.order[agent], prices, knapsack, agent)
        penalties_by_table(problem, node, prices, knapsack, agent, choice.value, taken, penalty)
    else:
        _set_up_search(problem, node, pricing, knapsack, agent)
        _penalties_by_search(problem, pricing, knapsack, agent, node.held[agent], enough)


@inlined
def _penalties_by_search(
    problem: FloatProblem,
    pricing: Pricing,
    knapsack: Knapsack,
    agent: int,
    held: Record,
    enough: float,
) -> None:
    """For each offer, solve the knapsack of all others. She starts with it if she had left it."""
    size = pricing.offer_count[agent]
    least = pricing.choice[agent].value
    items = knapsack.items
    start = knapsack.stack[0]
    limits = knapsack.limits[0]
    most_added = limits.most_added
    for k in range(size - 1):  # the first offer is left out
        items[k] = items[k + 1]
    for k in range(size):
        item = pricing.offers[agent, k]
        weight = problem.weight[agent, item]
        value = problem.cost[agent, item] - pricing.prices[item]
        _start_from(held, start)
        limits.most_added = most_added
        if not pricing.taken[agent, item]:
            start.load += weight
            start.rest, start.removed = with_item(held.rest, held.removed, weight, problem.removal)
            start.value = value
            limits.most_added -= 1
        best, steps = best_bundle(knapsack, size - 1, problem.removal, least + enough, MAX_STEPS)
        pricing.steps[0] += steps + size // 2
        pricing.penalty[agent, item] = best - least
        # This offer comes back in the place of the next, which so is left out in its turn.
        items[k].item = item
        items[k].weight = weight
        items[k].value = value
