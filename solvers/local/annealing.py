"""Local search: a walk through unfair allocations, then descent through fair ones.

The walk is simulated annealing for envy, and a tabu search otherwise.
Floats only steer. An allocation is kept through `offer`, which checks it exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.chance import below_count, next_random
from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.encoding import ENCODED
from chorebench.solvers.kernels.exact import Exact, new_exact
from chorebench.solvers.kernels.incumbent import COST, Incumbent, new_incumbent, offer
from chorebench.solvers.kernels.problem import (
    BUDGET,
    COSTLIEST,
    ENVY,
    NOTHING,
    SHARE,
    STOP,
    WORK,
    Array,
    Problem,
    new_problem,
    with_item,
)
from chorebench.solvers.local.tabu import new_walk, tabu_search

NOISE = 1e-11  # unfairness below this is worth an exact look
CYCLES, STAGE_WORK = 4, 20_000
# Temperatures, as shares of the typical price of moving an item.
# Up to any item, a cold walk freezes before it is fair.
HOT, COLD, COLD_UP_TO_ANY = 0.25, 0.01, 0.08
MAX_WEIGHT = 12.0
MEASURED, UNMEASURED = np.bool_(True), np.bool_(False)

SIGNATURE = f"({ENCODED}, i8[::1], i8[::1], i8[:, ::1], b1)"


class State(NamedTuple):
    cost: Array
    owner: Array
    bundle: Array  # [agent, slot]; column m holds the bundle's size
    slot: Array
    rest: Array
    seen: Array  # [holder, viewer]: the viewer's yardstick; one column unless she can envy
    yardstick: int
    removal: int


def local_search(
    cost: Array,
    grain: Array,
    weight: Array,
    factor: Array,
    yardstick: int,
    removal: int,
    step: float,
    owner: Array,
    control: Array,
    ranking: Array,
    wander: bool,
) -> bool:
    """Improve ``owner``, and say if it is now fair. ``ranking[item]`` has cheap agents first."""
    problem, exact = new_problem(cost, grain, yardstick, removal), new_exact(weight, factor)
    best = new_incumbent(owner, len(cost), step)
    offer(problem, exact, best)
    state = _new_state(problem, best.trial)
    if wander:
        for item in range(len(owner)):
            best.trial[item] = ranking[item, 0]
        if yardstick == ENVY:
            _anneal(problem, exact, best, state, ranking, control)
        else:
            tabu_search(problem, exact, best, new_walk(problem, best.trial), control)
        control[BUDGET] += control[BUDGET] // 4
    if best.value[COST] < np.inf:
        _reset(state, owner)
        while _sweep(problem, exact, best, state, control):
            pass
    return best.value[COST] < np.inf


@allocator
def _new_state(problem: Problem, owner: Array) -> State:
    n, m = problem.cost.shape
    bundle, slot = np.empty((n, m + 1), np.int64), np.empty(m, np.int64)
    seen = np.empty((n, n if problem.yardstick == ENVY else 1))
    rest, yardstick, removal = np.empty(n), problem.yardstick, problem.removal
    return State(problem.cost, owner, bundle, slot, rest, seen, yardstick, removal)


@kernel
def _reset(state: State, owner: Array) -> tuple[float, float]:
    """Start afresh from an allocation, and return its cost and its total unfairness."""
    n, m = state.cost.shape
    cost = unfairness = 0.0
    for agent in range(n):
        state.bundle[agent, m] = 0
        for viewer in range(state.seen.shape[1]):
            state.seen[agent, viewer] = 1 / n if state.yardstick == SHARE else 0.0
    for item in range(m):
        _hold(state, item, owner[item], np.float64(1))
        cost += state.cost[owner[item], item]
    for agent in range(n):
        _update_rest(state, agent)
    for agent in range(n):
        unfairness += _unfairness(state, agent) / (1 if state.yardstick == SHARE else 2)
    return cost, unfairness


@kernel
def _hold(state: State, item: int, agent: int, sign: float) -> None:
    """Add an item to a bundle (+1) or take it out (-1)."""
    bundle = state.bundle[agent]
    if sign > 0:
        state.owner[item], state.slot[item], bundle[bundle[-1]] = agent, bundle[-1], item
    else:
        last = bundle[bundle[-1] - 1]
        bundle[state.slot[item]], state.slot[last] = last, state.slot[item]
    bundle[-1] += int(sign)
    if state.yardstick == ENVY:
        for viewer in range(len(state.rest)):
            state.seen[agent, viewer] += sign * state.cost[viewer, item]
    elif state.yardstick != SHARE:
        state.seen[agent, 0] += sign * state.cost[agent, item]


@kernel
def _update_rest(state: State, agent: int) -> None:
    rest, removed = 0.0, NOTHING
    for k in range(state.bundle[agent, -1]):
        cost = state.cost[agent, state.bundle[agent, k]]
        rest, removed = with_item(rest, removed, cost, state.removal)
    state.rest[agent] = rest


@kernel
def _unfairness(state: State, agent: int) -> float:
    """By how much this agent is wronged, and others are wronged against her."""
    rest, seen, total = state.rest, state.seen, 0.0
    if state.yardstick == SHARE:
        return max(rest[agent] - seen[agent, 0], 0.0)
    envy = state.yardstick == ENVY
    for other in range(len(rest)):
        total += max(rest[agent] - seen[other, agent * envy], 0.0)
        total += max(rest[other] - seen[agent, other * envy], 0.0)
    return total


@kernel
def _move(state: State, item: int, to: int, measured: np.bool_) -> float:
    """Move an item and, if measured, return the change of the total unfairness."""
    change = 0.0
    for agent, sign in ((state.owner[item], -1.0), (to, 1.0)):
        change -= _unfairness(state, agent) if measured else 0.0
        _hold(state, item, agent, sign)
        _update_rest(state, agent)
        change += _unfairness(state, agent) if measured else 0.0
    return change


@kernel
def _move_work(n: int, m: int) -> int:
    return 60 + 10 * n + 6 * m // n


@kernel
def _cheap_agent(ranking: Array, item: int, seed: int) -> int:
    """Any agent, but mostly one of those who mind the item least."""
    chance = (seed >> 43) / 2**20
    return ranking[item, int(chance * chance * (0.3 + 0.7 * chance) * ranking.shape[1])]


@kernel
def _anneal(
    problem: Problem, exact: Exact, best: Incumbent, state: State, ranking: Array, control: Array
) -> None:
    """Minimise cost plus weighted unfairness; the weight rises while the walk stays unfair."""
    cost, owner, bundle = state.cost, state.owner, state.bundle
    n, m = cost.shape
    scale = 1e-3 / m
    for item in range(m):
        scale += (cost[ranking[item, min(2, n - 1)], item] - cost[ranking[item, 0], item]) / m
    seed, weight, cold = 1, 1.0 / n, COLD if problem.removal == COSTLIEST else COLD_UP_TO_ANY
    while control[WORK] < control[BUDGET] and not control[STOP]:
        heat = scale * HOT * (cold / HOT) ** (CYCLES * control[WORK] / control[BUDGET] % 1)
        total, unfair = _reset(state, owner)
        work, was_fair = 0, False
        while work < STAGE_WORK + 20 * n * m:
            work += 25
            seed = next_random(seed)
            item = below_count(seed, m)
            seed = next_random(seed)
            giver, taker = owner[item], _cheap_agent(ranking, item, seed)
            if giver == taker:
                continue
            rise, second, third = cost[taker, item] - cost[giver, item], -1, giver
            seed = next_random(seed)
            kind = seed >> 31 & 7
            if kind > 1 and bundle[taker, m]:  # the taker passes an item back, or on
                second = bundle[taker, (seed >> 43) * bundle[taker, m] >> 20]
                seed = next_random(seed)
                third = giver if kind > 4 else _cheap_agent(ranking, second, seed)
                rise += cost[third, second] - cost[taker, second]
            seed = next_random(seed)
            if rise - weight * unfair > 12 * heat:
                continue
            allowance = -heat * math.log(((seed >> 31) + 1) / 2**32) - rise
            if allowance + weight * unfair < 0:
                continue
            work += _move_work(n, m) * (3 if second >= 0 else 2)
            change = _move(state, item, taker, MEASURED)
            change += _move(state, second, third, MEASURED) if second >= 0 else 0.0
            if weight * change > allowance:
                if second >= 0:
                    _move(state, second, taker, UNMEASURED)
                _move(state, item, giver, UNMEASURED)
                continue
            total, unfair = total + rise, unfair + change
            was_fair |= unfair < NOISE
            if unfair < NOISE and total < best.value[COST] - NOISE:
                work += 10 * n * m
                offer(problem, exact, best)
        control[WORK] += work + 3 * n * (n + m)
        pace = 1.02 + 50 * work / control[BUDGET]
        weight = max(weight / pace**2, 1e-4) if was_fair or unfair < NOISE else weight * pace
        if weight * n > MAX_WEIGHT:  # frozen while unfair: melt, and try again
            weight = 1.0 / n


@kernel
def _sweep(problem: Problem, exact: Exact, best: Incumbent, state: State, control: Array) -> bool:
    """Try each move that saves cost, alone or with a second move. True if one was kept."""
    cost, owner = state.cost, state.owner
    n, m = cost.shape
    improved = False
    for item in range(m):
        for taker in range(n):
            giver = owner[item]
            saving = cost[giver, item] - cost[taker, item]
            if control[STOP] or control[WORK] > control[BUDGET]:
                return False
            if saving <= 0:
                continue
            unfair = _move(state, item, taker, MEASURED)
            kept = unfair < NOISE and offer(problem, exact, best)
            for second in range(m):  # the taker passes an item on, or the giver gets one
                holder = owner[second]
                if kept or second == item or holder == giver:
                    continue
                for third in range(n) if holder == taker else range(giver, giver + 1):
                    if third != holder and cost[third, second] - cost[holder, second] < saving:
                        control[WORK] += 2 * _move_work(n, m)
                        fair = unfair + _move(state, second, third, MEASURED) < NOISE
                        kept = fair and offer(problem, exact, best)
                        if kept:
                            break
                        _move(state, second, holder, UNMEASURED)
            control[WORK] += 2 * _move_work(n, m) + 6 * m + (3 * n * m if kept else 0)
            improved |= kept
            if not kept:
                _move(state, item, giver, UNMEASURED)
    return improved
