"""Depth-first search for one bundle of each list, so that every free item is held once."""

import math
from typing import Any

from chorebench.solvers.methods.kernels.bits import count_bits
from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.incumbent import Incumbent, offer
from chorebench.solvers.methods.kernels.problem import (
    EQUITY,
    HIGH,
    LEVEL,
    LOW,
    Array,
    FloatProblem,
    Record,
    copy,
)
from chorebench.solvers.methods.search.lists.narrowing import narrow, raise_prices
from chorebench.solvers.methods.search.lists.sets import BITS, LEVELS, ROOM, Lists, alone, length
from chorebench.solvers.methods.search.node import FREE, Node

ON_LEVEL, ON_PAIR, ON_BUNDLES = range(3)
SHORT_LIST = 6  # its bundles are tried one by one
WORTH_PRICES = 100  # bundles in all
SHRUNK = 0.4  # after an ascent that leaves less than this share of them, another follows
LOOSE = 0.7  # of a list, in all: the level is split if each side would lose as much
NOTHING_WANTED = 0, 0, 0, 0
SAMPLE = 64  # bundles of a list that choose a split


@kernel
def room_left(best: Incumbent, listed_at: tuple[float, float]) -> int:
    """In the units of lists that were made at that cutoff and room. The cutoff may have fallen."""
    fall = min((listed_at[0] - best.costs.cutoff) / listed_at[1], 2.0)
    # Safeguard: the room falls by no more than the cutoff has.
    return ROOM - max(math.floor(fall * ROOM) - 1, 0)


@kernel
def search_lists(
    problem: FloatProblem,
    best: Incumbent,
    node: Node,
    lists: Lists,
    listed_at: tuple[float, float],
    room: int,
    until: int,
    control: Record,
) -> bool:
    """Offer every allocation within this room and the cutoff. False if it has given up.

    The lists of depth 0 stay as they were made.
    """
    n, parts, depth, room = len(node.held), lists.parts, 1, min(room, room_left(best, listed_at))
    is_open = _enter_root(problem, node, lists, room)
    while control.work < until and not control.stop:
        part, own = parts[depth], lists.of[depth]
        is_open = is_open and _tighten(lists.bundles, own, part)
        if is_open and length(own) == n:
            is_open, part.work = False, part.work + 10 * n * len(node.owner)
            _write_allocation(node, lists, own, best.trial)
            offer(problem, best)
            less = max(room - room_left(best, listed_at), 0)
            room -= less
            for above in parts[1:depth]:
                above.room -= less
        if is_open:
            _choose_split(lists.bundles, own, part, problem.form == EQUITY)
        control.work += part.work + 20 * n
        control.nodes += 1
        depth -= not is_open
        while depth > 0 and not _has_a_side_left(lists.of[depth], parts[depth]):
            depth -= 1
        if depth == 0:
            return True
        needed = parts[depth].top + length(lists.of[depth])
        if depth + 1 == len(parts) or needed >= len(lists.bundles):
            break
        is_open = _enter_next_side(lists, depth)
        depth += 1
    # Safeguard: a search of lists that gives up says so.
    return False


@kernel
def _enter_root(problem: FloatProblem, node: Node, lists: Lists, room: int) -> bool:
    root, level, free = lists.parts[1], LEVEL * len(node.held), 0
    for owner in node.owner:
        free += int(owner == FREE)
    root.left, root.right = ~(-1 << min(free, BITS)), ~(-1 << max(free - BITS, 0))
    root.room, root.top, root.work = room, length(lists.of[0]), 0
    root.low = int(node.limit[LOW, level] * LEVELS) * (problem.form == EQUITY)
    root.high = int(node.limit[HIGH, level] * LEVELS) + 1
    copy(lists.of[0], lists.of[1])
    return narrow(lists.bundles, lists.of[1], root, 0, NOTHING_WANTED, True)


