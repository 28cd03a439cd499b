"""Maximin shares, exactly: the least largest bundle over all splits of one's costs into n."""

import heapq
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise

from chorebench.models.errors import InputError
from chorebench.models.instance import Instance

Costs = tuple[int, ...]  # positive, and falling
Tick = Callable[[], None]  # may raise, to end a long search
MAX_BITS = 1 << 26  # in one table of subset sums; past this, a plain search is quicker
MAX_KEPT = 20_000  # shares, and dead ends of one search
_known: dict[tuple[Costs, int], int] = {}


def maximin_shares(instance: Instance) -> list[Fraction]:
    """What each agent can make sure of, if she splits the chores and then gets the worst bundle.

    The rules do not enter it. Finding it is NP-hard, and there is no time limit.

    Args:
        instance: The agents, the chores and their costs.

    Returns:
        For each agent the least, over all splits into n bundles, of her costliest bundle.

    Raises:
        InputError: If the agents have unequal shares.

    Examples:
        >>> flat = cb.Instance([[1, 1, 2, 6], [2, 3, 4, 1]])
        >>> cb.maximin_shares(flat)
        [Fraction(3, 5), Fraction(1, 2)]
    """
    return list(map(Fraction, maximin_weights(instance), instance.totals))


def maximin_weights(instance: Instance, tick: Tick = lambda: None) -> list[int]:
    if "shares" in instance.ruled_by:
        raise InputError("maximin shares are not defined for unequal shares")
    if len(_known) > MAX_KEPT:
        _known.clear()
    keys = [
        (tuple(sorted(filter(None, row), reverse=True)), instance.n) for row in instance.weights
    ]
    for key in keys:
        if key not in _known:
            _known[key] = _least_largest(*key, tick)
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
        if (largest := _packed(costs, n, size, tick)) is None:
            low, step = size + 1, 2 * step + 1
        else:
            high = largest
    return low


def _packed(costs: Costs, n: int, size: int, tick: Tick) -> int | None:
    """The largest bundle of some split with none above the size. Bundles are filled in turn."""
    dead: set[tuple[Costs, int]] = set()
    stack = [(costs, _fillings(costs, n, size, tick))]
    while stack:
        left, bundles = next(stack[-1][1], None), n - len(stack)
        if left is None:
            failed = stack.pop()[0]
            if len(dead) < 50 * MAX_KEPT:
                dead.add((failed, bundles + 1))
        elif sum(left) <= size:
            sums = [sum(each) for each, _ in stack] + [sum(left), 0]
            return max(before - after for before, after in pairwise(sums))
        elif (left, bundles) not in dead:
            stack.append((left, _fillings(left, bundles, size, tick)))
    return None


def _fillings(costs: Costs, bundles: int, size: int, tick: Tick) -> Iterator[Costs]:
    """What is left after each way to fill the costliest item's bundle that no other way beats."""
    spare, count = bundles * size - sum(costs), len(costs)
    sums, reached = [0] * (count + 1), [1] * (count + 1)
    tabled = size * count <= MAX_BITS
    for k in range(count - 1, 0, -1):
        sums[k] = sums[k + 1] + costs[k]
        if tabled:
            reached[k] = (reached[k + 1] | reached[k + 1] << costs[k]) & (2 << size) - 1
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
        if tabled and not reached[first] >> least & (2 << room - least) - 1:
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
