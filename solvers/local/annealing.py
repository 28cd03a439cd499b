"""Simulated annealing through unfair allocations, for envy, which no one level decides."""

import math

from chorebench.solvers.kernels.chance import below_count, next_random
from chorebench.solvers.kernels.compiling import kernel
from chorebench.solvers.kernels.exact import Exact
from chorebench.solvers.kernels.groups import NO_ITEM, may_trade
from chorebench.solvers.kernels.incumbent import COST, Incumbent, offer
from chorebench.solvers.kernels.problem import (
    BUDGET,
    COSTLIEST,
    FEWEST,
    MOST,
    STOP,
    WORK,
    Array,
    FloatProblem,
)
from chorebench.solvers.local.moves import NOISE, State, move, move_work, reset

CYCLES = 4  # of cooling; several short ones end in the optimum more often than one long one
STAGE_WORK = 20_000  # at one temperature; the state is then summed afresh, which this must outweigh
# Temperatures, as shares of the typical price of moving an item.
# Up to any item, a cold walk freezes before it is fair.
HOT, COLD, COLD_UP_TO_ANY = 0.25, 0.01, 0.08
HOPELESS = 12  # a rise of this many temperatures is taken once in 160,000 tries, so skip the draw
MIN_PACE = 1.02  # of the weight; any faster, and it swings past the edge of the fair region
MAX_WEIGHT = 12.0  # past this the walk no longer sees cost at all


@kernel
def _cheap_agent(ranking: Array, item: int, seed: int) -> int:
    """Any agent, but mostly one of those who mind the item least."""
    chance = (seed >> 43) / 2**20
    return ranking[item, int(chance * chance * (0.3 + 0.7 * chance) * ranking.shape[1])]


@kernel
def _keeps_groups(state: State, item: int, taker: int, second: int, third: int) -> bool:
    """If the taker gets the item, and passes any second one to the third agent."""
    counts, giver = state.in_groups, state.owner[item]
    return (
        may_trade(counts, taker, item, second)
        and may_trade(counts, giver, second if third == giver else NO_ITEM, item)
        and (third == giver or may_trade(counts, third, second, NO_ITEM))
    )


@kernel
def anneal(
    problem: FloatProblem,
    exact: Exact,
    best: Incumbent,
    state: State,
    ranking: Array,
    control: Array,
) -> None:
    """Minimise cost plus weighted unfairness; the weight rises while the walk stays unfair."""
    cost, owner, bundle, terms = problem.cost, state.owner, state.bundle, problem.terms
    n, m = cost.shape
    scale = 1e-3 / m
    for item in range(m):
        scale += (cost[ranking[item, min(2, n - 1)], item] - cost[ranking[item, 0], item]) / m
    seed, weight, cold = 1, 1.0 / n, COLD if problem.removal == COSTLIEST else COLD_UP_TO_ANY
    while control[WORK] < control[BUDGET] and not control[STOP]:
        heat = scale * HOT * (cold / HOT) ** (CYCLES * control[WORK] / control[BUDGET] % 1)
        total, unfair = 0.0, reset(state, owner)
        for item in range(m):
            total += cost[owner[item], item]
        work, was_fair = 0, False
        while work < STAGE_WORK + 20 * n * m:
            work += 25
            seed = next_random(seed)
            item = below_count(seed, m)
            seed = next_random(seed)
            giver, taker = owner[item], _cheap_agent(ranking, item, seed)
            if giver == taker or not problem.allowed[taker, item]:
                continue
            rise, second, third = cost[taker, item] - cost[giver, item], -1, giver
            seed = next_random(seed)
            kind = seed >> 31 & 7
            if kind > 1 and state.size[taker]:  # the taker passes an item back, or on
                second = bundle[taker, (seed >> 43) * state.size[taker] >> 20]
                seed = next_random(seed)
                third = giver if kind > 4 else _cheap_agent(ranking, second, seed)
                rise += cost[third, second] - cost[taker, second]
            seed = next_random(seed)
            if rise - weight * unfair > HOPELESS * heat:
                continue
            gainer = taker if second < 0 else third
            room = (
                state.size[giver] > terms[FEWEST, giver]
                and state.size[gainer] < terms[MOST, gainer]
            )
            if not (room or gainer == giver) or not (second < 0 or problem.allowed[third, second]):
                continue
            if len(problem.group_limits) and not _keeps_groups(state, item, taker, second, third):
                continue
            allowance = -heat * math.log(((seed >> 31) + 1) / 2**32) - rise
            if allowance + weight * unfair < 0:
                continue
            work += move_work(state) * (3 if second >= 0 else 2)
            change = move(state, item, taker, True)
            change += move(state, second, third, True) if second >= 0 else 0.0
            if weight * change > allowance:
                if second >= 0:
                    move(state, second, taker, False)
                move(state, item, giver, False)
                continue
            total, unfair = total + rise, unfair + change
            was_fair |= unfair < NOISE
            if unfair < NOISE and total < best.value[COST] - NOISE:
                work += 10 * n * m
                offer(problem, exact, best)
        control[WORK] += work + 3 * n * (n + m)
        pace = MIN_PACE + 50 * work / control[BUDGET]
        weight = max(weight / pace**2, 1e-4) if was_fair or unfair < NOISE else weight * pace
        if weight * n > MAX_WEIGHT:  # frozen while unfair: melt, and try again
            weight = 1.0 / n
