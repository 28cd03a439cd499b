"""EQX with large bundles, by subset sums. Moves and swaps rarely land every load in its window.

Fix a level. In a *draft* the agents take turns in random order. Each takes the bundle that just
crosses the level and least burdens those still to come; the last two try the ways to share what is
left.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.chance import below_count, next_random, random_bits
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
    END_OF_BUNDLE,
    Recurrence,
    least_value,
    new_recurrence,
    width,
)
from chorebench.solvers.methods.kernels.running import CALL, unpack

# An item goes to that one of the last two agents who has the higher rated cost for it.
FLIP = record(
    item=np.int64,
    waste=float,  # the rise in rated cost
    to_first=float,  # the change in the load of the first of the two
    to_second=float,
)

MAX_NOISE = 0.25  # on prices: enough to vary the bundles, without wasting the level's slack
# A draft that fails goes back some turns, some times: late turns are cheap, and decide most.
REDRAFTS = 6
REDRAFTED_TURNS = 5  # it goes back by fewer than so many
NEAR = 0.3  # of the least level; an allocation further off says nothing about the next one
MAX_CELLS = 1 << 22  # of a table: 16 MB, and a millisecond
MAX_FLIPS = 1000  # about as long as one turn takes
OVERSHOOT = 0.7  # of a mean item: the loads of the last two may pass the level by so much
TOLERANCE = 1e-9  # a relative miss of the level that is worth an exact look


class Draft(NamedTuple):
    falling: Array  # [agent, rank]: her items from costly to cheap
    rates: Array  # on the agents' costs, at which their loads even out
    turns: Array  # the agents in order
    turn_of: Array  # at which each item was taken; n while it is left
    chosen: Array  # the items of one turn
    flips: Array  # the least wasteful first
    flipped: Array  # a stack of positions in `flips`
    recurrence: Recurrence


class DraftAim(NamedTuple):
    level: float
    noise: float  # the relative spread of the random change to each price


@entry_point(CALL, array(np.int64, 2), array(float), float, int)
def cross_levels(call: Any, falling: Array, rates: Array, least_level: float, seed: int) -> None:
    """Improve the call's allocation, which is fair."""
    n, m = falling.shape
    problem, best, control = unpack(call)
    offer(problem, best)
    draft = Draft(
        falling=falling,
        rates=rates,
        turns=np.arange(n),
        turn_of=np.full(m, n),
        chosen=np.empty(m + 1, np.int64),
        flips=np.empty(m, FLIP),
        flipped=np.empty(m + 1, np.int64),
        recurrence=new_recurrence(m, MAX_CELLS),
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
    turns = draft.turns
    aim = DraftAim(least_level, 0.0)
    turn = 0
    redrafts_left = 0
    while control.work < control.budget and not control.stop:
        seed = next_random(seed)
        if redrafts_left == 0:
            aim = _draw_aim(problem, best.costs.incumbent, least_level, seed)
            turn = 0
            redrafts_left = REDRAFTS
        else:
            turn = max(min(turn, n - 3) - below_count(seed, REDRAFTED_TURNS), 0)
            redrafts_left -= 1
        for item in range(m):
            if draft.turn_of[item] >= turn:
                draft.turn_of[item] = n

        while turn < n - 1:
            seed = next_random(seed)
            other = turn + below_count(seed, n - turn)
            turns[turn], turns[other] = turns[other], turns[turn]
            if turn == n - 2 or not _take_bundle(problem, draft, turn, aim, seed, control):
                break
            turn += 1
        if turn == n - 2 and _share_the_remainder(problem, draft, best.trial, aim.level, control):
            control.work += 5 * n * m
            if offer(problem, best):
                redrafts_left = 0


@kernel
def _draw_aim(problem: FloatProblem, best_cost: float, least_level: float, seed: int) -> DraftAim:
    """Mostly aim just below the best so far; if that is far off, at any scale above the least."""
    n, m = problem.cost.shape
    chance = below_count(seed, 1000) / 1000
    gap = best_cost / n - least_level
    if gap < NEAR * least_level and random_bits(seed, 20, 2) > 0:
        height = gap * (1 - chance**1.5)
    else:
        height = min(gap, least_level + 1 / m) * math.exp(-4 * chance)
    grain = problem.grain[0]
    level = math.floor((least_level + height) * grain) / grain
    noise = MAX_NOISE * (0.1 + 0.9 * random_bits(seed, 21, 10) / 1023) ** 2
    return DraftAim(level, noise)


@kernel
def _take_bundle(
    problem: FloatProblem, draft: Draft, turn: int, aim: DraftAim, seed: int, control: Record
) -> bool:
    """Let the agent of this turn take her best bundle that crosses the level, if there is one.

    An item's price is its least rated cost to those still to come.
    """
    n, m = problem.cost.shape
    agent = draft.turns[turn]
    grain = problem.grain[agent]
    recurrence = draft.recurrence
    window = recurrence.window[0]
    window.least = math.ceil(aim.level * grain - 1e-6)
    window.most = int(grain)
    window.most_if_kept = math.floor(aim.level * grain + 1e-6)
    window.most_before_removed = window.most_if_kept
    window.first_removable = 0
    window.size = 0
    for item in draft.falling[agent]:
        if draft.turn_of[item] < n:
            continue
        price = np.inf
        for other in draft.turns[turn + 1 :]:
            price = min(price, draft.rates[other] * problem.cost[other, item])
        seed = next_random(seed)
        price *= 1 + aim.noise * (below_count(seed, 1000) / 1000 - 0.5)
        cost = problem.cost[agent, item]
        value = draft.rates[agent] * cost - price
        if cost == 0 and problem.removal == LIGHTEST_NONZERO:
            draft.turn_of[item] = turn
        elif value < aim.level:
            entry = recurrence.entries[window.size]
            entry.item = item
            entry.weight = round(cost * grain)
            entry.value = value
            window.size += 1

    cells = (window.size + 2) * width(recurrence)
    control.work += m * (10 + n - turn) + cells // 6
    if cells > len(recurrence.table) or least_value(recurrence, draft.chosen) == np.inf:
        return False
    for item in draft.chosen:
        if item == END_OF_BUNDLE:
            break
        draft.turn_of[item] = turn
    return True


@kernel
def _share_the_remainder(
    problem: FloatProblem, draft: Draft, owner: Array, level: float, control: Record
) -> bool:
    """Search the sets of flips depth first. True if the last two agents both fit the level."""
    n, m = problem.cost.shape
    first = draft.turns[n - 2]
    second = draft.turns[n - 1]
    size, first_load, second_load = _list_flips(problem.cost, draft, owner)
    flips = draft.flips[:size]
    least_load = level * (1 - TOLERANCE)
    most_load = level * (1 + OVERSHOOT * n / m)
    # The flips can waste no more than this, or one of the two would have too much.
    room = draft.rates[first] * (most_load - first_load)
    room += draft.rates[second] * (most_load - second_load)

    depth = 0
    at = 0
    steps = 0
    while steps < MAX_FLIPS:
        goes_deeper = at < size and flips[at].waste <= room
        if goes_deeper:
            draft.flipped[depth] = at
            depth += 1
        elif depth > 0:  # the last flip is undone
            depth -= 1
            at = draft.flipped[depth]
        else:
            break
        flip = flips[at]
        sign = 1.0 if goes_deeper else -1.0
        owner[flip.item] = second if owner[flip.item] == first else first
        first_load += sign * flip.to_first
        second_load += sign * flip.to_second
        room -= sign * flip.waste
        at += 1
        steps += 1

        loads_fit = least_load <= first_load <= most_load and least_load <= second_load <= most_load
        if goes_deeper and loads_fit:
            steps += size // 4
            first_fits = _rest(problem, flips, owner, first) <= level
            if first_fits and _rest(problem, flips, owner, second) <= level:
                return True
    control.work += 5 * steps + 5 * m + size * size
    return False


@inlined
def _list_flips(cost: Array, draft: Draft, owner: Array) -> tuple[int, float, float]:
    """Write the draft's owners, with each item that is left at the cheaper of the last two.

    Returns the number of those items, and the loads of the two agents.
    """
    n, m = cost.shape
    flips = draft.flips
    first = draft.turns[n - 2]
    second = draft.turns[n - 1]
    first_load = 0.0
    second_load = 0.0
    size = 0
    for item in range(m):
        if draft.turn_of[item] < n:
            owner[item] = draft.turns[draft.turn_of[item]]
            continue
        first_cost = cost[first, item]
        second_cost = cost[second, item]
        difference = draft.rates[second] * second_cost - draft.rates[first] * first_cost
        at = size
        while at > 0 and flips[at - 1].waste > abs(difference):
            flips[at] = flips[at - 1]
            at -= 1
        size += 1
        flip = flips[at]
        flip.item = item
        flip.waste = abs(difference)
        if difference > 0:
            owner[item] = first
            first_load += first_cost
            flip.to_first = -first_cost
            flip.to_second = second_cost
        else:
            owner[item] = second
            second_load += second_cost
            flip.to_first = first_cost
            flip.to_second = -second_cost
    return size, first_load, second_load


@kernel
def _rest(problem: FloatProblem, flips: Array, owner: Array, agent: int) -> float:
    """The rest of one of the last two agents, less the tolerance."""
    rest = 0.0
    removed = NOTHING
    for flip in flips:
        if owner[flip.item] == agent:
            cost = problem.cost[agent, flip.item]
            rest, removed = with_item(rest, removed, cost, problem.removal)
    return rest * (1 - TOLERANCE)
