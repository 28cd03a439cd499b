"""The lists, and the *parts* into which their search splits a node.

All numbers here are whole, and are rounded so that no bundle is dropped in error.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.problem import Array, Record
from chorebench.solvers.methods.search.lists.items import ItemSet

ROOM = 2**24  # units make up the room below the cutoff
LEVELS = 2**30  # units make up a level of 1
HUGE = 2**62  # above any excess, and any length of a list
MAX_BUNDLES = 500_000  # in the lists of all agents, as they are made
COPIES = 5  # there is space for so many times that, as each part on the path has its own
MAX_DEPTH = 200

BUNDLE = record(
    left=np.int64,  # this and the next are its items
    right=np.int64,
    excess=np.int64,
    least_level=np.int32,  # under equitability, it fits the levels from this one to the next
    most_level=np.int32,
)
# One agent's list in one part.
LIST = record(
    start=np.int64,  # her bundles stand from here to before the end
    end=np.int64,
    least=np.int64,  # the least excess, which is still to be taken off each of them
    best=np.int64,  # the position of a bundle with that excess
    some_left=np.int64,  # see `in_some_bundle`
    some_right=np.int64,
    all_left=np.int64,  # see `in_all_bundles`
    all_right=np.int64,
)
PART = record(
    room=np.int64,  # the excesses add up to this at most
    low=np.int64,  # the level lies from this to the next
    high=np.int64,
    top=np.int64,  # its bundles stand before this position
    left=np.int64,  # this and the next are all free items
    right=np.int64,
    # How it is split; see `cover`.
    split=np.int64,
    agent=np.int64,
    at=np.int64,  # the level, or the item's bit
    side=np.int64,  # the next one to be searched
    work=np.int64,
)


class Lists(NamedTuple):
    bundles: Array  # those of each part on the path, one part after another
    of_part: Array  # [depth, agent]; depth 0 has the lists as they were made
    parts: Array  # [depth]
    free: Array  # the item of each bit


@allocator
def new_lists(n: int, m: int, is_used: bool) -> Lists:
    depth = MAX_DEPTH if is_used else 0
    bundles = COPIES * MAX_BUNDLES if is_used else 0
    return Lists(
        bundles=np.empty(bundles, BUNDLE),
        of_part=np.empty((depth, n), LIST),
        parts=np.empty(depth, PART),
        free=np.empty(m, np.int64),
    )


@kernel
def in_some_bundle(own: Record) -> ItemSet:
    """The items that the agent of this list may get."""
    return ItemSet(own.some_left, own.some_right)


@kernel
def in_all_bundles(own: Record) -> ItemSet:
    """The items that she gets for certain."""
    return ItemSet(own.all_left, own.all_right)


@kernel
def note_items(own: Record, in_some: ItemSet, in_all: ItemSet) -> None:
    own.some_left, own.some_right = in_some
    own.all_left, own.all_right = in_all


@kernel
def total_length(part_lists: Array) -> int:
    total = 0
    for own in part_lists:
        total += own.end - own.start
    return total
