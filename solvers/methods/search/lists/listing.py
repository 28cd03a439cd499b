"""List every bundle that an agent can hold in an allocation within the cutoff.

At any prices, an allocation costs the knapsack bound plus each agent's *excess*: by how much her
bundle's value is above her least. So no excess is above the room between bound and cutoff.

At the node's prices, two agents share what it costs to pass an item between them. So where agents
are few, each one's bundles must also be affordable at her *own* prices, which put more on her.
"""

import math
from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    EQUITY,
    HIGH,
    LIGHTEST_NONZERO,
    LOW,
    Array,
    FloatProblem,
    copy,
)
from chorebench.solvers.methods.kernels.recurrence import NONE, Recurrence, endings, may_stop, width
from chorebench.solvers.methods.kernels.rounding import load_needed
from chorebench.solvers.methods.search.bounds.knapsack import Knapsack
from chorebench.solvers.methods.search.bounds.lagrange import Pricing, choose_bundles
from chorebench.solvers.methods.search.bounds.tabled import NO_TABLE, set_up_table, value_by_table
from chorebench.solvers.methods.search.lists.sets import (
    BITS,
    LEVELS,
    MAX_BUNDLES,
    ROOM,
    Lists,
    alone,
)
from chorebench.solvers.methods.search.node import FREE, Node

TOO_MANY = -1
FEW_AGENTS = 8  # with more, own prices for each cost more than they save
# Of the others' penalties, which go onto her. With more, their best bundles would change.
OWN_SHARE = 0.6
LONGEST = 4  # times the mean share of the steps, for one agent's list
TRIAL_SHARE = 40  # half the room is tried first, with so many times fewer steps
STEPS_PER_KNAPSACK_STEP = 3

ITEM = record(left=np.int64, right=np.int64, own_value=np.int64)
# The room at the node's prices and at her own, and the agent whose list was last too long.
# No more lists are made with as much room as ``hopeless``.
NOTES = record(room=float, own_room=float, own_unit=float, hardest=np.int64, hopeless=float)


class Listing(NamedTuple):
    bit: Array  # of each free item
    items: Array  # in the order of the recurrence
    taken: Array  # their places in a bundle
    prices: Array  # the node's
    least: Array  # each agent's least value at them
    took: Array  # [agent, item]: her bundle of that value
    notes: Array  # one record


@allocator
def new_listing(n: int, m: int) -> Listing:
    notes, took = np.zeros(1, NOTES), np.empty((n, m), np.bool_)
    notes[0].hopeless = np.inf
    bit, taken = np.empty(m, np.int64), np.empty(m, np.int64)
    return Listing(bit, np.empty(m + 1, ITEM), taken, np.empty(m), np.empty(n), took, notes)


@kernel
def number_free_items(problem: FloatProblem, node: Node, listing: Listing, lists: Lists) -> bool:
    """False if they are too many, or if one counts for nothing: the recurrence sets those aside."""
    (n, m), count = problem.cost.shape, 0
    for item in range(m):
        if node.owner[item] == FREE:
            lists.free[count], listing.bit[item] = item, count
            count += 1
            for agent in range(n if problem.removal == LIGHTEST_NONZERO else 0):
                # Safeguard: no lists are made with an item that the recurrence sets aside.
                if node.allowed[agent, item] and problem.weight[agent, item] == 0:
                    return False
    return count <= 2 * BITS


