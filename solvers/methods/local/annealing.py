"""Simulated annealing on cost plus wrongs, each agent's at a rate that rises while she is wronged.

A cycle cools from hot to cold. At first many agents may be wronged at a time, and at last none.
"""

import math
from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.chance import below_count, next_random
from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.groups import NO_ITEM
from chorebench.solvers.methods.kernels.incumbent import Incumbent, offer
from chorebench.solvers.methods.kernels.problem import HEAVIEST, Array, FloatProblem, Record, copy
from chorebench.solvers.methods.local.moves import (
    NOISE,
    State,
    change_by,
    keeps_rules,
    look_work,
    move,
    wrongs,
    wrongs_against,
)

# Several short cycles end in the optimum more often than a long one, if each has so much an item.
MAX_CYCLES, CYCLE_WORK = 4, 300_000
# With less for each agent and item, a walk that left the fair allocations would not return.
WORK_TO_WANDER = 500
STAGE_WORK = 20_000  # at one temperature, at least; the rates are then adjusted
# Temperatures, as shares of the typical price of moving an item.
# Up to any item, a cold walk freezes before it is fair.
HOT, COLD, COLD_UP_TO_ANY = 0.25, 0.01, 0.08
HOPELESS = 12  # a rise of this many temperatures is taken once in 160,000 tries, so skip the draw
# The share of the agents who may be wronged falls from the first to 0 at the second share of a
# cycle. Until the third, one of them may be.
WRONGED, UNTIL, ONE_UNTIL = 0.3, 0.8, 0.9
MIN_RATE, FIRST_RATE, MAX_RATE = 0.01, 0.5, 100.0  # the first two are for all agents together
MIN_PACE, CYCLE_PACE = 0.02, 15  # of a rate's logarithm in a stage, and on top of that in a cycle
RECENT = 8

WALKER = record(seed=np.int64, heat=float, wrongs=float, least=float, stays_fair=np.bool_)


class Guide(NamedTuple):
    """What says which moves are worth a look."""

    cost: Array  # [item, agent]
    ranking: Array  # [item, rank]: the agents, from the one who suits it best
    recent: Array  # [item, k]: agents who have held it
    stress: Array  # about the most that changing an agent's bundle can right
    walker: Array  # one record; ``least`` is the cost of the best allocation that seemed fair


@allocator
def new_guide(problem: FloatProblem, ranking: Array) -> Guide:
    m, n = ranking.shape
    cost, recent = np.empty((m, n)), np.empty((m, RECENT), np.int64)
    for item in range(m):
        for k in range(RECENT):
            recent[item, k] = ranking[item, k % n]
        for agent in range(n):
            cost[item, agent] = problem.cost[agent, item]
    return Guide(cost, ranking, recent, np.empty(n), np.empty(1, WALKER))


