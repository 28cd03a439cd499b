"""EQX with large bundles, by subset sums. Moves and swaps rarely land every load in its window.

Fix a level. In random order, each agent takes the bundle that just crosses it and least burdens
those still to come; the last two try the ways to share what is left.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.chance import below_count, next_random
from chorebench.solvers.methods.kernels.compiling import array, entry_point, inlined, kernel, record
from chorebench.solvers.methods.kernels.incumbent import Incumbent, offer
from chorebench.solvers.methods.kernels.problem import (
    LIGHTEST_NONZERO,
    NOTHING,
    Array,
    FloatProblem,
    Record,
    with_item,
)
from chorebench.solvers.methods.kernels.recurrence import (
    Recurrence,
    least_value,
    new_recurrence,
    width,
)
from chorebench.solvers.methods.kernels.running import CALL, unpack

# An item that changes hands between the last two: what that wastes, and does to their loads.
FLIP = record(item=np.int64, waste=float, first=float, second=float)

MAX_NOISE = 0.25  # on prices: enough to vary the bundles, without wasting the level's slack
# A draft that fails goes back some turns, so many times: late turns are cheap, and decide most.
REDRAFTS, REDRAFTED_TURNS = 6, 5
NEAR = 0.3  # of the least level; an allocation further off says nothing about the next one
MAX_CELLS = 1 << 22  # of a table: 16 MB, and a millisecond
MAX_FLIPS = 1000  # about as long as one turn takes


class Draft(NamedTuple):
    falling: Array  # [agent, rank]: her items from costly to cheap
    weights: Array  # of the agents, at which their loads even out
    turns: Array  # the agents in order
    turn_of: Array  # at which each item was taken; n while it is left
    chosen: Array
    flips: Array
    flipped: Array
    recurrence: Recurrence


@entry_point(CALL, array(np.int64, 2), array(float), float, int)
def cross_levels(
    call: Any,
    falling: Array,
    weights: Array,
    least_level: float,
    seed: int,
) -> None:
    """Improve the call's allocation, which is fair."""
    n, m = falling.shape
    problem, best, control = unpack(call)
    offer(problem, best)
    lists = np.empty(m + 1, np.int64), np.empty(m, FLIP), np.empty(m + 1, np.int64)
    draft = Draft(
        falling,
        weights,
        np.arange(n),
        np.full(m, n),
        lists[0],
        lists[1],
        lists[2],
        new_recurrence(m, MAX_CELLS),
    )
    _draft_until_spent(problem, best, draft, least_level, seed, control)


@inlined
def _draft_until_spent(
    problem: FloatProblem,
    best: Incumbent,
    draft: Draft,
    least_level: float,
    seed: int,
    control: Record,
) -> None:
    n, m = problem.cost.shape
    level, noise, done, redone = least_level, 0.0, 0, 0
    while control.work < control.budget and not control.stop:
        seed = next_random(seed)
        redone -= 1
        if redone < 0:
            chance = below_count(seed, 1000) / 1000
            gap = best.costs.incumbent / n - least_level
            # Just below the best so far or, in case that is far off, at any scale above the least.
            near = gap < NEAR * least_level and seed >> 20 & 3 > 0
            far = min(gap, least_level + 1 / m) * math.exp(-4 * chance)
            level = least_level + (gap * (1 - chance**1.5) if near else far)
            noise = MAX_NOISE * (0.1 + 0.9 * (seed >> 21 & 1023) / 1023) ** 2
            level = math.floor(level * problem.grain[0]) / problem.grain[0]
            done, redone = 0, REDRAFTS
        else:
            done = max(min(done, n - 3) - below_count(seed, REDRAFTED_TURNS), 0)
        for item in range(m):
            draft.turn_of[item] = n if draft.turn_of[item] >= done else draft.turn_of[item]
        while done < n - 1:
            seed = next_random(seed)
            other = done + below_count(seed, n - done)
            draft.turns[done], draft.turns[other] = draft.turns[other], draft.turns[done]
            if done == n - 2 or not _take_bundle(problem, draft, done, level, noise, seed, control):
                break
            done += 1
        if done == n - 2 and _share_the_remainder(problem, draft, best.trial, level, control):
            control.work += 5 * n * m
            redone *= not offer(problem, best)


