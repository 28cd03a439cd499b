"""One agent's best bundle by a dynamic program over whole weights, in 32-bit integers.

Items stand in an order in which a bundle's last item is the one that the criterion removes, so
the weight before that item is the rest. ``table[k][w]`` is the least value that the items from k on
can add to a weight of w. Where items are counted, each k has a *layer* for each number so far.

She may hold some items already. A bundle *ends* with an item that becomes her removed one, and it
*stops* if it adds only items that leave her removed one as it is. Either way, her curve at its
weight is then added to its value.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, inlined, kernel, record
from chorebench.solvers.methods.kernels.curves import curve_at
from chorebench.solvers.methods.kernels.problem import CURVE, Array, Record

ENTRY = record(
    item=np.int64,
    weight=np.int64,
    value=float,
    whole=np.int32,  # the value in the window's units, rounded down
    if_taken=float,  # the least value of a bundle with this item; see `price_each_item`
    if_left=float,
    lightest_before=np.int64,  # the least weight of the earlier items
    heaviest_from=np.int64,  # the largest weight from this item on
)
# Which bundles fit. Weights and numbers are those that are added to what she holds.
WINDOW = record(
    least=np.int64,  # weight in all
    most=np.int64,
    most_if_kept=np.int64,  # if the bundle stops, so that her removed item stays the same
    most_before_removed=np.int64,  # if it ends, before its last item
    first_removable=np.int64,  # a bundle can end with any item from this one on
    size=np.int64,  # the number of entries
    held=np.int64,  # the weight that she holds, which only a curve reads
    unit=float,  # of the values in the table
    # These three are 0 unless items are counted.
    layer_step=np.int64,  # 1: taking an item leads to the next layer
    fewest=np.int64,
    last_layer=np.int64,
)
VALUE_BITS = 27  # of all values together, so that two of NONE and both signs fit 32 bits
NONE = 2**29  # the value where no bundle fits; with values added, it stays above half of this
END_OF_BUNDLE = -1  # in a list of items


class Recurrence(NamedTuple):
    entries: Array
    window: Array  # one record
    table: Array  # [k, layer, weight], flattened; see `_row`
    reached: Array  # likewise, the least value of each weight among the earlier items
    curve: Array  # one record; its bend is 0 if she has none
    curve_by_weight: Array  # in the table's values, within the window


@allocator
def new_recurrence(m: int, cells: int) -> Recurrence:
    return Recurrence(
        entries=np.empty(m + 1, ENTRY),
        window=np.zeros(1, WINDOW),
        table=np.empty(cells, np.int32),
        reached=np.empty(cells, np.int32),
        curve=np.zeros(1, CURVE),
        curve_by_weight=np.empty(cells, np.int32),
    )


@kernel
def width(recurrence: Recurrence) -> int:
    """How many weights a row of the table has."""
    window = recurrence.window[0]
    return max(min(window.most_if_kept, window.most) + 1, 1)


@kernel
def _row(window: Record, span: int, k: int, layer: int) -> slice:
    """Where a row stands in a table of this width. Past the last layer it is empty."""
    start = (k * (window.last_layer + 1) + layer) * span
    length = span if layer <= window.last_layer else 0
    return slice(start, start + length)


@kernel
def may_stop(window: Record, weight: int, layer: int) -> bool:
    most = min(window.most, window.most_if_kept)
    return window.least <= weight <= most and layer >= window.fewest


@kernel
def endings(window: Record, k: int, weight: int, layer: int) -> tuple[int, int]:
    """The half-open range of weights at which a bundle can end with item k, of this weight."""
    has_its_count = window.fewest <= layer + window.layer_step <= window.last_layer
    if k < window.first_removable or not has_its_count:
        return 0, 0
    least = window.least - weight
    most = min(window.most_before_removed, window.most - weight)
    return max(least, 0), max(most + 1, 0)


@kernel
def least_value(recurrence: Recurrence, chosen: Array) -> float:
    """The best bundle's value, rounded down, or infinity. Its items go into ``chosen``."""
    _round_values(recurrence)
    _fill_table(recurrence)
    least = _in_floats(recurrence.table[0], recurrence.window[0].unit)
    count = 0
    if least < np.inf:
        count = _trace_back(recurrence, chosen)
    chosen[count] = END_OF_BUNDLE
    return least


