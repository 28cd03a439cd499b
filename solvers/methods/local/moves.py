"""An allocation that can tell how a move would change its unfairness. Floats only steer.

Each condition is an inequality between a number of one agent, her ``own``, and one of a bundle as
she sees it, which is ``seen``. Both count per share.

- For chores and under equitability, ``own`` is the load that her rest calls for by the condition's
  factor and slack, and ``seen`` is the bundle's load.
- Under envy of goods, ``own`` is minus the rest that her load allows, and ``seen`` is minus the
  bundle's rest.
- Under a cap, ``own`` is by how much she passes it, and is compared with 0.

An agent's *wrongs* are the sum of all amounts by which her ``own`` is the larger, times her rate.
"""

import math
from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, in_any_order, kernel, record
from chorebench.solvers.methods.kernels.groups import (
    NO_ITEM,
    GroupCounts,
    count_in,
    may_trade,
    new_group_counts,
)
from chorebench.solvers.methods.kernels.problem import (
    EQUITY,
    NO_ENVY,
    NO_KEY,
    NOTHING,
    OTHERS_ENVY,
    OUTSIDE_CAP,
    OWN_CAP,
    OWN_ENVY,
    Array,
    FloatProblem,
    Record,
    clear,
    removal_key,
    with_item,
)

OUT_OF_SIGHT = 1e30  # as the ``seen`` of what is left over, so that it wrongs nobody
NOISE = 1e-11  # unfairness below this is worth an exact look
# What a move does to one agent's bundle. Either item may be NO_ITEM.
TRADE = record(agent=np.int64, lost=np.int64, got=np.int64, own_before=float)


class LocalMove(NamedTuple):
    """The taker gets an item from its *giver*, and may pass a second one on, or back."""

    item: int
    taker: int
    second: int  # or NO_ITEM
    third: int  # the agent who gets the second item; the giver if there is none


class WorkingAllocation(NamedTuple):
    weight: Array  # [item, agent], with a last row for NO_ITEM
    key: Array  # likewise, each item's `removal_key`
    owner: Array
    bundle: Array  # [agent, slot]
    size: Array  # of each bundle
    slot: Array  # of each item in its bundle
    load: Array  # [holder, viewer]
    least_key: Array  # [holder, viewer]: that of the removed item
    second_key: Array  # that of the item which would be removed in its place
    own: Array  # [agent]
    seen: Array  # [holder, viewer]
    seen_by: Array  # the same, turned round
    rate: Array  # at which each agent's wrongs count
    trades: Array  # working space for the three agents of a move
    terms: Array
    in_groups: GroupCounts
    agents: int  # whose bundles are compared
    # The condition that steers.
    form: int
    removal: int
    factor: float
    slack: float


@allocator
def new_state(problem: FloatProblem, owner: Array) -> WorkingAllocation:
    """It keeps its owners in this array, and is of no use before `reset`."""
    n, m = problem.cost.shape
    weight = np.empty((m + 1, n))
    key = np.empty((m + 1, n))
    rate = np.empty(n)
    for agent in range(n):
        weight[NO_ITEM, agent] = 0.0
        key[NO_ITEM, agent] = NO_KEY
        rate[agent] = 1.0
    for item in range(m):
        for agent in range(n):
            weight[item, agent] = problem.weight[agent, item]
            key[item, agent] = removal_key(weight[item, agent], problem.removal)
    if problem.envy == NO_ENVY:
        form = problem.form
        factor = problem.factor
        slack = problem.slack
    else:
        form = problem.envy
        factor = problem.envy_factor
        slack = problem.envy_slack
    return WorkingAllocation(
        weight=weight,
        key=key,
        owner=owner,
        bundle=np.empty((n, m), np.int64),
        size=np.empty(n, np.int64),
        slot=np.empty(m, np.int64),
        load=np.empty((n, n)),
        least_key=np.empty((n, n)),
        second_key=np.empty((n, n)),
        own=np.empty(n),
        seen=np.empty((n, n)),
        seen_by=np.empty((n, n)),
        rate=rate,
        trades=np.empty(3, TRADE),
        terms=problem.terms,
        in_groups=new_group_counts(problem),
        agents=problem.agents,
        form=form,
        removal=problem.removal,
        factor=factor,
        slack=slack,
    )


@kernel
def reset(state: WorkingAllocation, owner: Array) -> None:
    clear(state.in_groups.held)
    for agent in range(len(state.size)):
        state.size[agent] = 0
    for item in range(len(owner)):
        _hand_over(state, item, owner[item])
    for agent in range(len(state.size)):
        look_at(state, agent)