@kernel
def _take_bundle(
    problem: FloatProblem,
    draft: Draft,
    turn: int,
    level: float,
    noise: float,
    seed: int,
    control: Record,
) -> bool:
    n, m = problem.cost.shape
    agent, recurrence = draft.turns[turn], draft.recurrence
    window, grain = recurrence.window[0], problem.grain[agent]
    window.least = math.ceil(level * grain - 1e-6)
    window.most_if_kept = window.most_before_removed = math.floor(level * grain + 1e-6)
    window.most, window.size, window.first_removable = int(grain), 0, 0
    for item in draft.falling[agent]:
        if draft.turn_of[item] < n:
            continue
        cost, price = problem.cost[agent, item], np.inf
        for other in draft.turns[turn + 1 :]:
            price = min(price, draft.weights[other] * problem.cost[other, item])
        seed = next_random(seed)
        value = draft.weights[agent] * cost - price * (
            1 + noise * (below_count(seed, 1000) / 1000 - 0.5)
        )
        if cost == 0 and problem.removal == LIGHTEST_NONZERO:
            draft.turn_of[item] = turn
        elif value < level:
            entry = recurrence.entries[window.size]
            entry.item, entry.weight, entry.value = item, round(cost * grain), value
            window.size += 1
    cells = (window.size + 2) * width(recurrence)
    control.work += m * (10 + n - turn) + cells // 6
    if cells > len(recurrence.table) or least_value(recurrence, draft.chosen) == np.inf:
        return False
    for item in draft.chosen:
        if item < 0:
            break
        draft.turn_of[item] = turn
    return True


@kernel
def _share_the_remainder(
    problem: FloatProblem, draft: Draft, owner: Array, level: float, control: Record
) -> bool:
    """Depth first through the flips, the least wasteful first. True if both fit the level."""
    cost, flips, flipped = problem.cost, draft.flips, draft.flipped
    n, m = cost.shape
    a, b = draft.turns[n - 2], draft.turns[n - 1]
    first, second, size = 0.0, 0.0, 0
    for item in range(m):
        if draft.turn_of[item] < n:
            owner[item] = draft.turns[draft.turn_of[item]]
            continue
        waste = draft.weights[b] * cost[b, item] - draft.weights[a] * cost[a, item]
        sign, at = 1.0 if waste > 0 else -1.0, size
        owner[item] = a if waste > 0 else b
        first, second = first + cost[a, item] * (waste > 0), second + cost[b, item] * (waste <= 0)
        while at > 0 and flips[at - 1].waste > abs(waste):
            flips[at] = flips[at - 1]
            at -= 1
        flip, size = flips[at], size + 1
        flip.item, flip.waste, flip.first, flip.second = (
            item,
            abs(waste),
            -sign * cost[a, item],
            sign * cost[b, item],
        )
    high = level * (1 + 0.7 * n / m)
    floor = level * (1 - 1e-9)
    room = draft.weights[a] * (high - first) + draft.weights[b] * (high - second)
    depth, at, steps = 0, 0, 0
    while steps < MAX_FLIPS:
        if at < size and flips[at].waste <= room:
            flipped[depth], sign = at, 1.0
            depth += 1
        elif depth:
            depth -= 1
            at, sign = flipped[depth], -1.0
        else:
            break
        flip, at, steps = flips[at], at + 1, steps + 1
        owner[flip.item] = a + b - owner[flip.item]
        first, second, room = (
            first + sign * flip.first,
            second + sign * flip.second,
            room - sign * flip.waste,
        )
        if sign > 0 and floor <= first <= high and floor <= second <= high:
            steps += size // 4
            if (
                _rest(problem, flips, size, owner, a) <= level
                and _rest(problem, flips, size, owner, b) <= level
            ):
                return True
    control.work += 5 * steps + 5 * m + size * size
    return False


@kernel
def _rest(problem: FloatProblem, flips: Array, size: int, owner: Array, agent: int) -> float:
    rest, removed = 0.0, NOTHING
    for flip in flips[:size]:
        if owner[flip.item] == agent:
            rest, removed = with_item(
                rest, removed, problem.cost[agent, flip.item], problem.removal
            )
    return rest * (1 - 1e-9)
