"""One agent's best bundle at given item prices: a knapsack with a floor and a cap on the rest.

An item's *value* is its cost less its price, so less is better. The search is depth first, adds
items in rising order of value per weight, and prunes by Dantzig's fractional bound. Where her
load has a curve, that counts too, and the bound takes one of its tangents.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, inlined, kernel, record
from chorebench.solvers.methods.kernels.curves import curve_at, slope_at
from chorebench.solvers.methods.kernels.problem import (
    HEAVIEST,
    NO_REMOVAL,
    NOTHING,
    Array,
    Record,
    with_item,
)
from chorebench.solvers.methods.kernels.recurrence import END_OF_BUNDLE, Recurrence, new_recurrence

ITEM = record(
    item=np.int64,
    weight=float,
    value=float,
    weight_before=float,  # of all earlier items together
    value_before=float,
    heaviest_from=float,  # the largest weight from this item on
)
# A bundle so far, and the position of the item that was added last.
PARTIAL = record(load=float, rest=float, removed=float, value=float, last=np.int64)
# What a bundle must keep to. Each limit is already rounded outward.
LIMITS = record(
    least_load=float,
    most_load=float,
    most_rest=float,
    most_added=float,  # items
    rounding=float,  # above the error of a difference of two running sums of weights
)
MAX_STEPS = 600  # past this, another node of the tree is worth more than this knapsack's optimum


class Knapsack(NamedTuple):
    items: Array  # in rising order of value per weight, and one more entry for the sums of all
    stack: Array  # entry 0 is the bundle to start from
    limits: Array  # one record
    chosen: Array  # the items that the best bundle adds, up to END_OF_BUNDLE
    recurrence: Recurrence  # the other way to solve it; see `tabled`


@allocator
def new_knapsack(m: int, cells: int) -> Knapsack:
    return Knapsack(
        items=np.empty(m + 1, ITEM),
        stack=np.zeros(m + 2, PARTIAL),
        limits=np.empty(1, LIMITS),
        chosen=np.empty(m + 1, np.int64),
        recurrence=new_recurrence(m, cells),
    )


@kernel
def best_bundle(
    knapsack: Knapsack, size: int, removal: int, enough: float, most_steps: int
) -> tuple[float, int]:
    """A lower bound on the least value, or ``enough`` if that is smaller; and the steps taken.

    The bound is the least value itself unless the steps run out.
    """
    items = knapsack.items
    stack = knapsack.stack
    limits = knapsack.limits[0]
    curve = knapsack.recurrence.curve[0]
    gainful = _accumulate(items, size)
    best = enough
    knapsack.chosen[0] = END_OF_BUNDLE
    if stack[0].load >= limits.least_load:
        best = min(best, stack[0].value + curve_at(curve, stack[0].load))
    depth = 0
    position = 0  # of the item to try next
    steps = 0
    while depth >= 0:
        now = stack[depth]
        promise = np.inf
        if depth < limits.most_added:
            promise = _fractional_bound(items, size, gainful, position, now, limits, removal, curve)
        if promise >= best:
            position = now.last + 1
            depth -= 1
            continue
        steps += 1
        if steps > most_steps:
            at_the_root = _fractional_bound(
                items, size, gainful, 0, stack[0], limits, removal, curve
            )
            # Safeguard: a knapsack that is cut short gives its fractional bound.
            return min(best, at_the_root), steps

        weight = items[position].weight
        load = now.load + weight
        rest, removed = with_item(now.rest, now.removed, weight, removal)
        if rest <= limits.most_rest and load <= limits.most_load:
            depth += 1
            grown = stack[depth]
            grown.load = load
            grown.rest = rest
            grown.removed = removed
            grown.value = now.value + items[position].value
            grown.last = position
            may_be_best = grown.value < best and load >= limits.least_load
            value = grown.value + curve_at(curve, load) if may_be_best else np.inf
            if value < best:
                best = value
                for k in range(depth):
                    knapsack.chosen[k] = items[stack[k + 1].last].item
                knapsack.chosen[depth] = END_OF_BUNDLE
        position += 1
    return best, steps


@kernel
def _accumulate(items: Array, size: int) -> int:
    """Fill in the running sums, and count the *gainful* items, whose value is negative."""
    gainful = 0
    weight = 0.0
    value = 0.0
    heaviest = 0.0
    for k in range(size):
        items[k].weight_before = weight
        items[k].value_before = value
        weight += items[k].weight
        value += items[k].value
        if items[k].value < 0:
            gainful += 1
        from_the_end = items[size - 1 - k]
        heaviest = max(heaviest, from_the_end.weight)
        from_the_end.heaviest_from = heaviest
    items[size].weight_before = weight
    items[size].value_before = value
    return gainful


@kernel
def _fractional_bound(
    items: Array,
    size: int,
    gainful: int,
    first: int,
    now: Record,
    limits: Record,
    removal: int,
    curve: Record,
) -> float:
    """A lower bound on the value if the bundle gets one or more of the items from ``first`` on."""
    if first >= size:
        return np.inf
    # The cap on the rest is one on the load too, since the removed item weighs at most this.
    removed = 0.0 if removal == NO_REMOVAL else items[first].heaviest_from
    if now.removed != NOTHING:
        removed = max(removed, now.removed) if removal == HEAVIEST else min(removed, now.removed)
    most_load = max(now.load, min(limits.most_load, limits.most_rest + removed))

    # Items are taken in order, so the running sum of the weights must end between these two.
    shift = items[first].weight_before - now.load
    least = shift + limits.least_load - limits.rounding
    most = shift + most_load + limits.rounding
    if least > min(most, items[size].weight_before):
        return np.inf

    base = now.value - items[first].value_before
    k = max(first, gainful)
    slope = 0.0  # What each unit of the running sum adds, by a tangent of the curve.
    if curve.bend > 0:
        touch = _best_load(items, size, first, shift, curve)
        touch = max(min(max(touch, least - shift), most - shift), curve.least_load)
        slope = slope_at(curve, touch)
        base += curve_at(curve, touch) - slope * (touch + shift)
        # Safeguard: a tangent is lowered by all that rounding can amount to.
        base -= abs(slope) * (limits.rounding + curve.margin * touch)
        k = first
        while k < size and items[k].value + slope * items[k].weight < 0:
            k += 1

    # It is best to take just the gainful items. If they do not fit, item k is taken in part.
    if items[k].weight_before > most:
        target = most
        k = first
        while items[k + 1].weight_before <= most:
            k += 1
    elif items[k].weight_before < least:
        target = least
        while items[k + 1].weight_before < least:
            k += 1
    else:
        return base + items[k].value_before + slope * items[k].weight_before
    part = (target - items[k].weight_before) / (items[k + 1].weight_before - items[k].weight_before)
    return base + items[k].value_before + part * items[k].value + slope * target


@inlined
def _best_load(items: Array, size: int, first: int, shift: float, curve: Record) -> float:
    """The load at which to stop, if items could be taken in part and no limit mattered."""
    for k in range(first, size):
        entry = items[k]
        load_with_it = max(items[k + 1].weight_before - shift, curve.least_load)
        if entry.value + slope_at(curve, load_with_it) * entry.weight > 0:
            load_without_it = entry.weight_before - shift
            if entry.weight == 0:
                return float(load_without_it)
            # At this load the curve's slope just pays for the item's value.
            inverse = 1 / curve.centre + entry.value / entry.weight / curve.bend
            return float(max(load_without_it, 1 / max(inverse, 1 / load_with_it)))
    return float(items[size].weight_before - shift)
