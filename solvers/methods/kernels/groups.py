"""How many items of each group every agent holds, while items move."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel
from chorebench.solvers.methods.kernels.problem import HIGH, LOW, Array, FloatProblem

NO_ITEM = -1


class GroupCounts(NamedTuple):
    links: Array  # see `FloatProblem.group_links`
    limits: Array
    held: Array  # [group, agent]


@kernel
def links_of_item(links: Array, item: int) -> range:
    """The positions of its groups, which stand in rising order."""
    return range(links[item], links[item + 1])


@kernel
def links_of_group(links: Array, m: int, group: int) -> range:
    """The positions of its members."""
    return range(links[m + group], links[m + group + 1])


@kernel
def is_member(links: Array, item: int, group: int) -> bool:
    """By bisection, since an item may be in thousands of groups."""
    low = links[item]
    high = links[item + 1]
    while low < high:
        middle = (low + high) // 2
        if links[middle] == group:
            return True
        if links[middle] < group:
            low = middle + 1
        else:
            high = middle
    return False


@kernel
def may_hold_both(counts: GroupCounts, agent: int, item: int, other: int) -> bool:
    """False if both are in a group of which she gets one at most, as copies of an item are."""
    if len(counts.held) == 0:
        return True
    links = counts.links
    for link in links_of_item(links, item):
        group = links[link]
        # Safeguard: two items are kept apart only by a group of which she may not have two.
        if counts.limits[group, HIGH, agent] < 2 and is_member(links, other, group):
            return False
    return True


@allocator
def new_group_counts(problem: FloatProblem) -> GroupCounts:
    held = np.zeros((len(problem.group_limits), len(problem.cost)))
    return GroupCounts(problem.group_links, problem.group_limits, held)


@kernel
def count_in(counts: GroupCounts, agent: int, item: int, amount: float) -> None:
    links = counts.links
    for link in links_of_item(links, item):
        counts.held[links[link], agent] += amount


@kernel
def are_within_limits(counts: GroupCounts) -> bool:
    for group in range(len(counts.held)):
        for agent in range(counts.held.shape[1]):
            held = counts.held[group, agent]
            if not counts.limits[group, LOW, agent] <= held <= counts.limits[group, HIGH, agent]:
                return False
    return True


@kernel
def may_trade(counts: GroupCounts, agent: int, gained: int, lost: int) -> bool:
    """Whether she stays within the limits of the two items' groups. Either may be NO_ITEM."""
    if len(counts.held) == 0:
        return True
    return _stays_within(counts, agent, gained, lost, HIGH) and _stays_within(
        counts, agent, lost, gained, LOW
    )


@kernel
def _stays_within(counts: GroupCounts, agent: int, item: int, other: int, side: int) -> bool:
    """Each group of the item that is at this limit must have the other item, which makes up."""
    if item == NO_ITEM:
        return True
    links = counts.links
    for link in links_of_item(links, item):
        group = links[link]
        is_at_limit = counts.held[group, agent] == counts.limits[group, side, agent]
        if is_at_limit and (other == NO_ITEM or not is_member(links, other, group)):
            return False
    return True
