"""Splitting items into n bundles so that each sum is at most, or at least, a given size.

These are the problems of bin packing and bin covering. Both are solved exactly by bin completion:
the bundle of the largest item is completed in every way worth trying, and the rest is split anew.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

Weights = tuple[int, ...]  # They are positive, and the largest comes first.
Tick = Callable[[], None]  # It is called often, and may raise an exception to end a long search.

MAX_BITS = 1 << 26  # With a larger table of subset sums, a plain search is quicker.
MAX_DEAD_ENDS = 1_000_000


def packing(costs: Weights, n: int, size: int, tick: Tick) -> list[int] | None:
    """The sums of at most n bundles, none of them above the size; or None if there are none."""

    def completions(items: Weights, bundles: int) -> Iterator[Weights]:
        return _left_after_filling(items, bundles, size, tick)

    def is_last_bundle(items: Weights, _bundles: int) -> bool:
        return sum(items) <= size

    return _split(costs, n, completions, is_last_bundle)


def covering(values: Weights, n: int, size: int, tick: Tick) -> list[int] | None:
    """The sums of n bundles, none of them below the size; or None if there are none."""

    def completions(items: Weights, bundles: int) -> Iterator[Weights]:
        return _left_after_covering(items, bundles, size, tick)

    def is_last_bundle(items: Weights, bundles: int) -> bool:
        return bundles <= 1 and sum(items) >= size

    return _split(values, n, completions, is_last_bundle)


class _BundleChoice(NamedTuple):
    """One bundle of the search: the items that it chooses from, and its choices yet to be tried."""

    items: Weights
    completions: Iterator[Weights]


def _split(
    items: Weights,
    n: int,
    completions: Callable[[Weights, int], Iterator[Weights]],
    is_last_bundle: Callable[[Weights, int], bool],
) -> list[int] | None:
    """A depth-first search. Both functions take some items, and how many bundles these must make.

    ``completions`` yields what is left of the items after each choice of one bundle.
    """
    dead_ends: set[tuple[Weights, int]] = set()
    levels = [_BundleChoice(items, completions(items, n))]
    while levels:
        left = next(levels[-1].completions, None)
        bundles_to_come = n - len(levels)
        if left is None:
            failed = levels.pop()
            if len(dead_ends) < MAX_DEAD_ENDS:
                dead_ends.add((failed.items, bundles_to_come + 1))
        elif is_last_bundle(left, bundles_to_come):
            totals = [sum(level.items) for level in levels] + [sum(left), 0]
            return [before - after for before, after in pairwise(totals)]
        elif (left, bundles_to_come) not in dead_ends:
            levels.append(_BundleChoice(left, completions(left, bundles_to_come)))
    return None


def _left_after_filling(costs: Weights, bundles: int, size: int, tick: Tick) -> Iterator[Weights]:
    """What is left after each way to fill the costliest item's bundle that no other way beats.

    A way is beaten if an item that it passes over would fit as well, or in place of a smaller one.
    So passing an item over lowers the room that may stay empty, which is called the waste.
    """
    count = len(costs)
    spare = bundles * size - sum(costs)
    totals = _suffix_totals(costs)
    subset_sums = _suffix_subset_sums(costs, size)
    # This is the innermost loop, so its entries are plain tuples, which are quicker than records.
    stack: list[tuple[int, int, int, tuple[int, ...]]] = [(1, size - costs[0], spare, (0,))]
    while stack:
        tick()
        item, room, waste, taken = stack.pop()
        while item < count and costs[item] > room:
            item += 1
        least = max(room - waste, 0)
        if waste < 0 or totals[item] < least:
            continue
        if subset_sums and not _has_bit_between(subset_sums[item], least, room):
            continue
        if item == count:
            yield _without(costs, taken)
            continue
        cost = costs[item]
        # Either this item is passed over, with all that equal it; or it is taken.
        stack.append((_next_smaller(costs, item), room, min(waste, cost - 1), taken))
        if taken[-1] != item - 1:
            waste = min(waste, costs[item - 1] - cost - 1)
        stack.append((item + 1, room - cost, waste, (*taken, item)))


def _left_after_covering(values: Weights, bundles: int, size: int, tick: Tick) -> Iterator[Weights]:
    """What is left after each way to bring the most valuable item's bundle just up to the size."""
    count = len(values)
    spare = sum(values) - bundles * size  # The bundle may pass the size by this much.
    if spare < 0:
        return
    totals = _suffix_totals(values)
    subset_sums = _suffix_subset_sums(values, size + spare)
    # This is the innermost loop, so its entries are plain tuples, which are quicker than records.
    stack: list[tuple[int, int, tuple[int, ...]]] = [(1, size - values[0], (0,))]
    while stack:
        tick()
        item, lack, taken = stack.pop()
        if lack <= 0:
            if -lack <= spare:
                yield _without(values, taken)
            continue
        if totals[item] < lack:
            continue
        if subset_sums and not _has_bit_between(subset_sums[item], lack, lack + spare):
            continue
        # Of the items that would each be enough, only the least valuable needs to be tried.
        while item + 1 < count and values[item + 1] >= lack:
            item += 1
        # Either this item is passed over, with all that equal it; or it is taken.
        stack.append((_next_smaller(values, item), lack, taken))
        stack.append((item + 1, lack - values[item], (*taken, item)))


def _suffix_totals(weights: Weights) -> list[int]:
    """Entry k is the total of the items from k on."""
    totals = [0] * (len(weights) + 1)
    for item in reversed(range(len(weights))):
        totals[item] = totals[item + 1] + weights[item]
    return totals


def _suffix_subset_sums(weights: Weights, most: int) -> list[int] | None:
    """In entry k, bit s says whether some items from k on sum to s, for k >= 1 and s <= most.

    None if those bits would be too many.
    """
    count = len(weights)
    if most * count > MAX_BITS:
        return None
    up_to_the_most = (1 << (most + 1)) - 1
    subset_sums = [1] * (count + 1)
    for item in reversed(range(1, count)):
        without_it = subset_sums[item + 1]
        with_it = without_it << weights[item]
        subset_sums[item] = (without_it | with_it) & up_to_the_most
    return subset_sums


def _has_bit_between(bits: int, lowest: int, highest: int) -> bool:
    width = highest - lowest + 1
    return (bits >> lowest) & ((1 << width) - 1) != 0


def _next_smaller(weights: Weights, item: int) -> int:
    """The first item that weighs less than this one, or the number of items if there is none."""
    following = item + 1
    while following < len(weights) and weights[following] == weights[item]:
        following += 1
    return following


def _without(weights: Weights, taken: tuple[int, ...]) -> Weights:
    return tuple(weight for item, weight in enumerate(weights) if item not in taken)
