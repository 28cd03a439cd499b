"""Depth-first search for one bundle of each list, so that every free item is held once.

That is an exact cover problem. Each part is narrowed, and then split in one of three ways.
"""

import math
from typing import NamedTuple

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
from chorebench.solvers.methods.kernels.worst_load import worst_level
from chorebench.solvers.methods.search.lists.items import (
    BITS,
    MAX_ITEMS,
    NO_ITEMS,
    first_items,
    items_of,
    meet,
    minus,
    only,
)
from chorebench.solvers.methods.search.lists.narrowing import (
    NO_DEMAND,
    Demand,
    narrow,
    raise_prices,
)
from chorebench.solvers.methods.search.lists.sets import (
    HUGE,
    LEVELS,
    ROOM,
    Lists,
    in_all_bundles,
    in_some_bundle,
    total_length,
)
from chorebench.solvers.methods.search.node import UNDECIDED, Node

# The ways to split a part.
ON_LEVEL = 0  # the level is at most some value, or above it
ON_PAIR = 1  # an agent gets an item, or does not
ON_BUNDLES = 2  # there is a side for each bundle of an agent

SHORT_LIST = 6  # its bundles are tried one by one
WORTH_PRICES = 100  # with no more bundles than this in all, an ascent does not pay
SHRUNK = 0.4  # after an ascent that leaves less than this share of them, another follows
LOOSE = 0.7  # the level is split if each side would lose so much of a list, summed over the lists
SAMPLE = 64  # about so many bundles of a list choose a split


class ListedAt(NamedTuple):
    """The cutoff at which the lists were made, and the room that the bound left below it."""

    cutoff: float
    room: float


@kernel
def room_left(cutoff: float, listed_at: ListedAt) -> int:
    """The room below this cutoff, which may have fallen, in the units of the lists."""
    fall = min((listed_at.cutoff - cutoff) / listed_at.room, 2.0)
    # Safeguard: the room falls by no more than the cutoff has.
    return ROOM - max(math.floor(fall * ROOM) - 1, 0)


@kernel
def search_lists(
    problem: FloatProblem,
    best: Incumbent,
    node: Node,
    lists: Lists,
    listed_at: ListedAt,
    room: int,
    work_limit: int,
    control: Record,
) -> bool:
    """Offer every allocation within this room and the cutoff. False if it has given up.

    The root has depth 1, so that the lists of depth 0 stay as they were made.
    """
    n, m = node.allowed.shape
    parts = lists.parts
    room = min(room, room_left(best.costs.cutoff, listed_at))
    depth = 1
    is_open = _enter_root(problem, node, lists, room)
    while control.work < work_limit and not control.stop:
        part = parts[depth]
        part_lists = lists.of_part[depth]
        if is_open:
            is_open = _narrow_by_prices(lists.bundles, part_lists, part)
        if is_open and total_length(part_lists) == n:  # each agent has one bundle left
            is_open = False
            part.work += 10 * n * m
            _write_allocation(node, lists, part_lists, best.trial)
            offer(problem, best)
            fall = max(room - room_left(best.costs.cutoff, listed_at), 0)
            room -= fall
            for ancestor in parts[1:depth]:
                ancestor.room -= fall
                _limit_the_worst_load(problem, best.costs.cutoff, ancestor)
        if is_open:
            _choose_split(lists.bundles, part_lists, part, problem.form == EQUITY)
        else:
            depth -= 1
        control.work += part.work + 20 * n
        control.nodes += 1

        while depth > 0 and not _has_a_side_left(lists.of_part[depth], parts[depth]):
            depth -= 1
        if depth == 0:
            return True
        space_needed = parts[depth].top + total_length(lists.of_part[depth])
        if depth + 1 == len(parts) or space_needed >= len(lists.bundles):
            break
        is_open = _enter_next_side(lists, depth)
        depth += 1
    # Safeguard: a search of lists that gives up says so.
    return False


@kernel
def _limit_the_worst_load(problem: FloatProblem, cutoff: float, part: Record) -> None:
    """Where that load decides the cost, and the criterion has no level, it is the level."""
    if problem.by_worst_load and problem.form != EQUITY:
        level = int(min(max(worst_level(problem, cutoff), 0.0), 1.0) * LEVELS)
        if problem.are_goods:
            part.low = max(part.low, level)
        else:
            part.high = min(part.high, level + 1)


@kernel
def _enter_root(problem: FloatProblem, node: Node, lists: Lists, room: int) -> bool:
    """Set up the first part, and narrow it. False if it holds no allocation."""
    free = 0
    for owner in node.owner:
        if owner == UNDECIDED:
            free += 1
    level = LEVEL * len(node.held)
    root = lists.parts[1]
    root.left, root.right = first_items(free)
    root.room = room
    root.low = int(node.limit[LOW, level] * LEVELS) if problem.form == EQUITY else 0
    root.high = int(node.limit[HIGH, level] * LEVELS) + 1
    root.top = total_length(lists.of_part[0])
    root.work = 0
    copy(lists.of_part[0], lists.of_part[1])
    return narrow(lists.bundles, lists.of_part[1], root, 0, NO_DEMAND, copies=True)