@kernel
def anneal(
    problem: FloatProblem,
    best: Incumbent,
    state: State,
    guide: Guide,
    warmth: float,
    control: Record,
) -> None:
    """At so many times the usual temperatures.

    A walk that has not come back to fairness when its budget ends gets as much again.
    """
    (n, m), budget, walker, scale = problem.cost.shape, control.budget, guide.walker[0], 1e-3
    for item in range(m):
        costs, ranking = guide.cost[item], guide.ranking[item]
        scale += abs(costs[ranking[min(2, n - 1)]] - costs[ranking[0]])
    cold = COLD if problem.removal == HEAVIEST else COLD_UP_TO_ANY
    cycles, stage = (
        max(min(budget // (m * CYCLE_WORK), MAX_CYCLES), 1),
        STAGE_WORK + 6 * n * n + 10 * m,
    )
    pace = min(MIN_PACE + CYCLE_PACE * stage * cycles / budget, 1.0)
    walker.stays_fair = budget < WORK_TO_WANDER * n * m and best.costs.incumbent < np.inf
    walker.stays_fair &= warmth == 1
    for agent in range(n):
        state.rate[agent] = 1.0 if walker.stays_fair else FIRST_RATE / n
    walker.seed, walker.least, has_returned, offered_at = budget, best.costs.incumbent, False, 0
    goes_on = True
    while goes_on:
        progress = cycles * control.work / budget % 1 if control.work < budget else 1.0
        wronged = max(WRONGED * (1 - progress / UNTIL), (progress < ONE_UNTIL) / n)
        if not walker.stays_fair:
            _adjust_rates(state, pace, min(wronged, 0.7))
        _measure_stress(state, guide)
        has_returned |= walker.wrongs < NOISE and progress > 0.5
        walker.heat = warmth * scale / m * HOT * (cold / HOT) ** progress
        control.work += _walk(problem, best.trial, state, guide, stage) + 3 * n * n + 3 * m
        goes_on = control.work < budget * (2 - has_returned) and not control.stop
        is_due = not goes_on or control.work > offered_at + 30 * n * m
        if is_due and walker.least < best.costs.incumbent - NOISE:
            offer(problem, best)
            walker.least, offered_at = best.costs.incumbent, control.work
            control.work += 3 * n * m


@kernel
def _adjust_rates(state: State, pace: float, wronged: float) -> None:
    """So that about this share of the agents is wronged."""
    for agent in range(len(state.own)):
        is_wronged = wrongs(state, agent, state.own[agent]) > NOISE * state.rate[agent]
        rate = state.rate[agent] * math.exp(pace * (is_wronged - wronged))
        state.rate[agent] = min(max(rate, MIN_RATE / len(state.own)), MAX_RATE)


@kernel
def _measure_stress(state: State, guide: Guide) -> None:
    guide.walker[0].wrongs = 0.0
    for agent in range(len(state.own)):
        own = wrongs(state, agent, state.own[agent])
        guide.walker[0].wrongs += own
        guide.stress[agent] = own + wrongs_against(state, agent)


@kernel
def _likely_taker(guide: Guide, item: int, seed: int) -> int:
    """One who has held it; or anyone, but mostly one of those who suit it best."""
    if seed >> 26 & 1:
        return guide.recent[item, seed >> 43 & RECENT - 1]
    chance = (seed >> 43) / 2**20
    return guide.ranking[item, int(chance * chance * (0.3 + 0.7 * chance) * guide.ranking.shape[1])]


@kernel
def _remember(guide: Guide, item: int, agent: int, seed: int) -> None:
    for known in guide.recent[item]:
        if known == agent:
            return
    guide.recent[item, seed >> 27 & RECENT - 1] = agent


@kernel
def _walk(problem: FloatProblem, trial: Array, state: State, guide: Guide, stage: int) -> int:
    """At one temperature, for about so much work. A new best allocation goes into the trial."""
    cost, owner, stress, walker = guide.cost, state.owner, guide.stress, guide.walker[0]
    (m, n), total, work, look, seed, heat = (
        cost.shape,
        0.0,
        0,
        look_work(state),
        walker.seed,
        walker.heat,
    )
    for item in range(m):
        total += cost[item, owner[item]]
    while work < stage:
        work += 25
        seed = next_random(seed)
        item = below_count(seed, m)
        seed = next_random(seed)
        giver, taker = owner[item], _likely_taker(guide, item, seed)
        if giver == taker:
            continue
        rise, second, third = cost[item, taker] - cost[item, giver], NO_ITEM, giver
        seed = next_random(seed)
        kind = seed >> 31 & 7
        if kind > 0 and state.size[taker]:  # the taker passes an item back, or on
            second = state.bundle[taker, (seed >> 43) * state.size[taker] >> 20]
            seed = next_random(seed)
            third = giver if kind > 3 else _likely_taker(guide, second, seed)
            rise += cost[second, third] - cost[second, taker]
        seed = next_random(seed)
        hope = stress[giver] + stress[taker] + stress[third] * (third != giver)
        if rise - hope > HOPELESS * heat or third == taker:
            continue
        allowance = -heat * math.log(((seed >> 31) + 1) / 2**32) - rise
        if allowance + hope < 0 or not keeps_rules(problem, state, item, taker, second, third):
            continue
        work += look
        change = change_by(state, item, taker, second, third, allowance + hope)
        if change > allowance or (walker.stays_fair and change > NOISE):
            continue
        work += look * (2 + m // n // 4)
        move(state, item, taker, second, third)
        _remember(guide, item, giver, seed)
        if second != NO_ITEM:
            _remember(guide, second, taker, seed)
        for agent in (giver, taker, third):
            stress[agent] = wrongs(state, agent, state.own[agent]) + wrongs_against(state, agent)
        total, walker.wrongs = total + rise, walker.wrongs + change
        if walker.wrongs < NOISE and total < walker.least - NOISE:
            walker.least, work = total, work + m // 4
            copy(owner, trial)
    walker.seed = seed
    return work
