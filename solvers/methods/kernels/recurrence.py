"""One agent's best bundle by a recurrence over whole weights, in 32-bit integers.

Items stand in an order in which a bundle's last item is the one that the criterion removes, so
the weight before that item is the rest. ``table[k][w]`` is the least value that the items from k on
can add to a weight of w. Where items are counted, each k has a *layer* for each number so far.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.problem import Array

ENTRY = record(
    item=np.int64,
    weight=np.int64,
    value=float,
    whole=np.int32,
    if_taken=float,
    if_left=float,
    lightest_before=np.int64,
    heaviest_from=np.int64,
)
# All in weight that is added to what she holds: the least and the most in all, the most if her
# removed item stays, and the most before a new one. The items from ``first_removable`` on would be.
WINDOW = record(
    **dict.fromkeys(("least", "most", "keeping", "replacing", "first_removable", "size"), np.int64),
    unit=float,
    **dict.fromkeys(
        ("counted", "fewest", "last_layer"), np.int64
    ),  # all 0 unless items are counted
)
VALUE_BITS = 27  # of all values together, so that two of NONE and both signs fit 32 bits
NONE = 2**29


class Recurrence(NamedTuple):
    entries: Array
    window: Array  # one record
    table: Array
    reached: Array  # the least value of each weight among the earlier items


@allocator
def new_recurrence(m: int, cells: int) -> Recurrence:
    table, reached = np.empty(cells, np.int32), np.empty(cells, np.int32)
    return Recurrence(np.empty(m + 1, ENTRY), np.zeros(1, WINDOW), table, reached)


@kernel
def width(recurrence: Recurrence) -> int:
    window = recurrence.window[0]
    return max(min(window.keeping, window.most) + 1, 1)


@kernel
def _layer(window: Any, span: int, k: int, layer: int) -> slice:
    """Empty past the last."""
    start = (k * (window.last_layer + 1) + layer) * span
    return slice(start, start + span * (layer <= window.last_layer))


@kernel
def least_value(recurrence: Recurrence, chosen: Array) -> float:
    """Rounded down; infinite if no bundle fits. Its items go into ``chosen``, up to a -1."""
    window, entries, span = recurrence.window[0], recurrence.entries, width(recurrence)
    _round_values(recurrence)
    _fill_table(recurrence)
    table, weight, count = recurrence.table, 0, 0
    for k in range(window.size if table[0] < NONE // 2 else 0):
        layer = count * window.counted
        value, entry = table[_layer(window, span, k, layer)][weight], entries[k]
        if k == window.first_removable and value == 0 and may_stop(window, weight, layer):
            break
        if value != table[_layer(window, span, k + 1, layer)][weight]:
            chosen[count] = entry.item
            count += 1
            low, high = endings(window, k, entry.weight, layer)
            if value == entry.whole and low <= weight < high:
                break
            weight += entry.weight
    chosen[count] = -1
    return _in_floats(table[0], window.unit)


@kernel
def _in_floats(value: int, unit: float) -> float:
    return value * unit if value < NONE // 2 else np.inf


@kernel
def _round_values(recurrence: Recurrence) -> None:
    """Down, to multiples of a power of two, which floats multiply by exactly."""
    window, entries, total = recurrence.window[0], recurrence.entries, 1e-30
    for k in range(window.size):
        total += abs(entries[k].value)
    window.unit = 2.0 ** (math.frexp(total)[1] - VALUE_BITS)
    for k in range(window.size):
        # Safeguard: the values of the recurrence are rounded down.
        entries[k].whole = math.floor(entries[k].value / window.unit)


@kernel
def may_stop(window: Any, weight: int, layer: int) -> bool:
    return window.least <= weight <= min(window.most, window.keeping) and layer >= window.fewest


@kernel
def endings(window: Any, k: int, weight: int, layer: int) -> tuple[int, int]:
    """The range of weights at which item k can be the last."""
    if (
        k < window.first_removable
        or not window.fewest <= layer + window.counted <= window.last_layer
    ):
        return 0, 0
    return max(window.least - weight, 0), max(min(window.replacing, window.most - weight) + 1, 0)


@kernel
def _fill_table(recurrence: Recurrence) -> None:
    window, entries, span = recurrence.window[0], recurrence.entries, width(recurrence)
    table, before, lightest = recurrence.table, 0, 0
    for k in range(window.size + 1):
        entries[k].lightest_before, entries[k].heaviest_from = lightest, 0
        if k < window.size:
            before += entries[k].weight
            lightest = min(lightest, entries[k].weight) if k else entries[k].weight
    for k in range(window.size - 1, -1, -1):
        entries[k].heaviest_from = max(entries[k].weight, entries[k + 1].heaviest_from)
    for k in range(window.size, -1, -1):
        entry = entries[k]
        before -= entry.weight if k < window.size else 0
        for layer in range(min(k, window.last_layer) + 1):
            row, read_from = table[_layer(window, span, k, layer)][: before + 1], 0
            start = _first_useful(window, entry, layer) if k < window.size else len(row)
            if k > 0:
                earlier = entries[k - 1]
                after_taking = _first_useful(window, earlier, layer - 1) + earlier.weight
                read_from = min(_first_useful(window, earlier, layer), after_taking)
            _clear(row[read_from:start])
            if k < window.size:
                left = table[_layer(window, span, k + 1, layer)]
                taken = table[_layer(window, span, k + 1, layer + window.counted)]
                _extend(row[start:], left[start:], taken[start + entry.weight :], entry.whole)
                low, high = endings(window, k, entry.weight, layer)
                _lower(row[low:high], entry.whole)
            if k == window.first_removable and layer >= window.fewest:
                most = max(min(window.most, window.keeping) + 1, 0)
                _lower(row[max(window.least, 0) : most], np.int32(0))


@kernel
def _first_useful(window: Any, entry: Any, layer: int) -> int:
    """Below this, so many items cannot weigh, or the items that are left cannot reach the least."""
    short = window.least - (window.last_layer - layer) * entry.heaviest_from
    return max(layer * entry.lightest_before, short, 0) * window.counted


@kernel
def _clear(row: Array) -> None:
    for w in range(len(row)):
        row[w] = NONE


@kernel
def _extend(row: Array, left: Array, taken: Array, value: int) -> None:
    both = min(len(row), len(taken))
    for w in range(both):
        row[w] = min(left[w], np.int32(taken[w] + value))
    row, left = row[both:], left[both:]
    for w in range(len(row)):
        row[w] = left[w]


@kernel
def _lower(row: Array, value: Any) -> None:
    for w in range(len(row)):
        row[w] = min(row[w], value)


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


@kernel
def price_each_item(recurrence: Recurrence) -> None:
    """After `least_value`: the least value with each item, and without it."""
    window, span = recurrence.window[0], width(recurrence)
    ended, count = NONE, 1  # the best bundle that ends before item k; how many weights are reached
    table, buffers = recurrence.table, recurrence.reached
    buffers[0] = 0
    for k in range(window.size):
        entry, layers = recurrence.entries[k], min(k, window.last_layer) + 1
        ending = going_on = left = NONE
        grown = min(count + entry.weight, span)
        for layer in range(min(k + 1, window.last_layer) + 1):
            _clear(buffers[_layer(window, span, 1 - k % 2, layer)][:grown])
        for layer in range(layers):
            reached, more = (
                buffers[_layer(window, span, k % 2, layer)][:count],
                layer + window.counted,
            )
            if k == window.first_removable and layer >= window.fewest:
                ended = min(ended, _least(reached[max(window.least, 0) :]))
            low, high = endings(window, k, entry.weight, layer)
            ending = min(ending, _least(reached[low:high]) + entry.whole)
            start = _first_useful(window, entry, layer)
            taken = table[_layer(window, span, k + 1, more)][start + entry.weight :]
            going_on = min(going_on, _least_sum(reached[start:], taken) + entry.whole)
            following = table[_layer(window, span, k + 1, layer)][start:]
            left = min(left, _least_sum(reached[start:], following))
            _merge(buffers[_layer(window, span, 1 - k % 2, layer)], reached, np.int32(0))
            shifted = buffers[_layer(window, span, 1 - k % 2, more)][entry.weight : grown]
            _merge(shifted, reached, entry.whole)
        entry.if_taken = _in_floats(min(ending, going_on), window.unit)
        entry.if_left = _in_floats(min(ended, left), window.unit)
        ended, count = min(ended, ending), grown


@kernel
def _merge(row: Array, other: Array, value: Any) -> None:
    for w in range(min(len(row), len(other))):
        row[w] = min(row[w], np.int32(other[w] + value))
