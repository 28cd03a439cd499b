"""How many items of each group every agent holds, while items move."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.problem import HIGH, LOW, Array, FloatProblem

NO_ITEM = -1


class GroupCounts(NamedTuple):
    groups_of: Array
    limits: Array
    held: Array  # [group, agent]


@allocator
def new_group_counts(problem: FloatProblem) -> GroupCounts:
    held = np.zeros((len(problem.group_limits), len(problem.cost)))
    return GroupCounts(problem.groups_of, problem.group_limits, held)


@kernel
def clear_counts(counts: GroupCounts) -> None:
    for group in range(len(counts.held)):
        for agent in range(counts.held.shape[1]):
            counts.held[group, agent] = 0.0


@kernel
def count_in(counts: GroupCounts, agent: int, item: int, amount: float) -> None:
    for k in range(counts.groups_of.shape[1]):
        if counts.groups_of[item, k] >= 0:
            counts.held[counts.groups_of[item, k], agent] += amount


@kernel
def are_within_limits(counts: GroupCounts) -> bool:
    within = True
    for group in range(len(counts.held)):
        for agent in range(counts.held.shape[1]):
            within &= counts.limits[group, LOW, agent] <= counts.held[group, agent]
            within &= counts.held[group, agent] <= counts.limits[group, HIGH, agent]
    return within


@kernel
def may_trade(counts: GroupCounts, agent: int, gained: int, lost: int) -> bool:
    """Whether she stays within the limits of the two items' groups. Either may be NO_ITEM."""
    for item, other, side in ((gained, lost, HIGH), (lost, gained, LOW)):
        for k in range(counts.groups_of.shape[1] if item != NO_ITEM else 0):
            group = counts.groups_of[item, k]
            blocks = group >= 0 and counts.held[group, agent] == counts.limits[group, side, agent]
            for j in range(counts.groups_of.shape[1] if blocks and other != NO_ITEM else 0):
                blocks &= counts.groups_of[other, j] != group
            if blocks:
                return False
    return True
