"""Outward rounding, which keeps floats on the safe side of the exact numbers they stand for."""

import math

from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.problem import max_rows

# Positive numbers are raised to SMALLEST, so that they never underflow. DUST covers that change.
SMALLEST = 1e-200
DUST = 1e-190
MAX_MAGNITUDE = 1e100  # of the terms of a bound; past it, one may have overflowed


def margin_for(n: int, m: int) -> float:
    """Eight times the relative error of the longest sum that a kernel forms."""
    # Safeguard: the margin grows with the length of a sum.
    return (m + n + max_rows(n) + 16) * 2.0**-50


@kernel
def above(value: float, margin: float) -> float:
    """A number that is surely not below the true value of a computed sum of non-negatives."""
    # Safeguard: rounding up allows for tiny numbers that were raised.
    return value * (1 + margin) + DUST


@kernel
def below(value: float, margin: float) -> float:
    """Likewise, one that is surely not above it."""
    # Safeguard: rounding down allows for tiny numbers that were raised.
    return value * (1 - margin) - DUST


@kernel
def at_least(least: float, factor: float, margin: float) -> float:
    """A lower limit times a share, or a ratio of two. A factor of 1 is exact."""
    if factor == 1:
        return least
    # Safeguard: a lower limit times a share is rounded down.
    return below(least * factor, margin)


@kernel
def at_most(most: float, factor: float, margin: float) -> float:
    """Likewise for an upper limit."""
    if factor == 1:
        return most
    # Safeguard: an upper limit times a share is rounded up.
    return above(most * factor, margin)


@kernel
def rest_allowed(most_load: float, factor: float, slack: float, margin: float) -> float:
    """The most rest that a condition allows against a load of at most this. Both are per share."""
    if factor == 1 and slack == 0:
        return most_load
    # Safeguard: the rest that a condition allows is rounded up.
    return above(factor * most_load + slack, margin)


@kernel
def load_needed(least_rest: float, factor: float, slack: float, margin: float) -> float:
    """The least load that a condition needs against a rest of at least this. Both are per share."""
    if factor == 1 and slack == 0:
        return least_rest
    # Safeguard: a slack is rounded up before it is taken off.
    spare = least_rest - above(slack, margin)
    # Safeguard: the load that a condition needs is rounded down.
    return below(max(spare, 0.0) / factor, margin)


@kernel
def round_up(least: float, grain: float, margin: float) -> float:
    """Strengthen a lower limit on a load that is a multiple of 1 / grain."""
    if grain == 0:
        return least
    units = math.ceil(below(least * grain, margin))
    # Safeguard: a whole number of weights is rounded down as a float.
    return max(least, below(units / grain, margin))


@kernel
def round_down(most: float, grain: float, margin: float) -> float:
    """Likewise for an upper limit, which is at most a few times 1."""
    if grain == 0:
        return most
    units = math.floor(above(most * grain, margin))
    # Safeguard: a whole number of weights is rounded up as a float.
    return min(most, above(units / grain, margin))
