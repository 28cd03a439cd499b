"""Prices for the knapsack bound, by column generation. No choice here affects correctness."""

from typing import Any

import numpy as np

from chorebench.solvers.methods.kernels.compiling import inlined, kernel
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
    dual_simplex,
    objective,
    primal_simplex,
    reset_master,
    total,
    update_prices,
    widen_boxes,
)
from chorebench.solvers.methods.search.node import Node

FIRST_BOX = 0.005  # of an item's cost; prices that roam further bring useless bundles
SMOOTHING = 0.75  # how far prices stay at the best so far, for the same reason
TAIL = 0.3  # stop once the bound can gain less than this share of what it lacks of the cutoff
MAX_ROUNDS = 70  # where it converges more slowly, the children do better to go on with it


@kernel
def generate_columns(
    problem: FloatProblem,
    node: Node,
    pricing: Pricing,
    sack: Knapsack,
    master: Master,
    best_prices: Array,
    cutoff: float,
    control: Record,
) -> float:
    """Leave the best prices found in ``pricing``, and return their bound."""
    n, m = problem.cost.shape
    list_offers(node, pricing)
    best = choose_bundles(problem, node, pricing, sack, 0.0)
    if best > cutoff:
        return best
    copy(pricing.prices, best_prices)
    box, smoothing = FIRST_BOX * usual_cost(problem, best), SMOOTHING
    _start_master(problem, node, pricing, master, box)
    for _ in range(MAX_ROUNDS):
        primal_simplex(master, 3 * (n + m))
        value, in_box = objective(master)
        added = 0
        if value - best > TAIL * (cutoff - value) and not control.stop:
            for item in range(m):
                pricing.prices[item] = best_prices[item] + (1 - smoothing) * (
                    master.prices[item] - best_prices[item]
                )
            bound = choose_bundles(problem, node, pricing, sack, 0.0)
            if bound > cutoff:
                return bound
            if bound > best:
                best = bound
                copy(pricing.prices, best_prices)
            added = _add_bundles(problem, node, pricing, master, -10 * GAINFUL)
            if added == 0 and smoothing > 0:
                smoothing -= 0.25
                continue
        if added == 0:
            if in_box or control.stop:
                break
            box, smoothing = 2 * box, SMOOTHING
            widen_boxes(master, box)
    copy(best_prices, pricing.prices)
    return best


@inlined
def _start_master(
    problem: FloatProblem, node: Node, pricing: Pricing, master: Master, box: float
) -> None:
    """From the parent's basis if there is one, and else from the present prices."""
    if master.tally[0].columns:
        _keep_fitting(node, master)
        update_prices(master)
    if not master.tally[0].columns or not dual_simplex(master, 5 * len(master.basic)):
        _centre(problem, node, pricing, master)
        reset_master(master, box)
    update_prices(master)
    _add_bundles(problem, node, pricing, master, np.inf)


@kernel
def _centre(problem: FloatProblem, node: Node, pricing: Pricing, master: Master) -> None:
    """The master's prices that stand for the present ones."""
    n, m = problem.cost.shape
    for agent in range(n):
        master.prices[m + agent] = pricing.choice[agent].value
    for item in range(m):
        owner = node.owner[item]
        master.prices[item] = pricing.prices[item] if owner < 0 else problem.cost[owner, item]


@kernel
def _has_its_count(node: Node, agent: int, column: Any) -> bool:
    count = COUNT * len(node.held) + agent
    return node.limit[LOW, count] <= column.end - 1 - column.start <= node.limit[HIGH, count]


@kernel
def _keep_fitting(node: Node, master: Master) -> None:
    (n, m), tally, limit = node.allowed.shape, master.tally[0], node.limit
    tally.usable = 2 * (n + m)
    for k in range(2 * (n + m), tally.columns):
        column, owned = master.columns[k], 0
        agent = master.rows[column.end - 1] - m
        fits = (
            limit[LOW, agent] <= column.load <= limit[HIGH, agent]
            and column.rest <= limit[HIGH, REST * n + agent]
            and _has_its_count(node, agent, column)
        )
        for at in range(column.start, column.end - 1):
            fits = fits and node.allowed[agent, master.rows[at]]
            if not fits:
                break
            owned += node.owner[master.rows[at]] == agent
        column.usable = fits and owned == node.held[agent].count
        master.usable[tally.usable] = k
        tally.usable += column.usable
    tally.work += 8 * tally.columns


@kernel
def _add_bundles(
    problem: FloatProblem, node: Node, pricing: Pricing, master: Master, most: float
) -> int:
    """Those of the last round whose reduced cost is below ``most``, while there is room."""
    (n, m), tally, added = problem.cost.shape, master.tally[0], 0
    for agent in range(n):
        end = master.columns[tally.columns - 1].end
        if tally.columns + 1 >= len(master.columns) or end + m >= len(master.rows):
            break
        column, removed = master.columns[tally.columns], NOTHING
        column.start, column.sign, column.usable = end, 1.0, True
        column.cost = column.load = column.rest = 0.0
        for item in range(m):
            owner = node.owner[item]
            if owner == agent or (
                owner < 0 and node.allowed[agent, item] and pricing.taken[agent, item]
            ):
                master.rows[end], weight = item, problem.weight[agent, item]
                column.rest, removed = with_item(column.rest, removed, weight, problem.removal)
                column.cost += problem.cost[agent, item]
                column.load += weight
                end += 1
        master.rows[end], column.end = m + agent, end + 1
        if (
            column.load >= node.limit[LOW, agent]
            and _has_its_count(node, agent, column)
            and column.cost - total(master, column, master.prices) < most
        ):
            master.usable[tally.usable] = tally.columns
            tally.usable, tally.columns, added = tally.usable + 1, tally.columns + 1, added + 1
    tally.work += 2 * n * m
    return added


@kernel
def read_solution(pricing: Pricing, master: Master) -> None:
    """The share of each pair, and each agent's load and rest on average."""
    n, m = pricing.usage.shape
    for agent in range(n):
        pricing.choice[agent].load = pricing.choice[agent].rest = 0.0
        for item in range(m):
            pricing.usage[agent, item] = 0.0
    for place in range(n + m):
        column, share = master.columns[master.basic[place]], master.shares[place]
        if master.basic[place] >= 2 * (n + m) and share > ZERO:
            agent = master.rows[column.end - 1] - m
            pricing.choice[agent].load += share * column.load
            pricing.choice[agent].rest += share * column.rest
            for at in range(column.start, column.end - 1):
                pricing.usage[agent, master.rows[at]] += share
