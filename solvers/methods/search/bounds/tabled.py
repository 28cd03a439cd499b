"""An agent's knapsack at a node, in her whole units, for the recurrence."""

import math

from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    HEAVIEST,
    HIGH,
    LIGHTEST_NONZERO,
    LOW,
    NO_REMOVAL,
    NOTHING,
    REST,
    Array,
    FloatProblem,
)
from chorebench.solvers.methods.kernels.recurrence import least_value, price_each_item, width
from chorebench.solvers.methods.kernels.rounding import above, below
from chorebench.solvers.methods.search.bounds.knapsack import Knapsack
from chorebench.solvers.methods.search.node import FREE, Node

CELLS_PER_STEP = 150  # of the table are filled in the time of one step of the search
MAX_CELLS = 500_000  # past this, a weaker bound at ten times as many nodes does better
LARGE_CELLS = 8 * MAX_CELLS  # for a list, or under a rule on counts: nothing else does as well
NO_TABLE = 1 << 40


@kernel
def table_steps(
    problem: FloatProblem,
    node: Node,
    sack: Knapsack,
    agent: int,
    size: int,
    counted: bool,
    large: bool,
) -> int:
    """Set the window, and say what the table would take; NO_TABLE if it does not fit."""
    grain, margin, held = problem.grain[agent], problem.margin, node.held[agent]
    window, limit = sack.recurrence.window[0], node.limit
    load, rest = round(held.load * grain), round(held.rest * grain)
    # Safeguard: a table's most rest is rounded up.
    most_rest = math.floor(above(limit[HIGH, REST * len(node.held) + agent] * grain, margin))
    # Safeguard: a table's least load is rounded down.
    window.least = math.ceil(below(limit[LOW, agent] * grain, margin)) - load
    # Safeguard: a table's most load is rounded up.
    window.most = math.floor(above(limit[HIGH, agent] * grain, margin)) - load
    window.keeping, window.replacing = most_rest - rest, most_rest - load
    count = COUNT * len(node.held) + agent
    counts_all = counted and problem.removal != LIGHTEST_NONZERO  # which sets free items aside
    window.counted, window.fewest = counted, int(limit[LOW, count] - held.count) * counts_all
    window.last_layer = min(max(int(limit[HIGH, count] - held.count), 0), size) * counted
    cells = (size + 2) * width(sack.recurrence) * (window.last_layer + 1)
    # Of counted cells, about a third are of use.
    fits = grain > 0 and cells <= min(
        len(sack.recurrence.table), LARGE_CELLS if large else MAX_CELLS
    )
    return cells // (1 + 2 * counted) // CELLS_PER_STEP + size if fits else NO_TABLE


@kernel
def by_table(
    problem: FloatProblem, node: Node, order: Array, prices: Array, sack: Knapsack, agent: int
) -> float:
    """Her least value in the window that `table_steps` has set."""
    window, entries, removed = (
        sack.recurrence.window[0],
        sack.recurrence.entries,
        node.held[agent].removed,
    )
    window.size = window.first_removable = 0
    aside, count = 0.0, 0
    for item in order:
        if node.allowed[agent, item] and node.owner[item] == FREE:
            weight, value = problem.weight[agent, item], problem.cost[agent, item] - prices[item]
            if weight > 0 or problem.removal != LIGHTEST_NONZERO:
                entry = entries[window.size]
                entry.item, entry.value = item, value
                entry.weight = round(weight * problem.grain[agent])
                window.size += 1
                stays = weight <= removed if problem.removal == HEAVIEST else weight >= removed
                window.first_removable += problem.removal == NO_REMOVAL or (
                    stays and removed != NOTHING
                )
            elif value < 0:  # it changes neither load nor rest
                aside, sack.chosen[count] = aside + value, item
                count += 1
    return aside + least_value(sack.recurrence, sack.chosen[count:])


@kernel
def penalties_by_table(
    problem: FloatProblem,
    node: Node,
    prices: Array,
    sack: Knapsack,
    agent: int,
    least: float,
    taken: Array,
    penalty: Array,
) -> None:
    """After `by_table`: her value if she must choose otherwise on an item, less ``least``."""
    recurrence, aside = sack.recurrence, 0.0
    for item in range(len(prices) if problem.removal == LIGHTEST_NONZERO else 0):
        if (
            node.allowed[agent, item]
            and node.owner[item] == FREE
            and problem.weight[agent, item] == 0
        ):
            aside, penalty[item] = aside + min(problem.cost[agent, item] - prices[item], 0.0), 0.0
    price_each_item(recurrence)
    for entry in recurrence.entries[: recurrence.window[0].size]:
        penalty[entry.item] = (
            aside + (entry.if_left if taken[entry.item] else entry.if_taken) - least
        )