@kernel
def _tighten(bundles: Array, lists: Array, part: Any) -> bool:
    before = length(lists)
    while before > max(WORTH_PRICES, len(lists)):
        if not (
            raise_prices(bundles, lists, part)
            and narrow(bundles, lists, part, 0, NOTHING_WANTED, False)
        ):
            return False
        before = length(lists) * (length(lists) < SHRUNK * before)
    return True


@kernel
def _write_allocation(node: Node, lists: Lists, own: Array, owner: Array) -> None:
    copy(node.owner, owner)
    for agent in range(len(own)):
        for word, first in ((own[agent].all_left, 0), (own[agent].all_right, BITS)):
            while word:
                owner[lists.free[first + count_bits(~word & word - 1)]] = agent
                word &= word - 1


@kernel
def _choose_split(bundles: Array, lists: Array, part: Any, has_level: bool) -> None:
    """Within the shortest list, unless the level is too loose for its bundles."""
    shortest = 2**62
    for agent in range(len(lists)):
        size = lists[agent].end - lists[agent].start
        if 1 < size < shortest:
            shortest, part.agent = size, agent
    own, part.side = lists[part.agent], 0
    if shortest <= SHORT_LIST:
        part.split = ON_BUNDLES
    elif has_level and _is_level_loose(bundles, lists, part):
        part.split = ON_LEVEL
    else:
        part.split, part.at = ON_PAIR, _evenest_item(bundles, own, part)


@kernel
def _is_level_loose(bundles: Array, lists: Array, part: Any) -> bool:
    """Its middle goes into ``at``."""
    middle, too_high, too_low = 0.0, 0.0, 0.0
    for own in lists:
        sample, total = bundles[own.start : own.end : 1 + (own.end - own.start) // SAMPLE], 0
        for bundle in sample:
            total += max(int(bundle.rest), part.low) + min(int(bundle.load), part.high)
        middle += total / (2 * len(sample) * len(lists))
        part.work += 3 * len(sample)
    part.at = at = int(middle)
    for own in lists:
        sample, high, low = bundles[own.start : own.end : 1 + (own.end - own.start) // SAMPLE], 0, 0
        for bundle in sample:
            high, low = high + (bundle.rest > at), low + (bundle.load <= at)
        too_high, too_low = too_high + high / len(sample), too_low + low / len(sample)
    return min(too_high, too_low) > LOOSE and part.low <= at < part.high


@kernel
def _evenest_item(bundles: Array, own: Any, part: Any) -> int:
    """The bit that is nearest to being in half of a list."""
    sample, evenest, chosen = (
        bundles[own.start : own.end : 1 + (own.end - own.start) // SAMPLE],
        -1,
        0,
    )
    undecided = own.some_left & ~own.all_left, own.some_right & ~own.all_right
    for bit in range(2 * BITS):
        (left, right), count = alone(bit), 0
        if undecided[0] & left | undecided[1] & right:
            for bundle in sample:
                count += bundle.left & left | bundle.right & right != 0
            part.work += len(sample)
            if min(count, len(sample) - count) > evenest:
                evenest, chosen = min(count, len(sample) - count), bit
    return chosen


@kernel
def _has_a_side_left(lists: Array, part: Any) -> bool:
    own = lists[part.agent]
    return part.room >= 0 and part.side < (own.end - own.start if part.split == ON_BUNDLES else 2)


@kernel
def _enter_next_side(lists: Lists, depth: int) -> bool:
    parts = lists.parts
    parts[depth + 1] = parts[depth]
    copy(lists.of[depth], lists.of[depth + 1])
    part, own, wanted = parts[depth + 1], lists.of[depth + 1], NOTHING_WANTED
    parts[depth].side, part.work = part.side + 1, 0
    if part.split == ON_BUNDLES:
        own[part.agent].start += part.side
        own[part.agent].end = own[part.agent].start + 1
    elif part.split == ON_PAIR:
        left, right = alone(part.at)
        wanted = (0, 0, left, right) if part.side else (left, right, 0, 0)
    elif part.side:
        part.low = part.at + 1
    else:
        part.high = part.at
    return narrow(lists.bundles, own, part, part.agent, wanted, True)
