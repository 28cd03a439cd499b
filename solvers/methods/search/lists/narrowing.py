"""Shorten the lists: by what must and cannot be held, and by new prices.

Each item is held once. So a price may be taken off the excess of all bundles that have the item,
and off the room; and so may the least excess of a list. No allocation gains or loses by either.

The loops over bundles are the hottest of the search, and a jump in them would often be guessed
wrong. So they join tests with &, and copy every bundle, to overwrite it if it does not stay.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.problem import Array, Record
from chorebench.solvers.methods.search.lists.items import (
    ALL_ITEMS,
    NO_ITEMS,
    ItemSet,
    are_equal,
    common,
    either,
    items_of,
    meet,
    minus,
    size_of,
    union,
)
from chorebench.solvers.methods.search.lists.sets import (
    HUGE,
    LEVELS,
    ROOM,
    in_all_bundles,
    in_some_bundle,
    note_items,
)

ROUNDS = 12  # of the ascent
FIRST_PACE = 2.5  # bold steps drop the most bundles
SLOWING = 0.75  # each round that gains nothing multiplies the pace by this


class Demand(NamedTuple):
    """What an agent's bundle must have, and what it must not."""

    needed: ItemSet
    banned: ItemSet


NO_DEMAND = Demand(NO_ITEMS, NO_ITEMS)


@kernel
def narrow(
    bundles: Array, part_lists: Array, part: Record, first: int, of_first: Demand, copies: bool
) -> bool:
    """Narrow each list once, from the first agent on. False if no allocation is left.

    An agent needs what only she can have, and must not have what another surely has. With
    ``copies``, the lists that are left go to the part's top, and the old ones stay.
    """
    n = len(part_lists)
    free = items_of(part)
    in_one_list = NO_ITEMS
    in_two_lists = NO_ITEMS
    surely_held = NO_ITEMS
    for own in part_lists:
        in_two_lists = union(in_two_lists, common(in_one_list, in_some_bundle(own)))
        in_one_list = union(in_one_list, in_some_bundle(own))
        surely_held = union(surely_held, in_all_bundles(own))
    uncontested = minus(free, in_two_lists)

    covered = NO_ITEMS
    for turn in range(n):
        agent = first + turn
        if agent >= n:
            agent -= n
        own = part_lists[agent]
        needed = common(in_some_bundle(own), uncontested)
        banned = minus(surely_held, in_all_bundles(own))
        if turn == 0:
            needed = union(needed, of_first.needed)
            banned = union(banned, of_first.banned)
        start = part.top if copies else own.start
        if not _keep_fitting(bundles, own, part, Demand(needed, banned), start):
            return False
        if copies:
            part.top = own.end
        surely_held = union(surely_held, in_all_bundles(own))
        covered = union(covered, in_some_bundle(own))
    return are_equal(covered, free)


@kernel
def _keep_fitting(bundles: Array, own: Record, part: Record, demand: Demand, start: int) -> bool:
    """Put the list's bundles that fit at that start, and narrow the part by what they share."""
    part.work += 40 + 3 * (own.end - own.start)
    decided = union(demand.needed, demand.banned)
    most_excess = part.room + own.least
    low = part.low
    high = part.high
    kept = bundles[start:]
    count = np.uint64(0)  # an unsigned index needs no test of its sign
    for bundle in bundles[own.start : own.end]:
        meets_demand = are_equal(common(items_of(bundle), decided), demand.needed)
        fits_level = (bundle.least_level <= high) & (bundle.most_level >= low)
        stays = meets_demand & fits_level & (bundle.excess <= most_excess)
        kept[count] = bundle
        if stays:
            count += np.uint64(1)

    in_some = NO_ITEMS
    in_all = ALL_ITEMS
    least_excess = HUGE
    least_level = LEVELS
    most_level = 0
    for bundle in kept[:count]:
        in_some = union(in_some, items_of(bundle))
        in_all = common(in_all, items_of(bundle))
        least_excess = min(least_excess, bundle.excess)
        least_level = min(least_level, bundle.least_level)
        most_level = max(most_level, bundle.most_level)
    own.start = start
    own.end = start + np.int64(count)
    own.least = least_excess
    note_items(own, in_some, in_all)
    part.room = most_excess - least_excess
    part.low = max(low, least_level)
    part.high = min(high, most_level)
    return bool(count > 0 and part.low <= part.high and not meet(demand.needed, demand.banned))


@kernel
def raise_prices(bundles: Array, part_lists: Array, part: Record) -> bool:
    """Subgradient ascent, in which each round drops what is too dear. False if no room is left."""
    for own in part_lists:
        own.best = own.start
        while bundles[own.best].excess > own.least:
            own.best += 1
    pace = FIRST_PACE
    least_room = part.room
    for _ in range(ROUNDS):
        # A price rises if no best bundle has the item, and falls if several do.
        taken = NO_ITEMS
        falling = NO_ITEMS
        for own in part_lists:
            items = items_of(bundles[own.best])
            falling = union(falling, common(taken, items))
            taken = union(taken, items)
        rising = minus(items_of(part), taken)
        changing = size_of(rising) + size_of(falling)
        if changing == 0:
            break

        room = part.room
        step = int(pace * min(room, ROOM) / changing) + 1
        part.room -= step * (size_of(rising) - size_of(falling))
        for own in part_lists:
            part.work += 30 + 3 * (own.end - own.start)
            _reprice(bundles, own, room, step, rising, falling)
            part.room -= own.least
        if part.room < 0:
            return False
        if part.room < least_room:
            least_room = part.room
        else:
            pace *= SLOWING
    return True


@kernel
def _reprice(
    bundles: Array, own: Record, room: int, step: int, rising: ItemSet, falling: ItemSet
) -> None:
    """Drop the bundles whose excess is above the room, and move the prices of the rest by a step.

    The list does not become empty, because its best bundle had no excess.
    """
    kept = bundles[own.start : own.end]
    changing = union(rising, falling)
    all_falling = step * size_of(falling)
    old_least = own.least
    least = HUGE
    best = np.uint64(0)
    count = np.uint64(0)
    for bundle in kept:
        items = items_of(bundle)
        excess = bundle.excess - old_least
        stays = excess <= room
        # One count gives the rising items that it has, and the falling ones that it lacks.
        excess -= step * size_of(common(either(items, falling), changing)) - all_falling
        kept[count] = bundle
        kept[count].excess = excess
        if stays & (excess < least):
            least = excess
            best = count
        if stays:
            count += np.uint64(1)
    own.end = own.start + np.int64(count)
    own.best = own.start + np.int64(best)
    own.least = least
