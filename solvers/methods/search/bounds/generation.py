"""Prices for the knapsack bound, by column generation. No choice here affects correctness.

Each round solves the master, and adds the bundles that the agents choose at prices between the
master's and the best so far (Wentges's smoothing). The bound is always that of the knapsacks.
"""

import numpy as np

from chorebench.solvers.methods.kernels.compiling import inlined, kernel
from chorebench.solvers.methods.kernels.curves import curve_at
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    HIGH,
    LOW,
    NOTHING,
    REST,
    Array,
    FloatProblem,
    Record,
    copy,
    usual_cost,
    with_item,
)
from chorebench.solvers.methods.search.bounds.knapsack import Knapsack
from chorebench.solvers.methods.search.bounds.lagrange import Pricing, choose_bundles, list_offers
from chorebench.solvers.methods.search.bounds.master import (
    GAINFUL,
    ZERO,
    Master,
    dot,
    dual_simplex,
    objective,
    primal_simplex,
    reset_master,
    update_prices,
    widen_boxes,
)
from chorebench.solvers.methods.search.node import UNDECIDED, Node

FIRST_BOX = 0.005  # of an item's cost; prices that roam further bring useless bundles
SMOOTHING = 0.75  # how far prices stay at the best so far, for the same reason
SMOOTHING_STEP = 0.25  # by which that falls after a round that brings no bundle
TAIL = 0.3  # stop once the bound can gain less than this share of what it lacks of the cutoff
MAX_ROUNDS = 70  # where it converges more slowly, the children do better to go on with it
# The most pivots for each row of the master: in a round, and in adapting the parent's basis.
PRIMAL_PIVOTS = 3
DUAL_PIVOTS = 5


@kernel
def generate_columns(
    problem: FloatProblem,
    node: Node,
    pricing: Pricing,
    knapsack: Knapsack,
    master: Master,
    best_prices: Array,
    cutoff: float,
    control: Record,
) -> float:
    """Leave the best prices found in ``pricing``, and return their bound."""
    n, m = problem.cost.shape
    list_offers(node, pricing)
    best = choose_bundles(problem, node, pricing, knapsack, 0.0)
    if best > cutoff:
        return best
    copy(pricing.prices, best_prices)
    box = FIRST_BOX * usual_cost(problem, best)
    smoothing = SMOOTHING
    _start_master(problem, node, pricing, master, box)
    for _ in range(MAX_ROUNDS):
        primal_simplex(master, PRIMAL_PIVOTS * (n + m))
        master_cost, is_inside_boxes = objective(master)
        is_tailing_off = not master_cost - best > TAIL * (cutoff - master_cost)
        if not is_tailing_off and not control.stop:
            for item in range(m):
                towards_master = master.prices[item] - best_prices[item]
                pricing.prices[item] = best_prices[item] + (1 - smoothing) * towards_master
            bound = choose_bundles(problem, node, pricing, knapsack, 0.0)
            if bound > cutoff:
                return bound
            if bound > best:
                best = bound
                copy(pricing.prices, best_prices)
            if _add_bundles(problem, node, pricing, master, -10 * GAINFUL) > 0:
                continue
            if smoothing > 0:
                smoothing -= SMOOTHING_STEP
                continue

        # Nothing more is to be gained within the present boxes.
        if is_inside_boxes or control.stop:
            break
        box *= 2
        smoothing = SMOOTHING
        widen_boxes(master, box)
    copy(best_prices, pricing.prices)
    return best


@inlined
def _start_master(
    problem: FloatProblem, node: Node, pricing: Pricing, master: Master, box: float
) -> None:
    """Start from the parent's basis if there is one, and else from the present prices."""
    is_warm = master.tally[0].columns > 0
    if is_warm:
        _mark_usable_columns(node, master)
        update_prices(master)
        is_warm = dual_simplex(master, DUAL_PIVOTS * len(master.basic))
    if not is_warm:
        _take_over_prices(problem, node, pricing, master)
        reset_master(master, box)
    update_prices(master)
    _add_bundles(problem, node, pricing, master, np.inf)


@kernel
def _take_over_prices(problem: FloatProblem, node: Node, pricing: Pricing, master: Master) -> None:
    """Give the master the dual values that stand for the knapsacks' present prices."""
    n, m = problem.cost.shape
    for item in range(m):
        owner = node.owner[item]
        master.prices[item] = (
            pricing.prices[item] if owner == UNDECIDED else problem.cost[owner, item]
        )
    for agent in range(n):
        master.prices[m + agent] = pricing.choice[agent].value


