"""The problem as kernels see it, and how a bundle's rest grows with one more item."""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import kernel, record

Array = np.ndarray[Any, Any]
Record = Any  # one entry of an array of records, which has its fields as attributes

# The codes of `models.conditions.Form`. The caps come last.
EQUITY, OWN_ENVY, OTHERS_ENVY, OWN_CAP, OUTSIDE_CAP = range(5)
NO_ENVY = -1
# The codes of `models.removal.Removal`.
HEAVIEST, LIGHTEST, LIGHTEST_NONZERO, NO_REMOVAL = range(4)

# Whether Python will test an allocation's efficiency, and how kernels can tell that it would fail.
UNTESTED, IN_NO_WAY, BY_SWAPS, BY_RATES = range(4)

# What a node limits: each agent's load, rest and number of items, and the level of them all.
LOAD, REST, COUNT, LEVEL = range(4)
LOW, HIGH = 0, 1  # the two ends of a limit

NO_KEY = 9.0  # above the `removal_key` of any item that can be removed
NOTHING = -1.0  # the weight of the removed item of a bundle that has none

# What the problem says of one agent.
TERMS = record(
    share=float,  # the mean share is 1
    rate=float,  # what a unit of her load adds to the cost, if the problem `follows_loads`
    fewest=float,  # items
    most=float,
    most_rest=float,
    most_load=float,
    least_load=float,
    least_with_one=float,  # of her load, plus the removed one of the others' items
)

# A `models.objectives.underestimate.Curve`, with loads in the problem's unit.
CURVE = record(
    centre=float,
    bend=float,
    at_zero=float,
    least_load=float,  # that is not zero: one of her weights
    margin=float,  # the problem's
    power=np.int64,  # of her load in the rival's product; 0 if she has nothing there
)


class FloatProblem(NamedTuple):
    """A `models.problem.Problem`, rounded. Each copy of an item is an item here.

    Bounds know the leading condition, one of envy besides, and the caps in `terms`. Their factors
    are at least 1. The exact test knows all conditions as they are.
    """

    cost: Array  # the objective, [agent, item]
    weight: Array  # what loads and rests add up, [agent, item]
    grain: Array  # how many of each agent's whole weights make 1; 0 if too many to round loads to
    allowed: Array  # [agent, item], by the rules
    terms: Array  # [agent]
    # Each item's groups and each group's items, as lists in one array. It starts with the position
    # of every list, the items' first, and with the end of the last.
    group_links: Array
    group_limits: Array  # [group, LOW or HIGH, agent]
    curves: Array  # [agent], or empty; they add to the cost
    rival_product: Array  # in limbs, the lowest first; or empty. Only a larger one is wanted.
    agents: int  # who are compared; any further row is that of nobody, as in `nobody.py`
    form: int  # this and the next three are the leading condition
    removal: int
    factor: float
    slack: float
    envy: int  # the form of envy that is ruled out under that removal, or NO_ENVY
    envy_factor: float
    envy_slack: float
    efficiency: int
    are_goods: bool
    limits_loads: bool  # whether some `most_load` or `least_load` of the terms may bind
    follows_loads: bool  # whether the cost is the offset plus each load times its rate
    adds_up_loads: bool  # whether it is their plain sum, and each agent's grain is whole
    by_worst_load: bool  # whether every load with a rate counts as if it were the worst per share
    level_rate: float  # the size of all rates times shares; 0 unless it follows the loads
    offset: float  # 0, unless more is better and the costs are regrets
    step: float  # two unequal costs differ by at least this
    margin: float  # above the relative error of any sum that a kernel forms


@kernel
def max_rows(n: int) -> int:
    """How many rows of the linear relaxation may be tight at once. Past that its bound stalls."""
    return min(n * n + 2 * n, 400) + 12


@kernel
def padded(length: int) -> int:
    """A loop over so many floats takes whole vectors, and so has no slow end."""
    return (length + 7) // 8 * 8


@kernel
def usual_cost(problem: FloatProblem, bound: float) -> float:
    """Roughly what is at stake on one item. Most regrets are zero, so the offset counts too."""
    n, m = problem.cost.shape
    return max(bound + problem.offset / n, 1e-3) / m


@kernel
def with_item(rest: float, removed: float, weight: float, removal: int) -> tuple[float, float]:
    """A bundle's rest and removed weight after one more item. It only adds, so nothing cancels."""
    if removal == NO_REMOVAL:
        return rest + weight, 0.0
    if removal == LIGHTEST_NONZERO and weight == 0:
        return rest, removed
    if removed == NOTHING:
        return rest, weight
    if removal == HEAVIEST:
        # Safeguard: a rest is never a difference, in which a huge item would swallow its digits.
        return rest + min(weight, removed), max(weight, removed)
    return rest + max(weight, removed), min(weight, removed)


@kernel
def removal_key(weight: float, removal: int) -> float:
    """The removed item is the one of least key, and weighs the key's absolute value."""
    if removal == NO_REMOVAL:
        return 0.0
    if removal == LIGHTEST_NONZERO and weight == 0:
        return NO_KEY
    if removal == HEAVIEST:
        return -weight
    return weight


@kernel
def copy(source: Array, target: Array) -> None:
    """Assigning to a slice would need reference counting."""
    for k in range(len(source)):
        target[k] = source[k]


@kernel
def clear(table: Array) -> None:
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            table[row, column] = 0.0


@kernel
def add_times(times: float, source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] += times * source[k]