@kernel
def make_move(state: WorkingAllocation, move: LocalMove) -> None:
    giver = state.owner[move.item]
    for item, agent in ((move.item, move.taker), (move.second, move.third)):
        if item != NO_ITEM:
            _take_away(state, item)
            _hand_over(state, item, agent)
    for agent in (giver, move.taker, move.third):
        look_at(state, agent)


@kernel
def _hand_over(state: WorkingAllocation, item: int, agent: int) -> None:
    state.owner[item] = agent
    state.slot[item] = state.size[agent]
    state.bundle[agent, state.size[agent]] = item
    state.size[agent] += 1
    count_in(state.in_groups, agent, item, 1.0)


@kernel
def _take_away(state: WorkingAllocation, item: int) -> None:
    """The last item of the bundle fills the gap."""
    agent = state.owner[item]
    state.size[agent] -= 1
    last = state.bundle[agent, state.size[agent]]
    state.bundle[agent, state.slot[item]] = last
    state.slot[last] = state.slot[item]
    count_in(state.in_groups, agent, item, -1.0)


@in_any_order
def look_at(state: WorkingAllocation, holder: int) -> None:
    """Sum the holder's bundle afresh, for every viewer."""
    n = len(state.own)
    loads = state.load[holder]
    least = state.least_key[holder]
    second = state.second_key[holder]
    for viewer in range(n):
        loads[viewer] = 0.0
        least[viewer] = NO_KEY
        second[viewer] = NO_KEY
    # Only under envy of goods does anyone remove an item from another's bundle.
    removers = range(n) if state.form == OTHERS_ENVY else range(holder, holder + 1)
    for item in state.bundle[holder, : state.size[holder]]:
        weights = state.weight[item]
        keys = state.key[item]
        for viewer in range(n):
            loads[viewer] += weights[viewer]
        for viewer in removers:
            second[viewer] = min(second[viewer], max(least[viewer], keys[viewer]))
            least[viewer] = min(least[viewer], keys[viewer])

    per_share = 1 / state.terms[holder].share
    for viewer in range(n):
        if state.form == EQUITY:
            amount = loads[holder]
        elif state.form == OTHERS_ENVY:
            amount = min(abs(least[viewer]) - loads[viewer], 0.0)
        else:
            amount = loads[viewer]
        seen = amount * per_share if holder < state.agents else OUT_OF_SIGHT
        state.seen[holder, viewer] = seen
        state.seen_by[viewer, holder] = seen
    state.own[holder] = _own_after(state, holder, NO_ITEM, NO_ITEM)


@in_any_order
def _rest_after(load: float, least: float, second: float, lost: float, got: float) -> float:
    """A bundle's rest, from its new load, its old keys, and those of the items that go and come."""
    least_kept = second if lost == least else least
    removed = abs(min(least_kept, got))
    return max(load - removed, 0.0)


@in_any_order
def _own_after(state: WorkingAllocation, agent: int, lost: int, got: int) -> float:
    """The agent's ``own``, if she loses one item and gets another."""
    terms = state.terms[agent]
    load = state.load[agent, agent] - state.weight[lost, agent] + state.weight[got, agent]
    if state.form == OTHERS_ENVY:
        return -state.factor * load / terms.share - state.slack
    if state.form == OUTSIDE_CAP:  # she may count in one of the items that the others hold
        removed = NOTHING
        for item in range(len(state.owner)):
            if item == lost or (state.owner[item] != agent and item != got):
                _, removed = with_item(0.0, removed, state.weight[item, agent], state.removal)
        due = max(terms.least_with_one - max(removed, 0.0), terms.least_load)
        return due - load
    least = state.least_key[agent, agent]
    second = state.second_key[agent, agent]
    rest = _rest_after(load, least, second, state.key[lost, agent], state.key[got, agent])
    if state.form == OWN_CAP:
        return (rest - terms.most_rest) / terms.share
    return (rest - state.slack * terms.share) / (state.factor * terms.share)


@in_any_order
def wrongs(state: WorkingAllocation, agent: int, own: float) -> float:
    """The agent's wrongs, if this were her ``own``."""
    if state.form >= OWN_CAP:
        return max(own, 0.0) * state.rate[agent]
    seen = state.seen_by[agent]
    total = 0.0
    for holder in range(len(seen)):
        total += max(own - seen[holder], 0.0)
    return total * state.rate[agent]


@kernel
def steer_rates(
    state: WorkingAllocation, pace: float, share: float, least: float, most: float
) -> None:
    """Raise the rates of the wronged and lower the others', towards this share being wronged."""
    if_wronged = math.exp(pace * (1 - share))
    if_content = math.exp(-pace * share)
    for agent in range(len(state.own)):
        rate = state.rate[agent]
        is_wronged = wrongs(state, agent, state.own[agent]) > NOISE * rate
        rate *= if_wronged if is_wronged else if_content
        state.rate[agent] = min(max(rate, least), most)


