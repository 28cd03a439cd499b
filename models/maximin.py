"""Maximin shares, exactly: over all splits of one's numbers into n bundles, the best worst one."""

import heapq
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise

from chorebench.models.errors import InputError
from chorebench.models.instance import Instance

Costs = tuple[int, ...]  # positive, and falling
Tick = Callable[[], None]  # may raise, to end a long search
MAX_BITS = 1 << 26  # in one table of subset sums; past this, a plain search is quicker
MAX_KEPT = 20_000  # shares, and dead ends of one search
_known: dict[tuple[Costs, int, str], int] = {}


def maximin_shares(instance: Instance) -> list[Fraction]:
    """What each agent can make sure of, if she splits the items and then gets the worst bundle.

    The rules do not enter it. Finding it is NP-hard, and there is no time limit.

    Args:
        instance: The agents, the items and their costs or values.

    Returns:
        For each agent the least, over all splits into n bundles, of her costliest bundle; or for
        goods the most, over all splits, of her least valuable one.

    Raises:
        InputError: If the agents have unequal shares.

    Examples:
        >>> flat = cb.Instance([[1, 1, 2, 6], [2, 3, 4, 1]])
        >>> cb.maximin_shares(flat)
        [Fraction(3, 5), Fraction(1, 2)]
    """
    return [
        Fraction(share * factor, instance.denominator)
        for share, factor in zip(maximin_weights(instance), instance.factors)
    ]


def maximin_weights(instance: Instance, tick: Tick = lambda: None) -> list[int]:
    if "shares" in instance.ruled_by:
        raise InputError("maximin shares are not defined for unequal shares")
    if len(_known) > MAX_KEPT:
        _known.clear()
    keys = [
        (tuple(sorted(filter(None, row), reverse=True)), instance.n, instance.kind)
        for row in instance.weights
    ]
    for key in keys:
        if key not in _known:
            _known[key] = (_least_largest if key[2] == "chores" else _most_least)(*key[:2], tick)
    return [_known[key] for key in keys]


def _least_largest(costs: Costs, n: int, tick: Tick) -> int:
    if len(costs) <= n:
        return max(costs, default=0)
    # Of the k n + 1 costliest, some bundle has k + 1.
    crowded = (sum(costs[k * n - k : k * n + 1]) for k in range((len(costs) - 1) // n + 1))
    low, loads, step = max(-(-sum(costs) // n), *crowded), [0] * n, 0
    for cost in costs:
        heapq.heapreplace(loads, loads[0] + cost)
    high = max(loads)
    while low < high:  # the answer is mostly at the lower end
        size = min(low + step, (low + high - 1) // 2)
        if sums := _split(costs, n, partial(_fillings, size=size, tick=tick), size.__ge__, n):
            high = max(sums)
        else:
            low, step = size + 1, 2 * step + 1
    return low


def _most_least(values: Costs, n: int, tick: Tick) -> int:
    if len(values) < n:
        return 0
    # Some n - k bundles hold none of the k most valuable.
    high, loads, step = min(sum(values[k:]) // (n - k) for k in range(n)), [0] * n, 0
    for value in values:
        heapq.heapreplace(loads, loads[0] + value)
    low = loads[0]
    while low < high:  # the answer is mostly at the upper end
        size = max(high - step, (low + high + 2) // 2)
        if sums := _split(values, n, partial(_coverings, size=size, tick=tick), size.__le__, 1):
            low = min(sums)
        else:
            high, step = size - 1, 2 * step + 1
    return low


def _split(
    costs: Costs,
    n: int,
    fill: Callable[[Costs, int], Iterator[Costs]],
    fits: Callable[[int], bool],
    last: int,
) -> list[int]:
    """The sums of some split whose bundles all fit, or none. Bundles are filled in turn.

    What is left may be the final bundle once at most ``last`` bundles are to come.
    """
    dead: set[tuple[Costs, int]] = set()
    stack = [(costs, fill(costs, n))]
    while stack:
        left, bundles = next(stack[-1][1], None), n - len(stack)
        if left is None:
            failed = stack.pop()[0]
            if len(dead) < 50 * MAX_KEPT:
                dead.add((failed, bundles + 1))
        elif bundles <= last and fits(sum(left)):
            sums = [sum(each) for each, _ in stack] + [sum(left), 0]
            return [before - after for before, after in pairwise(sums)]
        elif (left, bundles) not in dead:
            stack.append((left, fill(left, bundles)))
    return []


def _subset_sums(costs: Costs, most: int) -> tuple[list[int], list[int]]:
    """For the items from each k >= 1 on: their total, and a bit for each sum up to the most that
    some of them have; no bits if they would be too many.
    """
    count = len(costs)
    sums, reached = [0] * (count + 1), [1] * (count + 1) if most * count <= MAX_BITS else []
    for k in range(count - 1, 0, -1):
        sums[k] = sums[k + 1] + costs[k]
        if reached:
            reached[k] = (reached[k + 1] | reached[k + 1] << costs[k]) & (2 << most) - 1
    return sums, reached


def _coverings(values: Costs, bundles: int, size: int, tick: Tick) -> Iterator[Costs]:
    """What is left after each way to bring the most valuable item's bundle just up to the size."""
    spare, count = sum(values) - bundles * size, len(values)
    if spare < 0:
        return
    sums, reached = _subset_sums(values, size + spare)
    # Each entry: the next item, what the bundle lacks, and the items taken.
    stack: list[tuple[int, int, tuple[int, ...]]] = [(1, size - values[0], (0,))]
    while stack:
        tick()
        first, lack, taken = stack.pop()
        if -spare <= lack <= 0:
            yield tuple(value for k, value in enumerate(values) if k not in taken)
        if not 0 < lack <= sums[first] or (
            reached and not reached[first] >> lack & (2 << spare) - 1
        ):
            continue
        while first + 1 < count and values[first + 1] >= lack:  # the least that is enough will do
            first += 1
        unequal = next((k for k in range(first, count) if values[k] < values[first]), count)
        stack += [(unequal, lack, taken), (first + 1, lack - values[first], (*taken, first))]


def _fillings(costs: Costs, bundles: int, size: int, tick: Tick) -> Iterator[Costs]:
    """What is left after each way to fill the costliest item's bundle that no other way beats."""
    spare, count = bundles * size - sum(costs), len(costs)
    sums, reached = _subset_sums(costs, size)
    # Each entry: the next item, the room, the most that may stay empty, and the items taken.
    stack: list[tuple[int, int, int, tuple[int, ...]]] = [(1, size - costs[0], spare, (0,))]
    while stack:
        tick()
        first, room, waste, taken = stack.pop()
        while first < count and costs[first] > room:
            first += 1
        least = max(room - waste, 0)
        if waste < 0 or sums[first] < least:
            continue
        if reached and not reached[first] >> least & (2 << room - least) - 1:
            continue
        if first == count:
            yield tuple(cost for k, cost in enumerate(costs) if k not in taken)
            continue
        cost, unequal = costs[first], first + 1
        while unequal < count and costs[unequal] == cost:
            unequal += 1
        # An item that is passed over must not fit beside the others, or in place of one.
        stack.append((unequal, room, min(waste, cost - 1), taken))
        if taken[-1] != first - 1:
            waste = min(waste, costs[first - 1] - cost - 1)
        stack.append((first + 1, room - cost, waste, (*taken, first)))
