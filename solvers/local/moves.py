"""An allocation that knows how unfair it is while items move. Floats only steer."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.groups import GroupCounts, clear_counts, count_in, new_group_counts
from chorebench.solvers.kernels.problem import (
    EQUITY,
    LEAST_LOAD,
    LEAST_WITH_ONE,
    MOST_REST,
    NO_ENVY,
    NOTHING,
    OTHERS_ENVY,
    OUTSIDE_CAP,
    OWN_CAP,
    OWN_ENVY,
    SHARE,
    Array,
    FloatProblem,
    with_item,
)

NOISE = 1e-11  # unfairness below this is worth an exact look


class State(NamedTuple):
    """It is fair if no agent's ``own`` is above what she has ``seen`` of any holder.

    Both count per share. For goods under envy they are minus her load and minus the holder's rest.
    """

    weight: Array
    owner: Array
    bundle: Array  # [agent, slot]
    size: Array
    slot: Array
    own: Array
    seen: Array  # [holder, viewer]; one column unless she can envy
    terms: Array
    in_groups: GroupCounts
    form: int
    removal: int


@allocator
def new_state(problem: FloatProblem, owner: Array) -> State:
    (n, m), envies = problem.cost.shape, problem.envy != NO_ENVY
    return State(
        problem.weight,
        owner,
        np.empty((n, m), np.int64),
        np.empty(n, np.int64),
        np.empty(m, np.int64),
        np.empty(n),
        np.empty((n, n if envies else 1)),
        problem.terms,
        new_group_counts(problem),
        problem.envy if envies else problem.form,
        problem.removal,
    )


@kernel
def reset(state: State, owner: Array) -> float:
    """Start afresh from an allocation, and return its total unfairness."""
    (n, m), terms, unfairness = state.weight.shape, state.terms, 0.0
    clear_counts(state.in_groups)
    for agent in range(n):
        state.size[agent] = 0
        for viewer in range(state.seen.shape[1]):
            cap = terms[MOST_REST, agent] / terms[SHARE, agent]
            state.seen[agent, viewer] = cap if state.form == OWN_CAP else 0.0
    for item in range(m):
        _hold(state, item, owner[item], 1.0)
    for agent in range(n):
        _update_rests(state, agent)
    for agent in range(n):
        unfairness += _unfairness(state, agent) / (1 if state.form >= OWN_CAP else 2)
    return unfairness


@kernel
def _hold(state: State, item: int, agent: int, sign: float) -> None:
    """Add an item to a bundle (+1) or take it out (-1)."""
    bundle = state.bundle[agent]
    if sign > 0:
        state.owner[item], state.slot[item], bundle[state.size[agent]] = (
            agent,
            state.size[agent],
            item,
        )
    else:
        last = bundle[state.size[agent] - 1]
        bundle[state.slot[item]], state.slot[last] = last, state.slot[item]
    state.size[agent] += int(sign)
    count_in(state.in_groups, agent, item, sign)
    sign /= state.terms[SHARE, agent]
    if state.form == OWN_ENVY:
        for viewer in range(len(state.own)):
            state.seen[agent, viewer] += sign * state.weight[viewer, item]
    elif state.form == EQUITY:
        state.seen[agent, 0] += sign * state.weight[agent, item]


@kernel
def _update_rests(state: State, agent: int) -> None:
    weights, share, n = state.weight[agent], state.terms[SHARE, agent], len(state.own)
    load, rest, removed = 0.0, 0.0, NOTHING
    for k in range(state.size[agent]):
        load += weights[state.bundle[agent, k]]
        rest, removed = with_item(rest, removed, weights[state.bundle[agent, k]], state.removal)
    state.own[agent] = rest / share
    if state.form == OTHERS_ENVY:
        rests, state.own[agent] = state.seen[agent], -load / share
        for viewer in range(n):
            rest, removed = 0.0, NOTHING
            for k in range(state.size[agent]):
                weight = state.weight[viewer, state.bundle[agent, k]]
                rest, removed = with_item(rest, removed, weight, state.removal)
            rests[viewer] = -rest / share
    elif state.form == OUTSIDE_CAP:  # what she lacks of her due
        removed = NOTHING
        for item in range(len(weights)):
            if state.owner[item] != agent:
                _, removed = with_item(0.0, removed, weights[item], state.removal)
        due = state.terms[LEAST_WITH_ONE, agent] - max(removed, 0.0)
        state.own[agent] = max(due, state.terms[LEAST_LOAD, agent]) - load


@kernel
def _unfairness(state: State, agent: int) -> float:
    """By how much this agent is wronged, and others are wronged against her."""
    own, seen, total = state.own, state.seen, 0.0
    if state.form >= OWN_CAP:
        return max(own[agent] - seen[agent, 0], 0.0)
    envy = state.form != EQUITY
    for other in range(len(own)):
        total += max(own[agent] - seen[other, agent * envy], 0.0)
        total += max(own[other] - seen[agent, other * envy], 0.0)
    return total


@kernel
def move(state: State, item: int, to: int, measured: bool) -> float:
    """Move an item and, if measured, return the change of the total unfairness."""
    change = 0.0
    for agent, sign in ((state.owner[item], -1.0), (to, 1.0)):
        change -= _unfairness(state, agent) if measured else 0.0
        _hold(state, item, agent, sign)
        state.owner[item] = to
        _update_rests(state, agent)
        change += _unfairness(state, agent) if measured else 0.0
    return change


@kernel
def move_work(state: State) -> int:
    n, m = state.weight.shape
    return 60 + 10 * n + 6 * m // (1 if state.form in (OTHERS_ENVY, OUTSIDE_CAP) else n)
