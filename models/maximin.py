"""Maximin shares, exactly: over all splits of one's numbers into n bundles, the best worst one."""

import heapq
from fractions import Fraction
from typing import NamedTuple

from chorebench.models.bin_completion import Tick, Weights, covering, packing
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance

MAX_KNOWN_SHARES = 20_000


class _ShareQuestion(NamedTuple):
    """All that one agent's maximin share depends on."""

    weights: Weights
    n: int
    kind: str


_known: dict[_ShareQuestion, int] = {}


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
    """Each agent's maximin share, in the whole numbers of her row of `Instance.weights`."""
    if "shares" in instance.ruled_by:
        raise InputError("maximin shares are not defined for unequal shares")
    if len(_known) > MAX_KNOWN_SHARES:
        _known.clear()
    shares = []
    for row in instance.weights:
        positive = [weight for weight in row if weight]
        weights = tuple(sorted(positive, reverse=True))
        question = _ShareQuestion(weights, instance.n, instance.kind)
        if question not in _known:
            _known[question] = _share(question, tick)
        shares.append(_known[question])
    return shares


def _share(question: _ShareQuestion, tick: Tick) -> int:
    if question.kind == "chores":
        return _share_of_chores(question.weights, question.n, tick)
    return _share_of_goods(question.weights, question.n, tick)


def _share_of_chores(costs: Weights, n: int, tick: Tick) -> int:
    """The least size into which the costs can be packed.

    It is mostly at the lower bound. So the search gallops up from there, and bisects only later.
    """
    if len(costs) <= n:
        return max(costs, default=0)
    low = _least_possible_size(costs, n)
    high = max(_greedy_sums(costs, n))
    step = 0
    while low < high:
        middle = (low + high - 1) // 2
        size = min(low + step, middle)
        sums = packing(costs, n, size, tick)
        if sums is None:
            low = size + 1
            step = 2 * step + 1
        else:
            high = max(sums)
    return low


def _least_possible_size(costs: Weights, n: int) -> int:
    mean_rounded_up = (sum(costs) + n - 1) // n
    # Of the k n + 1 costliest items, some bundle has k + 1, and at best the cheapest of them.
    crowded = [sum(costs[k * n - k : k * n + 1]) for k in range((len(costs) - 1) // n + 1)]
    return max(mean_rounded_up, *crowded)


def _share_of_goods(values: Weights, n: int, tick: Tick) -> int:
    """The largest size that the values can cover.

    It is mostly at the upper bound. So the search gallops down from there, and bisects only later.
    """
    if len(values) < n:
        return 0
    low = min(_greedy_sums(values, n))
    # Some n - k bundles hold none of the k most valuable items.
    high = min(sum(values[k:]) // (n - k) for k in range(n))
    step = 0
    while low < high:
        middle = (low + high + 2) // 2
        size = max(high - step, middle)
        sums = covering(values, n, size, tick)
        if sums is None:
            high = size - 1
            step = 2 * step + 1
        else:
            low = min(sums)
    return low


def _greedy_sums(weights: Weights, n: int) -> list[int]:
    """The bundles' sums when each item, the largest first, joins the lightest bundle."""
    sums = [0] * n
    for weight in weights:
        heapq.heapreplace(sums, sums[0] + weight)
    return sums
