"""The problem as kernels see it, and the outward rounding that keeps floats on the safe side."""

import math
from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel

Array = np.ndarray[Any, Any]

EQUITY, ENVY, CAP = range(3)
COSTLIEST, CHEAPEST, CHEAPEST_NONZERO, NO_REMOVAL = range(4)  # the last is for exact tests alone
# An agent's terms: her share, with a mean of 1; her fewest and most items; her most rest and load.
SHARE, FEWEST, MOST, MOST_REST, MOST_LOAD = range(5)

# Positive costs are raised to SMALLEST, so that they never underflow; DUST covers that change.
SMALLEST = 1e-200
DUST = 1e-190
MAX_MAGNITUDE = 1e100  # of the terms of a bound; past it, one may have overflowed
NOTHING = -1.0  # the removed item of a bundle that has none

# The `control` array. Another thread may set STOP. WORK counts steps of a nanosecond or two, so
# that a budget ends a run at the same point every time.
STOP, BUDGET, WORK, NODES = range(4)


class Problem(NamedTuple):
    cost: Array  # normalised and rounded, [agent, item]
    grain: Array  # each agent's integer total, or 0 where it is too large to round loads to
    allowed: Array  # [agent, item], by the rules
    terms: Array  # [term, agent], rounded
    yardstick: int  # these two are of the criterion's leading part
    removal: int
    envy: bool  # whether a rest under that removal must cause no envy
    margin: float  # above the relative error of any sum that a kernel forms


@kernel
def max_rows(n: int) -> int:
    """How many rows of the linear relaxation may be tight at once: a pivot costs their square."""
    return min(n * n + 2 * n, 6 * n, 300) + 12


@allocator
def new_problem(encoded: Any) -> Problem:
    cost, grain, allowed, terms, yardstick, removal, envy = encoded[:7]
    n, m = cost.shape
    margin = (m + n + max_rows(n) + 16) * 2.0**-50
    return Problem(cost, grain, allowed, terms, yardstick, removal, envy, margin)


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
    if removal == CHEAPEST_NONZERO and cost == 0:
        return rest, removed
    if removed == NOTHING:
        return rest, cost
    if removal == COSTLIEST:
        return rest + min(cost, removed), max(cost, removed)
    return rest + max(cost, removed), min(cost, removed)


@kernel
def copy(source: Array, target: Array) -> None:
    """Assigning to a slice would need reference counting."""
    for k in range(len(source)):
        target[k] = source[k]