@inlined
def _trace_back(recurrence: Recurrence, chosen: Array) -> int:
    """Read the best bundle off the table, and return how many items it has."""
    window = recurrence.window[0]
    table = recurrence.table
    span = width(recurrence)
    weight = 0
    layer = 0
    count = 0
    for k in range(window.size):
        value = table[_row(window, span, k, layer)][weight]
        can_stop = k == window.first_removable and may_stop(window, weight, layer)
        if can_stop and value == final_value(recurrence, weight):
            break
        if value == table[_row(window, span, k + 1, layer)][weight]:
            continue  # it does as well without this item
        entry = recurrence.entries[k]
        chosen[count] = entry.item
        count += 1
        low, high = endings(window, k, entry.weight, layer)
        can_end = low <= weight < high
        weight += entry.weight
        if can_end and value == entry.whole + final_value(recurrence, weight):
            break
        layer += window.layer_step
    return count


@kernel
def _in_floats(value: int, unit: float) -> float:
    return value * unit if value < NONE // 2 else np.inf


@kernel
def _round_values(recurrence: Recurrence) -> None:
    """Round the values down to multiples of a power of two, which floats multiply by exactly."""
    window = recurrence.window[0]
    entries = recurrence.entries
    total = 1e-30
    for k in range(window.size):
        total += abs(entries[k].value)
    curve = recurrence.curve[0]
    least = max(window.least, 0)
    if curve.bend > 0:  # It is highest at one end of the window.
        at_the_least = curve_at(curve, (window.held + least) * curve.least_load)
        total += max(at_the_least, curve_at(curve, (window.held + window.most) * curve.least_load))
    _, exponent = math.frexp(total)
    window.unit = 2.0 ** (exponent - VALUE_BITS)
    for k in range(window.size):
        # Safeguard: the values of the recurrence are rounded down.
        entries[k].whole = math.floor(entries[k].value / window.unit)
    if curve.bend > 0:
        per_unit = 1 / window.unit
        for weight in range(least, window.most + 1):
            height = curve_at(curve, (window.held + weight) * curve.least_load)
            recurrence.curve_by_weight[weight] = int(height * per_unit)


@kernel
def final_value(recurrence: Recurrence, weight: int) -> int:
    """What the curve adds to a bundle of this weight, which is within the window."""
    if recurrence.curve[0].bend == 0:
        return 0
    return int(recurrence.curve_by_weight[weight])


@kernel
def _finish(recurrence: Recurrence, row: Array, first_weight: int, value: Any) -> None:
    """Let the bundles of a row end or stop, with this much more value and these final weights."""
    if recurrence.curve[0].bend == 0:
        _lower(row, value)
    else:
        _merge(row, recurrence.curve_by_weight[first_weight:], value)


@kernel
def _least_finished(recurrence: Recurrence, row: Array, first_weight: int) -> Any:
    """The least value in a row of bundles that have these final weights."""
    if recurrence.curve[0].bend == 0:
        return _least(row)
    return _least_sum(row, recurrence.curve_by_weight[first_weight:])


@kernel
def _fill_table(recurrence: Recurrence) -> None:
    """Fill the rows from the last item to the first, each as far as the earlier items can weigh."""
    window = recurrence.window[0]
    entries = recurrence.entries
    _note_extreme_weights(entries, window.size)
    weight_before = 0
    for k in range(window.size):
        weight_before += entries[k].weight
    for k in range(window.size, -1, -1):
        if k < window.size:
            weight_before -= entries[k].weight
        for layer in range(min(k, window.last_layer) + 1):
            _fill_row(recurrence, k, layer, weight_before)


@inlined
def _note_extreme_weights(entries: Array, size: int) -> None:
    entries[0].lightest_before = 0
    lightest = entries[0].weight
    for k in range(size):
        lightest = min(lightest, entries[k].weight)
        entries[k + 1].lightest_before = lightest
    entries[size].heaviest_from = 0
    for k in range(size - 1, -1, -1):
        entries[k].heaviest_from = max(entries[k].weight, entries[k + 1].heaviest_from)


@inlined
def _fill_row(recurrence: Recurrence, k: int, layer: int, weight_before: int) -> None:
    """A bundle leaves item k, or takes it and goes on, or ends with it, or stops before it."""
    window = recurrence.window[0]
    table = recurrence.table
    span = width(recurrence)
    entry = recurrence.entries[k]
    row = table[_row(window, span, k, layer)][: weight_before + 1]

    # Cells that are of no use are not worked out. Those that the row before reads must say so.
    start = _first_useful(window, entry, layer) if k < window.size else len(row)
    first_read = 0
    if k > 0:
        earlier = recurrence.entries[k - 1]
        after_leaving = _first_useful(window, earlier, layer)
        after_taking = _first_useful(window, earlier, layer - 1) + earlier.weight
        first_read = min(after_leaving, after_taking)
    _clear(row[first_read:start])

    if k < window.size:
        left = table[_row(window, span, k + 1, layer)]
        taken = table[_row(window, span, k + 1, layer + window.layer_step)]
        _leave_or_take(row[start:], left[start:], taken[start + entry.weight :], entry.whole)
        low, high = endings(window, k, entry.weight, layer)
        _finish(recurrence, row[low:high], low + entry.weight, entry.whole)
    if k == window.first_removable and layer >= window.fewest:
        low = max(window.least, 0)
        high = max(min(window.most, window.most_if_kept) + 1, 0)
        _finish(recurrence, row[low:high], low, np.int32(0))


