"""The lists, and the parts into which the search splits them.

A set of a node's free items is two words of bits, ``left`` and ``right``. All other numbers are
whole too, and are rounded so that no bundle is dropped in error.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.problem import Array

BITS = 63  # of a word
ROOM, LEVELS = 2**24, 2**30  # the units in the room below the cutoff, and in a level of 1
MAX_BUNDLES, COPIES, MAX_DEPTH = 500_000, 5, 200

# Its `rest` and `load` are the least and the most level that it fits, under equitability.
BUNDLE = record(left=np.int64, right=np.int64, excess=np.int64, rest=np.int32, load=np.int32)
# An agent's bundles, with the items that some have and that all have. ``least`` is still to be
# taken off each excess, and ``best`` is a bundle that then has none.
LIST = record(
    **dict.fromkeys(("start", "end", "least", "best"), np.int64),
    **dict.fromkeys(("some_left", "some_right", "all_left", "all_right"), np.int64),
)
# Its excesses add up to ``room`` at most, its level is from ``low`` to ``high``, and its bundles
# end before ``top``. ``left`` and ``right`` are all free items. The others say how it is split.
PART = record(
    **dict.fromkeys(("room", "low", "high", "top", "left", "right"), np.int64),
    **dict.fromkeys(("split", "agent", "at", "side", "work"), np.int64),
)


class Lists(NamedTuple):
    bundles: Array  # those of each part on the path, one part after another
    of: Array  # [depth, agent]
    parts: Array  # [depth]
    free: Array  # the item of each bit


@allocator
def new_lists(n: int, m: int, is_used: bool) -> Lists:
    depth = MAX_DEPTH * is_used
    return Lists(
        np.empty(COPIES * MAX_BUNDLES * is_used, BUNDLE),
        np.empty((depth, n), LIST),
        np.empty(depth, PART),
        np.empty(m, np.int64),
    )


@kernel
def alone(bit: int) -> tuple[int, int]:
    return (1 << bit, 0) if bit < BITS else (0, 1 << bit - BITS)


@kernel
def length(lists: Array) -> int:
    total = 0
    for own in lists:
        total += own.end - own.start
    return total
