"""The problem as kernels see it, and the outward rounding that keeps floats on the safe side."""

import math
from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel

Array = np.ndarray[Any, Any]

EQUITY, ENVY, SHARE = range(3)
COSTLIEST, CHEAPEST, CHEAPEST_NONZERO = range(3)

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
    yardstick: int
    removal: int
    margin: float  # above the relative error of any sum that a kernel forms


@kernel
def max_rows(n: int) -> int:
    """How many rows of the linear relaxation may be tight at once: a pivot costs their square."""
    return min(n * n + 2 * n, 6 * n, 300) + 12


@allocator
def new_problem(cost: Array, grain: Array, yardstick: int, removal: int) -> Problem:
    n, m = cost.shape
    return Problem(cost, grain, yardstick, removal, (m + n + max_rows(n) + 16) * 2.0**-50)


@kernel
def above(value: float, margin: float) -> float:
    """A number that is surely not below the true value of a computed sum of non-negatives."""
    return value * (1 + margin) + DUST


@kernel
def below(value: float, margin: float) -> float:
    return value * (1 - margin) - DUST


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
