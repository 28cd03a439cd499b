"""An allocation that knows how unfair it is while items move. Floats only steer."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.problem import (
    CAP,
    ENVY,
    MOST_REST,
    NOTHING,
    SHARE,
    Array,
    Problem,
    with_item,
)

NOISE = 1e-11  # unfairness below this is worth an exact look


class State(NamedTuple):
    cost: Array
    owner: Array
    bundle: Array  # [agent, slot]
    size: Array
    slot: Array
    rest: Array  # this and the next are per share
    seen: Array  # [holder, viewer]: the viewer's yardstick; one column unless she can envy
    terms: Array
    yardstick: int
    removal: int


@allocator
def new_state(problem: Problem, owner: Array) -> State:
    n, m = problem.cost.shape
    bundle, slot = np.empty((n, m), np.int64), np.empty(m, np.int64)
    seen = np.empty((n, n if problem.envy else 1))
    rest, yardstick, removal = (
        np.empty(n),
        ENVY if problem.envy else problem.yardstick,
        problem.removal,
    )
    return State(
        problem.cost,
        owner,
        bundle,
        np.empty(n, np.int64),
        slot,
        rest,
        seen,
        problem.terms,
        yardstick,
        removal,
    )


@kernel
def reset(state: State, owner: Array) -> tuple[float, float]:
    """Start afresh from an allocation, and return its cost and its total unfairness."""
    n, m = state.cost.shape
    cost = unfairness = 0.0
    for agent in range(n):
        state.size[agent] = 0
        for viewer in range(state.seen.shape[1]):
            cap = state.terms[MOST_REST, agent] / state.terms[SHARE, agent]
            state.seen[agent, viewer] = cap if state.yardstick == CAP else 0.0
    for item in range(m):
        _hold(state, item, owner[item], 1.0)
        cost += state.cost[owner[item], item]
    for agent in range(n):
        _update_rest(state, agent)
    for agent in range(n):
        unfairness += _unfairness(state, agent) / (1 if state.yardstick == CAP else 2)
    return cost, unfairness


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
    sign /= state.terms[SHARE, agent]
    if state.yardstick == ENVY:
        for viewer in range(len(state.rest)):
            state.seen[agent, viewer] += sign * state.cost[viewer, item]
    elif state.yardstick != CAP:
        state.seen[agent, 0] += sign * state.cost[agent, item]


@kernel
def _update_rest(state: State, agent: int) -> None:
    rest, removed = 0.0, NOTHING
    for k in range(state.size[agent]):
        cost = state.cost[agent, state.bundle[agent, k]]
        rest, removed = with_item(rest, removed, cost, state.removal)
    state.rest[agent] = rest / state.terms[SHARE, agent]


@kernel
def _unfairness(state: State, agent: int) -> float:
    """By how much this agent is wronged, and others are wronged against her."""
    rest, seen, total = state.rest, state.seen, 0.0
    if state.yardstick == CAP:
        return max(rest[agent] - seen[agent, 0], 0.0)
    envy = state.yardstick == ENVY
    for other in range(len(rest)):
        total += max(rest[agent] - seen[other, agent * envy], 0.0)
        total += max(rest[other] - seen[agent, other * envy], 0.0)
    return total


@kernel
def move(state: State, item: int, to: int, measured: bool) -> float:
    """Move an item and, if measured, return the change of the total unfairness."""
    change = 0.0
    for agent, sign in ((state.owner[item], -1.0), (to, 1.0)):
        change -= _unfairness(state, agent) if measured else 0.0
        _hold(state, item, agent, sign)
        _update_rest(state, agent)
        change += _unfairness(state, agent) if measured else 0.0
    return change


@kernel
def move_work(n: int, m: int) -> int:
    return 60 + 10 * n + 6 * m // n
