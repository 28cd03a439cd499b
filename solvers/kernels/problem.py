"""The problem as kernels see it, and the outward rounding that keeps floats on the safe side."""

import math
from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import kernel

Array = np.ndarray[Any, Any]

EQUITY, OWN_ENVY, OTHERS_ENVY, OWN_CAP, OUTSIDE_CAP = range(5)  # see `models.problem.Form`
NO_ENVY = -1
COSTLIEST, CHEAPEST, CHEAPEST_NONZERO, NO_REMOVAL = range(4)
# An agent's terms: her share, with a mean of 1; her fewest and most items; her most rest; her most
# and least load; and the least that her load must be with the removed one of the others' items.
SHARE, FEWEST, MOST, MOST_REST, MOST_LOAD, LEAST_LOAD, LEAST_WITH_ONE = range(7)
LOW, HIGH = 0, 1  # the two ends of a limit

# Positive costs are raised to SMALLEST, so that they never underflow; DUST covers that change.
SMALLEST = 1e-200
DUST = 1e-190
MAX_MAGNITUDE = 1e100  # of the terms of a bound; past it, one may have overflowed
NO_KEY = 9.0  # above that of any item that can be removed
NOTHING = -1.0  # the removed item of a bundle that has none

# The `control` array. Another thread may set STOP. WORK counts steps of a nanosecond or two, so
# that a budget ends a run at the same point every time.
STOP, BUDGET, WORK, NODES = range(4)


class FloatProblem(NamedTuple):
    """A `models.problem.Problem`, rounded. Each copy of an item is an item here."""

    cost: Array  # the objective, [agent, item]
    weight: Array  # what loads and rests add up; for chores it is the objective too
    grain: Array  # how many of each agent's whole weights make 1; 0 if too many to round loads to
    allowed: Array  # [agent, item], by the rules
    terms: Array  # [term, agent]
    # Each item's groups and each group's items, as lists in one array. It starts with the position
    # of every list, the items' first, and with the end of the last.
    group_links: Array
    group_limits: Array  # [group, LOW or HIGH, agent]
    form: int  # these two are of the leading condition
    removal: int
    envy: int  # the form of envy that is ruled out under that removal, or NO_ENVY
    sign: float  # the objective is the offset plus this times the sum of the loads
    offset: float
    step: float  # two unequal objectives differ by at least this
    margin: float  # above the relative error of any sum that a kernel forms


@kernel
def max_rows(n: int) -> int:
    """How many rows of the linear relaxation may be tight at once: a pivot costs their square."""
    return min(n * n + 2 * n, 6 * n, 300) + 12


def margin_for(n: int, m: int) -> float:
    return (m + n + max_rows(n) + 16) * 2.0**-50


@kernel
def usual_cost(problem: FloatProblem, bound: float) -> float:
    """Roughly what an item is at stake for. The regrets of goods are mostly zero."""
    n, m = problem.cost.shape
    return max(bound + problem.offset / n, 1e-3) / m


@kernel
def above(value: float, margin: float) -> float:
    """A number that is surely not below the true value of a computed sum of non-negatives."""
    return value * (1 + margin) + DUST


@kernel
def below(value: float, margin: float) -> float:
    return value * (1 - margin) - DUST


@kernel
def at_least(least: float, factor: float, margin: float) -> float:
    """A lower limit times a share, or a ratio of two. A factor of 1 is exact."""
    return least if factor == 1 else below(least * factor, margin)


@kernel
def at_most(most: float, factor: float, margin: float) -> float:
    return most if factor == 1 else above(most * factor, margin)


@kernel
def round_up(least: float, grain: float, margin: float) -> float:
    """Strengthen a lower limit on a load that is a multiple of 1 / grain."""
    if grain == 0:
        return least
    return max(least, below(math.ceil(below(least * grain, margin)) / grain, margin))


@kernel
def round_down(most: float, grain: float, margin: float) -> float:
    if grain == 0:
        return most
    return min(most, above(math.floor(above(most * grain, margin)) / grain, margin))


@kernel
def with_item(rest: float, removed: float, cost: float, removal: int) -> tuple[float, float]:
    """A bundle's rest and removed item after one more item; by sums alone, so nothing cancels."""
    if removal == NO_REMOVAL:
        return rest + cost, 0.0
    if removal == CHEAPEST_NONZERO and cost == 0:
        return rest, removed
    if removed == NOTHING:
        return rest, cost
    if removal == COSTLIEST:
        return rest + min(cost, removed), max(cost, removed)
    return rest + max(cost, removed), min(cost, removed)


@kernel
def removal_key(weight: float, removal: int) -> float:
    """The removed item is the one of least key, and weighs the key's absolute value."""
    if removal == NO_REMOVAL:
        return 0.0
    if removal == CHEAPEST_NONZERO and weight == 0:
        return NO_KEY
    return -weight if removal == COSTLIEST else weight


@kernel
def copy(source: Array, target: Array) -> None:
    """Assigning to a slice would need reference counting."""
    for k in range(len(source)):
        target[k] = source[k]
