"""An allocation that can tell how a move would change its unfairness. Floats only steer.

In a *move* a taker gets an item, and may pass a second one on to a third agent, or back.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, in_any_order, kernel, record
from chorebench.solvers.methods.kernels.groups import (
    NO_ITEM,
    GroupCounts,
    clear_counts,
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
    removal_key,
    with_item,
)

NOISE = 1e-11  # unfairness below this is worth an exact look
SUM, LEAST_KEY, SECOND_KEY = range(3)
TRADE = record(agent=np.int64, lost=np.int64, got=np.int64, own=float)  # ``own`` is as it was


class State(NamedTuple):
    """It is fair if no agent's ``own`` is above what she has ``seen`` of any holder, or her cap.

    Both count per share, and ``own`` has the condition's factor and slack in it.
    For goods under envy they are minus her load and minus the holder's rest.
    """

    weight: Array  # [item, agent], with a last row for NO_ITEM
    key: Array
    owner: Array
    bundle: Array  # [agent, slot]
    size: Array
    slot: Array
    held: Array  # [holder, SUM or a key, viewer]
    own: Array
    seen: Array  # [holder, viewer]
    seen_by: Array  # the same, turned round
    rate: Array  # at which each agent's wrongs count
    trades: Array  # of the agents in a move
    terms: Array
    in_groups: GroupCounts
    form: int
    removal: int
    factor: float
    slack: float


@allocator
def new_state(problem: FloatProblem, owner: Array) -> State:
    n, m = problem.cost.shape
    weight, key, rate = np.empty((m + 1, n)), np.empty((m + 1, n)), np.empty(n)
    for agent in range(n):
        weight[NO_ITEM, agent], key[NO_ITEM, agent], rate[agent] = 0.0, NO_KEY, 1.0
    for item in range(m):
        for agent in range(n):
            weight[item, agent] = problem.weight[agent, item]
            key[item, agent] = removal_key(weight[item, agent], problem.removal)
    has_envy = problem.envy != NO_ENVY  # then it is the condition that steers
    return State(
        weight,
        key,
        owner,
        np.empty((n, m), np.int64),
        np.empty(n, np.int64),
        np.empty(m, np.int64),
        np.empty((n, 3, n)),
        np.empty(n),
        np.empty((n, n)),
        np.empty((n, n)),
        rate,
        np.empty(3, TRADE),
        problem.terms,
        new_group_counts(problem),
        problem.envy if has_envy else problem.form,
        problem.removal,
        problem.envy_factor if has_envy else problem.factor,
        problem.envy_slack if has_envy else problem.slack,
    )


@kernel
def reset(state: State, owner: Array) -> None:
    clear_counts(state.in_groups)
    for agent in range(len(state.size)):
        state.size[agent] = 0
    for item in range(len(owner)):
        _hand_over(state, item, owner[item])
    for agent in range(len(state.size)):
        _look_at(state, agent)


@kernel
def _hand_over(state: State, item: int, agent: int) -> None:
    state.owner[item], state.slot[item] = agent, state.size[agent]
    state.bundle[agent, state.size[agent]] = item
    state.size[agent] += 1
    count_in(state.in_groups, agent, item, 1.0)


@kernel
def _take_away(state: State, item: int) -> None:
    agent = state.owner[item]
    state.size[agent] -= 1
    last = state.bundle[agent, state.size[agent]]
    state.bundle[agent, state.slot[item]], state.slot[last] = last, state.slot[item]
    count_in(state.in_groups, agent, item, -1.0)


@in_any_order
def _look_at(state: State, holder: int) -> None:
    """Sum her bundle afresh, for every viewer."""
    held, seen, per_share = state.held[holder], state.seen[holder], 1 / state.terms[holder].share
    loads, least, second, n = held[SUM], held[LEAST_KEY], held[SECOND_KEY], len(seen)
    for viewer in range(n):
        loads[viewer], least[viewer], second[viewer] = 0.0, NO_KEY, NO_KEY
    for item in state.bundle[holder, : state.size[holder]]:
        weights, keys = state.weight[item], state.key[item]
        for viewer in range(n):
            loads[viewer] += weights[viewer]
        for viewer in range(n) if state.form == OTHERS_ENVY else range(holder, holder + 1):
            second[viewer] = min(second[viewer], max(least[viewer], keys[viewer]))
            least[viewer] = min(least[viewer], keys[viewer])
    for viewer in range(n):
        amount = loads[holder if state.form == EQUITY else viewer]
        if state.form == OTHERS_ENVY:
            amount = min(abs(least[viewer]) - amount, 0.0)
        seen[viewer] = state.seen_by[viewer, holder] = amount * per_share
    state.own[holder] = _own_after(state, holder, NO_ITEM, NO_ITEM)


@in_any_order
def _rest_after(load: float, least: float, second: float, lost: float, got: float) -> float:
    """From the new load, the old keys, and the keys of the items that go and come."""
    return max(load - abs(min(second if lost == least else least, got)), 0.0)


@in_any_order
def _own_after(state: State, agent: int, lost: int, got: int) -> float:
    held, terms = state.held[agent], state.terms
    load = held[SUM, agent] - state.weight[lost, agent] + state.weight[got, agent]
    if state.form == OTHERS_ENVY:
        return -state.factor * load / terms[agent].share - state.slack
    if state.form == OUTSIDE_CAP:  # what she lacks of her due
        removed = NOTHING
        for item in range(len(state.owner)):
            if (state.owner[item] != agent and item != got) or item == lost:
                _, removed = with_item(0.0, removed, state.weight[item, agent], state.removal)
        return max(terms[agent].least_with_one - max(removed, 0.0), terms[agent].least_load) - load
    keys = state.key[lost, agent], state.key[got, agent]
    rest = _rest_after(load, held[LEAST_KEY, agent], held[SECOND_KEY, agent], keys[0], keys[1])
    if state.form == OWN_CAP:
        return (rest - terms[agent].most_rest) / terms[agent].share
    return (rest - state.slack * terms[agent].share) / (state.factor * terms[agent].share)


@in_any_order
def wrongs(state: State, agent: int, own: float) -> float:
    """By how much she would be wronged in all, at her rate."""
    total, seen = max(own, 0.0) * (state.form >= OWN_CAP), state.seen_by[agent]
    for holder in range(0 if state.form >= OWN_CAP else len(seen)):
        total += max(own - seen[holder], 0.0)
    return total * state.rate[agent]


@in_any_order
def wrongs_against(state: State, holder: int) -> float:
    total, own, seen, rate = 0.0, state.own, state.seen[holder], state.rate
    for viewer in range(0 if state.form >= OWN_CAP else len(own)):
        total += rate[viewer] * max(own[viewer] - seen[viewer], 0.0)
    return total


@in_any_order
def _wrongs_against_after(state: State, holder: int, lost: int, got: int) -> float:
    total, own, rate, per_share = 0.0, state.own, state.rate, 1 / state.terms[holder].share
    held, less, more = state.held[holder], state.weight[lost], state.weight[got]
    loads, least, second = held[SUM], held[LEAST_KEY], held[SECOND_KEY]
    if state.form == EQUITY:
        seen = (loads[holder] - less[holder] + more[holder]) * per_share
        for viewer in range(len(own)):
            total += rate[viewer] * max(own[viewer] - seen, 0.0)
    elif state.form == OWN_ENVY:
        for viewer in range(len(own)):
            seen = (loads[viewer] - less[viewer] + more[viewer]) * per_share
            total += rate[viewer] * max(own[viewer] - seen, 0.0)
    elif state.form == OTHERS_ENVY:
        going, coming = state.key[lost], state.key[got]
        for viewer in range(len(own)):
            load = loads[viewer] - less[viewer] + more[viewer]
            rest = _rest_after(load, least[viewer], second[viewer], going[viewer], coming[viewer])
            total += rate[viewer] * max(own[viewer] + rest * per_share, 0.0)
    return total


@kernel
def keeps_rules(
    problem: FloatProblem, state: State, item: int, taker: int, second: int, third: int
) -> bool:
    counts, giver, gainer = state.in_groups, state.owner[item], taker if second < 0 else third
    if not problem.allowed[taker, item] or (second >= 0 and not problem.allowed[third, second]):
        return False
    if gainer != giver and not (
        state.size[giver] > state.terms[giver].fewest
        and state.size[gainer] < state.terms[gainer].most
    ):
        return False
    return len(counts.held) == 0 or (
        may_trade(counts, taker, item, second)
        and may_trade(counts, giver, second if third == giver else NO_ITEM, item)
        and (third == giver or may_trade(counts, third, second, NO_ITEM))
    )


@in_any_order
def change_by(state: State, item: int, taker: int, second: int, third: int, most: float) -> float:
    """How much the wrongs would grow. Once the agents' own grow by the most, it stops at that."""
    trades, giver, change = state.trades, state.owner[item], 0.0
    trades[0].agent, trades[0].lost, trades[0].got = (
        giver,
        item,
        second if third == giver else NO_ITEM,
    )
    trades[1].agent, trades[1].lost, trades[1].got = taker, second, item
    trades[2].agent, trades[2].lost, trades[2].got = third, NO_ITEM, second
    trades = trades[: 2 + (third != giver)]
    for trade in trades:
        agent = trade.agent
        trade.own, state.own[agent] = (
            state.own[agent],
            _own_after(state, agent, trade.lost, trade.got),
        )
        change += wrongs(state, agent, state.own[agent]) - wrongs(state, agent, trade.own)
    for trade in trades[: 3 * (change <= most)]:
        change += _wrongs_against_after(state, trade.agent, trade.lost, trade.got)
        change -= wrongs_against(state, trade.agent)
    for trade in trades:
        state.own[trade.agent] = trade.own
    return change


@kernel
def move(state: State, item: int, taker: int, second: int, third: int) -> None:
    """Without a second item, the third agent is the giver."""
    giver = state.owner[item]
    for moved, agent in ((item, taker), (second, third)):
        if moved != NO_ITEM:
            _take_away(state, moved)
            _hand_over(state, moved, agent)
    for agent in (giver, taker, third):
        _look_at(state, agent)


@kernel
def look_work(state: State) -> int:
    """That of `change_by`."""
    n, m = len(state.own), len(state.owner)
    return 120 + 4 * n * (1 + (state.form == OTHERS_ENVY)) + 6 * m * (state.form == OUTSIDE_CAP)