@kernel
def _first_useful(window: Record, entry: Record, layer: int) -> int:
    """The least weight that matters in a row. Only a count of items rules any out."""
    if window.layer_step == 0:
        return 0
    least_of_so_many = layer * entry.lightest_before
    most_to_come = (window.last_layer - layer) * entry.heaviest_from
    return max(least_of_so_many, window.least - most_to_come, 0)


@kernel
def price_each_item(recurrence: Recurrence) -> None:
    """After `least_value`: find the least value with each item, and without it.

    A forward pass keeps the least value at which the items before k reach each weight. The table
    has the best way to go on from there. Two sets of rows of ``reached`` take turns.
    """
    window = recurrence.window[0]
    table = recurrence.table
    span = width(recurrence)
    recurrence.reached[0] = 0
    weights = 1  # how many of them the earlier items can reach
    finished = NONE  # the best bundle that has ended or stopped before item k
    for k in range(window.size):
        entry = recurrence.entries[k]
        # These are the best bundles that end with item k, take it and go on, and leave it.
        ending = NONE
        going_on = NONE
        leaving = NONE
        for layer in range(min(k, window.last_layer) + 1):
            reached = recurrence.reached[_row(window, span, k % 2, layer)][:weights]
            if k == window.first_removable and layer >= window.fewest:
                low = max(window.least, 0)
                finished = min(finished, _least_finished(recurrence, reached[low:], low))
            low, high = endings(window, k, entry.weight, layer)
            before_ending = _least_finished(recurrence, reached[low:high], low + entry.weight)
            ending = min(ending, before_ending + entry.whole)
            start = _first_useful(window, entry, layer)
            taken = table[_row(window, span, k + 1, layer + window.layer_step)]
            after_taking = _least_sum(reached[start:], taken[start + entry.weight :])
            going_on = min(going_on, after_taking + entry.whole)
            left = table[_row(window, span, k + 1, layer)]
            leaving = min(leaving, _least_sum(reached[start:], left[start:]))
        entry.if_taken = _in_floats(min(ending, going_on), window.unit)
        entry.if_left = _in_floats(min(finished, leaving), window.unit)
        finished = min(finished, ending)
        weights = _reach_with_item(recurrence, k, weights)


@inlined
def _reach_with_item(recurrence: Recurrence, k: int, weights: int) -> int:
    """Take the forward pass past item k. Returns how many weights can then be reached."""
    window = recurrence.window[0]
    reached = recurrence.reached
    span = width(recurrence)
    entry = recurrence.entries[k]
    old = k % 2
    new = 1 - old
    new_weights = min(weights + entry.weight, span)
    for layer in range(min(k + 1, window.last_layer) + 1):
        _clear(reached[_row(window, span, new, layer)][:new_weights])
    for layer in range(min(k, window.last_layer) + 1):
        before = reached[_row(window, span, old, layer)][:weights]
        left = reached[_row(window, span, new, layer)]
        taken = reached[_row(window, span, new, layer + window.layer_step)]
        _merge(left, before, np.int32(0))
        _merge(taken[entry.weight : new_weights], before, entry.whole)
    return new_weights


# The loops over a row stand alone and stay in 32 bits, so that the compiler vectorises them.


@kernel
def _clear(row: Array) -> None:
    for w in range(len(row)):
        row[w] = NONE


@kernel
def _leave_or_take(row: Array, left: Array, taken: Array, value: int) -> None:
    """Past the end of ``taken``, the item does not fit."""
    both = min(len(row), len(taken))
    for w in range(both):
        row[w] = min(left[w], np.int32(taken[w] + value))
    rest_of_row = row[both:]
    rest_of_left = left[both:]
    for w in range(len(rest_of_row)):
        rest_of_row[w] = rest_of_left[w]


@kernel
def _lower(row: Array, value: Any) -> None:
    for w in range(len(row)):
        row[w] = min(row[w], value)


@kernel
def _merge(row: Array, other: Array, value: Any) -> None:
    for w in range(min(len(row), len(other))):
        row[w] = min(row[w], np.int32(other[w] + value))


@kernel
def _least(row: Array) -> Any:
    least = np.int32(NONE)
    for w in range(len(row)):
        least = min(least, row[w])
    return least


@kernel
def _least_sum(one: Array, other: Array) -> Any:
    least = np.int32(NONE)
    for w in range(min(len(one), len(other))):
        least = min(least, np.int32(one[w] + other[w]))
    return least