@in_any_order
def wrongs_by(state: WorkingAllocation, holder: int) -> float:
    """The part of all agents' wrongs that is due to the holder's bundle."""
    if state.form >= OWN_CAP:
        return 0.0
    own = state.own
    seen = state.seen[holder]
    total = 0.0
    for viewer in range(len(own)):
        total += state.rate[viewer] * max(own[viewer] - seen[viewer], 0.0)
    return total


@in_any_order
def _wrongs_by_after(state: WorkingAllocation, holder: int, lost: int, got: int) -> float:
    """What `wrongs_by` would be if the holder lost one item and got another."""
    if holder >= state.agents:
        return 0.0
    own = state.own
    rate = state.rate
    per_share = 1 / state.terms[holder].share
    loads = state.load[holder]
    less = state.weight[lost]
    more = state.weight[got]
    total = 0.0
    # Each form has a loop of its own, so that the compiler can vectorise it.
    if state.form == EQUITY:
        seen = (loads[holder] - less[holder] + more[holder]) * per_share
        for viewer in range(len(own)):
            total += rate[viewer] * max(own[viewer] - seen, 0.0)
    elif state.form == OWN_ENVY:
        for viewer in range(len(own)):
            seen = (loads[viewer] - less[viewer] + more[viewer]) * per_share
            total += rate[viewer] * max(own[viewer] - seen, 0.0)
    elif state.form == OTHERS_ENVY:
        least = state.least_key[holder]
        second = state.second_key[holder]
        going = state.key[lost]
        coming = state.key[got]
        for viewer in range(len(own)):
            load = loads[viewer] - less[viewer] + more[viewer]
            rest = _rest_after(load, least[viewer], second[viewer], going[viewer], coming[viewer])
            total += rate[viewer] * max(own[viewer] + rest * per_share, 0.0)
    return total


@kernel
def keeps_rules(problem: FloatProblem, state: WorkingAllocation, move: LocalMove) -> bool:
    item, taker, second, third = move
    giver = state.owner[item]
    if not problem.allowed[taker, item]:
        return False
    if second != NO_ITEM and not problem.allowed[third, second]:
        return False

    gainer = taker if second == NO_ITEM else third
    if gainer != giver:  # a swap changes no number of items
        if state.size[giver] <= state.terms[giver].fewest:
            return False
        if state.size[gainer] >= state.terms[gainer].most:
            return False

    counts = state.in_groups
    if len(counts.held) == 0:
        return True
    if not may_trade(counts, taker, item, second):
        return False
    if third == giver:
        return may_trade(counts, giver, second, item)
    return may_trade(counts, giver, NO_ITEM, item) and may_trade(counts, third, second, NO_ITEM)


@in_any_order
def change_by(state: WorkingAllocation, move: LocalMove, most: float) -> float:
    """The `change_by_trades` that the move consists of."""
    giver = state.owner[move.item]
    set_trade(state.trades[1], move.taker, move.second, move.item)
    if move.third == giver:
        set_trade(state.trades[0], giver, move.item, move.second)
        trades = state.trades[:2]
    else:
        set_trade(state.trades[0], giver, move.item, NO_ITEM)
        set_trade(state.trades[2], move.third, NO_ITEM, move.second)
        trades = state.trades[:3]
    return change_by_trades(state, trades, most)


@in_any_order
def change_by_trades(state: WorkingAllocation, trades: Array, most: float) -> float:
    """By how much these trades of different agents would raise the wrongs of all agents.

    If the new ``own`` of its agents alone raises them by more than ``most``, that rise is returned.
    """
    change = 0.0
    for trade in trades:
        agent = trade.agent
        own = _own_after(state, agent, trade.lost, trade.got)
        trade.own_before = state.own[agent]
        state.own[agent] = own
        change += wrongs(state, agent, own) - wrongs(state, agent, trade.own_before)
    if change <= most:
        for trade in trades:
            change += _wrongs_by_after(state, trade.agent, trade.lost, trade.got)
            change -= wrongs_by(state, trade.agent)
    for trade in trades:
        state.own[trade.agent] = trade.own_before
    return change


@kernel
def set_trade(trade: Record, agent: int, lost: int, got: int) -> None:
    trade.agent = agent
    trade.lost = lost
    trade.got = got


@kernel
def work_of_a_look(state: WorkingAllocation) -> int:
    """The work that one call of `change_by` is charged."""
    n = len(state.own)
    work = 120 + 4 * n
    if state.form == OTHERS_ENVY:
        work += 4 * n
    elif state.form == OUTSIDE_CAP:
        work += 6 * len(state.owner)
    return work
