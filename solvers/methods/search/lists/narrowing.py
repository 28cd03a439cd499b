"""Shorten the lists: by what must and cannot be held, and by new prices.

Each item is held once. So a price may be taken off the excess of all bundles that have the item,
and off the room; and so may the least excess of a list. No allocation gains or loses by either.
"""

from typing import Any

import numpy as np

from chorebench.solvers.methods.kernels.bits import count_bits
from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.problem import Array
from chorebench.solvers.methods.search.lists.sets import LEVELS, ROOM

# Of the ascent. Bold steps drop the most bundles; each round that gains nothing cuts the pace.
ROUNDS, FIRST_PACE, SLOWING = 12, 2.5, 0.75
HUGE = 2**62


@kernel
def narrow(bundles: Array, lists: Array, part: Any, first: int, wanted: Any, copies: bool) -> bool:
    """One pass, from the first agent on. False if no allocation is left.

    ``wanted`` has the items that she needs, and those that she must not have. Anyone needs what
    only she can have, and must not have what another surely has. With ``copies``, the lists that
    are left go to the top, and the old ones stay.
    """
    n, once_left, once_right, twice_left, twice_right = len(lists), 0, 0, 0, 0
    sure_left = sure_right = left = right = 0
    for own in lists:
        twice_left, twice_right = (
            twice_left | once_left & own.some_left,
            twice_right | once_right & own.some_right,
        )
        once_left, once_right = once_left | own.some_left, once_right | own.some_right
        sure_left, sure_right = sure_left | own.all_left, sure_right | own.all_right
    for turn in range(n):
        own, is_first = lists[first + turn - n * (first + turn >= n)], -int(turn == 0)
        needed = (
            own.some_left & ~twice_left & part.left | wanted[0] & is_first,
            own.some_right & ~twice_right & part.right | wanted[1] & is_first,
        )
        banned = (
            sure_left & ~own.all_left | wanted[2] & is_first,
            sure_right & ~own.all_right | wanted[3] & is_first,
        )
        if not _keep_fitting(bundles, own, part, needed, banned, part.top if copies else own.start):
            return False
        part.top = own.end if copies else part.top
        sure_left, sure_right = sure_left | own.all_left, sure_right | own.all_right
        left, right = left | own.some_left, right | own.some_right
    return left == part.left and right == part.right


@kernel
def _keep_fitting(
    bundles: Array, own: Any, part: Any, needed: Any, banned: Any, start: int
) -> bool:
    """They are put at the start, and narrow the part in turn."""
    kept, count, less = bundles[start:], np.uint64(0), own.least
    left, right, most, low, high = (
        needed[0] | banned[0],
        needed[1] | banned[1],
        part.room + less,
        part.low,
        part.high,
    )
    part.work += 40 + 3 * (own.end - own.start)
    for bundle in bundles[own.start : own.end]:
        fits = (bundle.left & left == needed[0]) & (bundle.right & right == needed[1])
        fits &= (bundle.excess <= most) & (bundle.rest <= high) & (bundle.load >= low)
        kept[count] = bundle
        count += np.uint64(fits)
    some_left, some_right, all_left, all_right, least, rest, load = 0, 0, -1, -1, HUGE, LEVELS, 0
    for bundle in kept[:count]:
        some_left, some_right = some_left | bundle.left, some_right | bundle.right
        all_left, all_right = all_left & bundle.left, all_right & bundle.right
        least, rest, load = (
            min(least, bundle.excess),
            min(rest, bundle.rest),
            max(load, bundle.load),
        )
    own.start, own.end, own.least = start, start + np.int64(count), least
    own.some_left, own.some_right, own.all_left, own.all_right = (
        some_left,
        some_right,
        all_left,
        all_right,
    )
    part.room, part.low, part.high = most - least, max(low, rest), min(high, load)
    clash = needed[0] & banned[0] | needed[1] & banned[1]
    return bool(count > 0 and part.low <= part.high and not clash)


@kernel
def raise_prices(bundles: Array, lists: Array, part: Any) -> bool:
    """Subgradient ascent, in which each round drops what is too dear. False if no room is left."""
    for own in lists:
        own.best = own.start
        while bundles[own.best].excess > own.least:
            own.best += 1
    pace, least_room = FIRST_PACE, part.room
    for _ in range(ROUNDS):
        once_left = once_right = twice_left = twice_right = 0
        for own in lists:
            best = bundles[own.best]
            twice_left, twice_right = (
                twice_left | once_left & best.left,
                twice_right | once_right & best.right,
            )
            once_left, once_right = once_left | best.left, once_right | best.right
        unwanted = part.left & ~once_left, part.right & ~once_right
        rising = count_bits(unwanted[0]) + count_bits(unwanted[1])
        falling = count_bits(twice_left) + count_bits(twice_right)
        if rising + falling == 0:
            break
        room, step = part.room, int(pace * min(part.room, ROOM) / (rising + falling)) + 1
        part.room -= step * (rising - falling)
        for own in lists:
            part.work += 30 + 3 * (own.end - own.start)
            part.room -= _reprice(bundles, own, room, step, unwanted, (twice_left, twice_right))
        if part.room < 0:
            return False
        pace, least_room = (
            pace * (1 if part.room < least_room else SLOWING),
            min(least_room, part.room),
        )
    return True


@kernel
def _reprice(bundles: Array, own: Any, room: int, step: int, rising: Any, falling: Any) -> int:
    """Returns the least excess. The best bundle had none, so it stays."""
    kept, count, best, less, least = (
        bundles[own.start : own.end],
        np.uint64(0),
        np.uint64(0),
        own.least,
        HUGE,
    )
    for bundle in kept:
        left, right, excess = bundle.left, bundle.right, bundle.excess - less
        stays = excess <= room
        up = count_bits(left & rising[0]) + count_bits(right & rising[1])
        excess -= step * (up - count_bits(left & falling[0]) - count_bits(right & falling[1]))
        kept[count] = bundle
        kept[count].excess = excess
        if stays & (excess < least):
            least, best = excess, count
        count += np.uint64(stays)
    own.end, own.best, own.least = own.start + np.int64(count), own.start + np.int64(best), least
    return least