@kernel
def make_lists(
    problem: FloatProblem,
    node: Node,
    pricing: Pricing,
    sack: Knapsack,
    listing: Listing,
    lists: Lists,
    cutoff: float,
    room: float,
    most_steps: int,
) -> int:
    """After `fix_by_penalties` with that room. Returns how many bundles there are, or TOO_MANY."""
    n, notes, count, steps_left = len(node.held), listing.notes[0], 0, most_steps
    first, notes.room, notes.own_room = notes.hardest, room, room
    copy(pricing.prices, listing.prices)
    for agent in range(n):
        listing.least[agent] = pricing.choice[agent].value
        copy(pricing.taken[agent], listing.took[agent])
    for turn in range(n):
        agent = notes.hardest = (first + turn) % n
        if n <= FEW_AGENTS:
            _set_own_prices(node, pricing, listing, agent)
            notes.own_room = cutoff - choose_bundles(problem, node, pricing, sack, 0.0)
        if notes.own_room < 0:
            return 0
        own_least, found = pricing.choice[agent].value, TOO_MANY
        goes_on = notes.own_room < np.inf and _fill_tables(
            problem, node, pricing, sack, listing, agent
        )
        copy(listing.prices, pricing.prices)
        for share, times in ((0.5, TRIAL_SHARE), (1.0, 1)):
            if goes_on:
                limits = own_least + share * notes.own_room, listing.least[agent] + share * room
                most, bundles = (
                    min(steps_left, LONGEST * most_steps // n),
                    lists.bundles[count:MAX_BUNDLES],
                )
                found, steps = _enumerate(
                    problem, node, sack.recurrence, listing, agent, limits, bundles, most // times
                )
                pricing.steps[0] += steps // STEPS_PER_KNAPSACK_STEP
                steps_left, goes_on = steps_left - steps, found != TOO_MANY
        if found == TOO_MANY or found == 0:
            return found
        own = lists.of[0, agent]
        own.start, own.end, own.least = count, count + found, 0
        own.some_left, own.some_right, own.all_left, own.all_right = -1, -1, 0, 0
        count += found
    notes.hardest = first
    return count


@kernel
def _set_own_prices(node: Node, pricing: Pricing, listing: Listing, agent: int) -> None:
    """She is paid less for what another wants, and more for what no other does."""
    (n, m), most = node.allowed.shape, 2 * listing.notes[0].room
    for item in range(m):
        if node.owner[item] == FREE and node.allowed[agent, item]:
            rise, fall, is_wanted = most, 0.0, False
            for other in range(n):
                if other != agent and node.allowed[other, item]:
                    penalty = min(max(pricing.penalty[other, item], 0.0), most)
                    if listing.took[other, item]:
                        fall, is_wanted = max(fall, penalty), True
                    else:
                        rise = min(rise, penalty)
            pricing.prices[item] += OWN_SHARE * (-fall if is_wanted else rise)


@kernel
def _fill_tables(
    problem: FloatProblem,
    node: Node,
    pricing: Pricing,
    sack: Knapsack,
    listing: Listing,
    agent: int,
) -> bool:
    """One at her own prices, in the recurrence's spare array, and one at the node's."""
    recurrence, order, window = sack.recurrence, pricing.order[agent], sack.recurrence.window[0]
    size = pricing.offer_count[agent]
    steps = set_up_table(problem, node, sack, agent, size, counted=False, large=True)
    if steps == NO_TABLE:
        return False
    pricing.steps[0] += 3 * steps
    value_by_table(problem, node, order, pricing.prices, sack, agent)
    copy(recurrence.table[: (window.size + 1) * width(recurrence)], recurrence.reached)
    listing.notes[0].own_unit = window.unit
    for k in range(window.size):
        item, entry = listing.items[k], recurrence.entries[k]
        item.left, item.right = alone(listing.bit[entry.item])
        item.own_value = entry.whole
    value_by_table(problem, node, order, listing.prices, sack, agent)
    return True


@kernel
def _whole(value: float, unit: float) -> int:
    return math.floor(min(max(value / unit, -NONE), NONE // 4))


@kernel
def _enumerate(
    problem: FloatProblem,
    node: Node,
    recurrence: Recurrence,
    listing: Listing,
    agent: int,
    limits: tuple[float, float],
    bundles: Array,
    most_steps: int,
) -> tuple[int, int]:
    """Her bundles whose values at both sets of prices are within the limits; and the steps taken.

    It goes depth first through her items. The tables show which partial bundles lead to none.
    """
    window, entries, span = recurrence.window[0], recurrence.entries, width(recurrence)
    table, own_table, taken, items = (
        recurrence.table,
        recurrence.reached,
        listing.taken,
        listing.items,
    )
    own_spare, limit = _whole(limits[0], listing.notes[0].own_unit), _whole(limits[1], window.unit)
    held, count, grain = node.held[agent], COUNT * len(node.held) + agent, problem.grain[agent]
    fewest, most = node.limit[LOW, count] - held.count, node.limit[HIGH, count] - held.count
    scale = LEVELS / (grain * problem.terms[agent].share) * (problem.form == EQUITY)
    load, rest = round(held.load * grain), round(held.rest * grain)
    least, room = listing.least[agent], listing.notes[0].room
    found = depth = k = weight = left = right = 0
    is_new, spare = True, limit
    for step in range(most_steps):
        at, entry, item = k * span + weight, entries[k], items[k]
        # A bundle *stops* if her removed item stays, and *ends* with item k if that is removed.
        stops = is_new and k <= window.first_removable and may_stop(window, weight, 0)
        goes_on = (
            not stops and k < window.size and table[at] <= spare and own_table[at] <= own_spare
        )
        ends, is_new = False, False
        if goes_on and entry.whole <= spare and item.own_value <= own_spare:
            low, high = endings(window, k, entry.weight, 0)
            ends = bool(low <= weight < high)
        if (ends or (stops and spare >= 0 and own_spare >= 0)) and fewest <= depth + ends <= most:
            if found == len(bundles):
                # Safeguard: a list that ran out of room is not used.
                return TOO_MANY, step
            bundle, found, value = bundles[found], found + 1, limit - spare + entry.whole * ends
            bundle.left, bundle.right = left | item.left * ends, right | item.right * ends
            bundle.excess = int(min(max((value * window.unit - least) / room, 0.0), 2.0) * ROOM)
            its_rest = ((load if ends else rest) + weight) * scale
            needed = load_needed(its_rest, problem.factor, problem.slack * LEVELS, problem.margin)
            # Safeguard: a bundle's least level is rounded down.
            bundle.rest = int(min(needed, LEVELS)) - 1
            # Safeguard: a bundle's highest level is rounded up.
            bundle.load = int(min((load + weight + entry.weight * ends) * scale, LEVELS)) + 2
        if goes_on:
            at += span + entry.weight
            if (
                weight + entry.weight < span
                and table[at] <= spare - entry.whole
                and own_table[at] <= own_spare - item.own_value
            ):
                taken[depth], depth, weight, is_new = k, depth + 1, weight + entry.weight, True
                spare, own_spare = spare - entry.whole, own_spare - item.own_value
                left, right = left ^ item.left, right ^ item.right
            k += 1
        elif not stops:
            if depth == 0:
                return found, step
            depth -= 1
            entry, item, k = entries[taken[depth]], items[taken[depth]], taken[depth] + 1
            spare, own_spare = spare + entry.whole, own_spare + item.own_value
            weight, left, right = weight - entry.weight, left ^ item.left, right ^ item.right
    # Safeguard: a list that ran out of steps is not used.
    return TOO_MANY, most_steps
