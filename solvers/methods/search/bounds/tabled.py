"""An agent's knapsack at a node, in her whole units, for the dynamic program of `recurrence`.

Where the criterion ignores items that weigh nothing, those are *set aside*: they change neither
load nor rest, so she takes each whose value is negative, and the table does not see them.
"""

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
from chorebench.solvers.methods.search.node import UNDECIDED, Node

CELLS_PER_STEP = 150  # of the table are filled in the time of one step of the search
CELLS_PER_LOGARITHM = 30  # are filled in the time of one point of a curve
MAX_CELLS = 500_000  # past this, a weaker bound at ten times as many nodes does better
LARGE_CELLS = 8 * MAX_CELLS  # for a list, or under a rule on counts: nothing else does as well
NO_TABLE = 1 << 40  # above any number of steps


@kernel
def set_up_table(
    problem: FloatProblem,
    node: Node,
    knapsack: Knapsack,
    agent: int,
    size: int,
    counted: bool,
    large: bool,
) -> int:
    """Set the window for so many items. Returns the steps that the table takes, or NO_TABLE."""
    n = len(node.held)
    grain = problem.grain[agent]
    margin = problem.margin
    limit = node.limit
    held = node.held[agent]
    load = round(held.load * grain)
    rest = round(held.rest * grain)
    window = knapsack.recurrence.window[0]
    # Safeguard: a table's least load is rounded down.
    window.least = math.ceil(below(limit[LOW, agent] * grain, margin)) - load
    # Safeguard: a table's most load is rounded up.
    window.most = math.floor(above(limit[HIGH, agent] * grain, margin)) - load
    # Safeguard: a table's most rest is rounded up.
    most_rest = math.floor(above(limit[HIGH, REST * n + agent] * grain, margin))
    window.most_if_kept = most_rest - rest
    window.most_before_removed = most_rest - load

    window.layer_step = 0
    window.fewest = 0
    window.last_layer = 0
    if counted:
        window.layer_step = 1
        # Items that are set aside may make up her least number, and the table does not see them.
        if problem.removal != LIGHTEST_NONZERO:
            window.fewest = int(limit[LOW, COUNT * n + agent] - held.count)
        most_added = int(limit[HIGH, COUNT * n + agent] - held.count)
        window.last_layer = min(max(most_added, 0), size)

    cells = (size + 2) * width(knapsack.recurrence) * (window.last_layer + 1)
    if len(problem.curves):
        knapsack.recurrence.curve[0] = problem.curves[agent]
        window.held = load
        cells += max(window.most, 0) + CELLS_PER_LOGARITHM * max(
            window.most - max(window.least, 0), 0
        )
    most_cells = LARGE_CELLS if large else MAX_CELLS
    if grain == 0 or cells > min(most_cells, len(knapsack.recurrence.table)):
        return NO_TABLE
    if counted:
        cells //= 3  # about so many are of use, and the others are skipped
    return cells // CELLS_PER_STEP + size


@kernel
def value_by_table(
    problem: FloatProblem, node: Node, order: Array, prices: Array, knapsack: Knapsack, agent: int
) -> float:
    """After `set_up_table`: her least value. The items go into ``knapsack.chosen``."""
    recurrence = knapsack.recurrence
    window = recurrence.window[0]
    window.size = 0
    window.first_removable = 0
    value_aside = 0.0
    count_aside = 0
    for item in order:
        if not node.allowed[agent, item] or node.owner[item] != UNDECIDED:
            continue
        weight = problem.weight[agent, item]
        value = problem.cost[agent, item] - prices[item]
        if weight > 0 or problem.removal != LIGHTEST_NONZERO:
            entry = recurrence.entries[window.size]
            entry.item = item
            entry.weight = round(weight * problem.grain[agent])
            entry.value = value
            window.size += 1
            if _goes_into_the_rest(weight, node.held[agent].removed, problem.removal):
                window.first_removable += 1
        elif value < 0:
            value_aside += value
            knapsack.chosen[count_aside] = item
            count_aside += 1
    return value_aside + least_value(recurrence, knapsack.chosen[count_aside:])


@kernel
def _goes_into_the_rest(weight: float, removed: float, removal: int) -> bool:
    """Whether a bundle keeps its removed item when it gets one more of this weight."""
    if removal == NO_REMOVAL:
        return True
    if removed == NOTHING:
        return False
    return weight <= removed if removal == HEAVIEST else weight >= removed


@kernel
def penalties_by_table(
    problem: FloatProblem,
    node: Node,
    prices: Array,
    knapsack: Knapsack,
    agent: int,
    least: float,
    taken: Array,
    penalty: Array,
) -> None:
    """After `value_by_table`: her value if she must choose otherwise on an item, less ``least``."""
    value_aside = 0.0
    if problem.removal == LIGHTEST_NONZERO:
        for item in range(len(prices)):
            is_offered = node.allowed[agent, item] and node.owner[item] == UNDECIDED
            if is_offered and problem.weight[agent, item] == 0:
                value_aside += min(problem.cost[agent, item] - prices[item], 0.0)
                penalty[item] = 0.0
    recurrence = knapsack.recurrence
    price_each_item(recurrence)
    for entry in recurrence.entries[: recurrence.window[0].size]:
        otherwise = entry.if_left if taken[entry.item] else entry.if_taken
        penalty[entry.item] = value_aside + otherwise - least