@kernel
def _narrow_by_prices(bundles: Array, part_lists: Array, part: Record) -> bool:
    """Repeat the ascent while it shortens the lists a lot. False if no allocation is left."""
    length = total_length(part_lists)
    while length > max(WORTH_PRICES, len(part_lists)):
        if not raise_prices(bundles, part_lists, part):
            return False
        if not narrow(bundles, part_lists, part, 0, NO_DEMAND, copies=False):
            return False
        length_before = length
        length = total_length(part_lists)
        if length >= SHRUNK * length_before:
            break
    return True


@kernel
def _write_allocation(node: Node, lists: Lists, part_lists: Array, owner: Array) -> None:
    copy(node.owner, owner)
    for agent in range(len(part_lists)):
        own = part_lists[agent]
        for word, first_bit in ((own.all_left, 0), (own.all_right, BITS)):
            while word:
                lowest_bit = count_bits(~word & (word - 1))
                owner[lists.free[first_bit + lowest_bit]] = agent
                word &= word - 1  # this clears the lowest bit


@kernel
def _choose_split(bundles: Array, part_lists: Array, part: Record, has_level: bool) -> None:
    """Split the shortest list, unless the level is too loose for its bundles."""
    shortest = HUGE
    for agent in range(len(part_lists)):
        length = part_lists[agent].end - part_lists[agent].start
        if 1 < length < shortest:
            shortest = length
            part.agent = agent
    part.side = 0
    if shortest <= SHORT_LIST:
        part.split = ON_BUNDLES
        return
    if has_level:
        part.at = _middle_level(bundles, part_lists, part)
        if part.low <= part.at < part.high and _share_lost(bundles, part_lists, part.at) > LOOSE:
            part.split = ON_LEVEL
            return
    part.split = ON_PAIR
    part.at = _evenest_item(bundles, part_lists[part.agent], part)


@kernel
def _sample(own: Record) -> slice:
    """The positions of some of the list's bundles, at even distances."""
    return slice(own.start, own.end, 1 + (own.end - own.start) // SAMPLE)


@kernel
def _middle_level(bundles: Array, part_lists: Array, part: Record) -> int:
    """The middle of the levels that a bundle fits, on average over each list and then over all."""
    middle = 0.0
    for own in part_lists:
        sample = bundles[_sample(own)]
        total = 0
        for bundle in sample:
            total += max(int(bundle.least_level), part.low)
            total += min(int(bundle.most_level), part.high)
        middle += total / (2 * len(sample) * len(part_lists))
        part.work += 3 * len(sample)
    return int(middle)


@kernel
def _share_lost(bundles: Array, part_lists: Array, level: int) -> float:
    """The share of a list that a split at this level drops, summed; on the side that drops less."""
    lost_below = 0.0
    lost_above = 0.0
    for own in part_lists:
        sample = bundles[_sample(own)]
        too_high = 0
        too_low = 0
        for bundle in sample:
            if bundle.least_level > level:
                too_high += 1
            if bundle.most_level <= level:
                too_low += 1
        lost_below += too_high / len(sample)
        lost_above += too_low / len(sample)
    return min(lost_below, lost_above)


@kernel
def _evenest_item(bundles: Array, own: Record, part: Record) -> int:
    """The bit of the item that is nearest to being in half of a list."""
    sample = bundles[_sample(own)]
    undecided = minus(in_some_bundle(own), in_all_bundles(own))
    chosen = 0
    best_evenness = -1
    for bit in range(MAX_ITEMS):
        item = only(bit)
        if not meet(undecided, item):
            continue
        count = 0
        for bundle in sample:
            if meet(items_of(bundle), item):
                count += 1
        part.work += len(sample)
        evenness = min(count, len(sample) - count)
        if evenness > best_evenness:
            chosen = bit
            best_evenness = evenness
    return chosen


@kernel
def _has_a_side_left(part_lists: Array, part: Record) -> bool:
    own = part_lists[part.agent]
    sides = own.end - own.start if part.split == ON_BUNDLES else 2
    return part.room >= 0 and part.side < sides


@kernel
def _enter_next_side(lists: Lists, depth: int) -> bool:
    """Set up the next child of the part at this depth, and narrow it. False if it is empty."""
    lists.parts[depth + 1] = lists.parts[depth]
    copy(lists.of_part[depth], lists.of_part[depth + 1])
    lists.parts[depth].side += 1
    part = lists.parts[depth + 1]
    part_lists = lists.of_part[depth + 1]
    part.work = 0
    demand = NO_DEMAND
    if part.split == ON_BUNDLES:
        own = part_lists[part.agent]
        own.start += part.side
        own.end = own.start + 1
    elif part.split == ON_PAIR:
        item = only(part.at)
        demand = Demand(item, NO_ITEMS) if part.side == 0 else Demand(NO_ITEMS, item)
    elif part.side == 0:
        part.high = part.at
    else:
        part.low = part.at + 1
    return narrow(lists.bundles, part_lists, part, part.agent, demand, copies=True)
