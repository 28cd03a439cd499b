"""One agent's best bundle at given item prices: a knapsack with a floor and a cap on the rest."""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.problem import (
    HEAVIEST,
    NO_REMOVAL,
    NOTHING,
    Array,
    with_item,
)
from chorebench.solvers.methods.kernels.recurrence import Recurrence, new_recurrence

# Items stand in rising order of value per weight. "before" fields sum over the earlier items.
ITEM = record(
    item=np.int64,
    weight=float,
    value=float,
    weight_before=float,
    value_before=float,
    top_after=float,
)
# A bundle so far, and the position of the item that was added last.
PARTIAL = record(load=float, rest=float, removed=float, value=float, last=np.int64)
FLOOR, CEILING, REST_CAP, ROUNDING, MOST_ADDED = range(5)
MAX_STEPS = 600  # past this, another node of the tree is worth more than this knapsack's optimum


class Knapsack(NamedTuple):
    items: Array
    stack: Array  # entry 0 is the bundle to start from
    window: Array  # indexed by FLOOR to MOST_ADDED, each already rounded outward
    chosen: Array  # the items that the best bundle adds, up to a -1
    recurrence: Recurrence


@allocator
def new_knapsack(m: int, cells: int) -> Knapsack:
    return Knapsack(
        np.empty(m + 1, ITEM),
        np.zeros(m + 2, PARTIAL),
        np.empty(5),
        np.empty(m + 1, np.int64),
        new_recurrence(m, cells),
    )


@kernel
def best_bundle(
    sack: Knapsack, size: int, removal: int, enough: float, most_steps: int
) -> tuple[float, int]:
    """A lower bound on the least value, or ``enough`` if that is smaller; and the steps taken.

    The bound is the least value itself unless the steps run out.
    """
    items, stack, window = sack.items, sack.stack, sack.window
    gainful = _accumulate(items, size)
    best, depth, position, steps = enough, 0, 0, 0
    sack.chosen[0] = -1
    if stack[0].load >= window[FLOOR]:
        best = min(best, stack[0].value)
    while depth >= 0:
        now = stack[depth]
        full = depth >= window[MOST_ADDED]
        if full or _least_value(items, size, gainful, position, now, window, removal) >= best:
            position, depth = now.last + 1, depth - 1
            continue
        steps += 1
        if steps > most_steps:
            # Safeguard: a knapsack that is cut short gives its fractional bound.
            return min(
                best, _least_value(items, size, gainful, 0, stack[0], window, removal)
            ), steps
        weight = items[position].weight
        rest, removed = with_item(now.rest, now.removed, weight, removal)
        if rest <= window[REST_CAP] and now.load + weight <= window[CEILING]:
            depth += 1
            grown = stack[depth]
            grown.load, grown.rest, grown.removed = now.load + weight, rest, removed
            grown.value, grown.last = now.value + items[position].value, position
            if grown.value < best and grown.load >= window[FLOOR]:
                best, sack.chosen[depth] = grown.value, -1
                for k in range(depth):
                    sack.chosen[k] = items[stack[k + 1].last].item
        position += 1
    return best, steps


@kernel
def _accumulate(items: Array, size: int) -> int:
    """Fill in the running sums, and count the items of negative value."""
    gainful, weight, value, top = 0, 0.0, 0.0, 0.0
    for k in range(size):
        items[k].weight_before, items[k].value_before = weight, value
        weight += items[k].weight
        value += items[k].value
        gainful += items[k].value < 0
        top = max(top, items[size - 1 - k].weight)
        items[size - 1 - k].top_after = top
    items[size].weight_before, items[size].value_before = weight, value
    return gainful


@kernel
def _least_value(
    items: Array, size: int, gainful: int, first: int, now: Any, window: Array, removal: int
) -> float:
    """The fractional bound on adding one or more of the items from ``first`` on."""
    if first >= size:
        return np.inf
    removed = items[first].top_after * (removal != NO_REMOVAL)
    if now.removed != NOTHING:
        removed = max(removed, now.removed) if removal == HEAVIEST else min(removed, now.removed)
    start = items[first].weight_before - now.load
    most = max(now.load, min(window[CEILING], window[REST_CAP] + removed))
    least, most = start + window[FLOOR] - window[ROUNDING], start + most + window[ROUNDING]
    if least > min(most, items[size].weight_before):
        return np.inf
    k, base = max(first, gainful), now.value - items[first].value_before
    if items[k].weight_before > most:
        k, target = first, most
        while items[k + 1].weight_before <= most:
            k += 1
    elif items[k].weight_before < least:
        target = least
        while items[k + 1].weight_before < least:
            k += 1
    else:
        return base + items[k].value_before
    part = (target - items[k].weight_before) / (items[k + 1].weight_before - items[k].weight_before)
    return base + items[k].value_before + part * items[k].value