@kernel
def _has_its_count(node: Node, agent: int, column: Record) -> bool:
    count = COUNT * len(node.held) + agent
    items = column.end - 1 - column.start
    return node.limit[LOW, count] <= items <= node.limit[HIGH, count]


@kernel
def _mark_usable_columns(node: Node, master: Master) -> None:
    """List the columns that fit the node. The slacks always do."""
    tally = master.tally[0]
    slacks = 2 * len(master.basic)
    tally.usable = slacks
    for k in range(slacks, tally.columns):
        column = master.columns[k]
        column.usable = _fits(node, column, master.rows)
        if column.usable:
            master.usable[tally.usable] = k
            tally.usable += 1
    tally.work += 8 * tally.columns


@inlined
def _fits(node: Node, column: Record, rows: Array) -> bool:
    """Whether a bundle is within its agent's limits, is allowed, and has all that she holds."""
    n, m = node.allowed.shape
    agent = rows[column.end - 1] - m
    if not node.limit[LOW, agent] <= column.load <= node.limit[HIGH, agent]:
        return False
    if column.rest > node.limit[HIGH, REST * n + agent] or not _has_its_count(node, agent, column):
        return False
    held = 0
    for at in range(column.start, column.end - 1):
        item = rows[at]
        if not node.allowed[agent, item]:
            return False
        if node.owner[item] == agent:
            held += 1
    return held == node.held[agent].count


@kernel
def _add_bundles(
    problem: FloatProblem, node: Node, pricing: Pricing, master: Master, most_reduced: float
) -> int:
    """Add the last round's bundles whose reduced cost is below that, and return how many."""
    n, m = problem.cost.shape
    tally = master.tally[0]
    added = 0
    for agent in range(n):
        start = master.columns[tally.columns - 1].end
        if tally.columns + 1 >= len(master.columns) or start + m >= len(master.rows):
            break  # the master is full
        column = master.columns[tally.columns]
        column.start = start
        _write_bundle(problem, node, pricing.taken, agent, column, master.rows)
        # A knapsack that was cut short may have left a bundle that does not fit.
        fits = column.load >= node.limit[LOW, agent] and _has_its_count(node, agent, column)
        if fits and column.cost - dot(master, column, master.prices) < most_reduced:
            master.usable[tally.usable] = tally.columns
            tally.usable += 1
            tally.columns += 1
            added += 1
    tally.work += 2 * n * m
    return added


@inlined
def _write_bundle(
    problem: FloatProblem, node: Node, taken: Array, agent: int, column: Record, rows: Array
) -> None:
    """Fill a column, from its start on, with what the agent holds and what she has taken."""
    m = len(node.owner)
    column.sign = 1.0
    column.usable = True
    column.cost = 0.0
    column.load = 0.0
    column.rest = 0.0
    removed = NOTHING
    at = column.start
    for item in range(m):
        owner = node.owner[item]
        if owner == agent or (
            owner == UNDECIDED and node.allowed[agent, item] and taken[agent, item]
        ):
            rows[at] = item
            at += 1
            weight = problem.weight[agent, item]
            column.cost += problem.cost[agent, item]
            column.load += weight
            column.rest, removed = with_item(column.rest, removed, weight, problem.removal)
    if len(problem.curves):
        column.cost += curve_at(problem.curves[agent], column.load)
    rows[at] = m + agent
    column.end = at + 1


@kernel
def read_solution(pricing: Pricing, master: Master) -> None:
    """Make the master's solution the averages: each pair's usage, and each load and rest."""
    n, m = pricing.usage.shape
    for agent in range(n):
        pricing.choice[agent].load = 0.0
        pricing.choice[agent].rest = 0.0
        for item in range(m):
            pricing.usage[agent, item] = 0.0
    slacks = 2 * (n + m)
    for place in range(n + m):
        share = master.shares[place]
        if master.basic[place] >= slacks and share > ZERO:
            column = master.columns[master.basic[place]]
            agent = master.rows[column.end - 1] - m
            pricing.choice[agent].load += share * column.load
            pricing.choice[agent].rest += share * column.rest
            for at in range(column.start, column.end - 1):
                pricing.usage[agent, master.rows[at]] += share
