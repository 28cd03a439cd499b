"""Tabu search for equitability and proportionality, which one *level* decides.

An allocation is equitable if some level lies between every agent's rest and her load, and
proportional if every rest is at most a fixed level; each agent has it times her *scale*. Her
distance from it is charged at her own rate, which rises while she misses it. No move breaks a rule.
Floats only steer; `offer` checks exactly.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.chance import below_count, next_random
from chorebench.solvers.methods.kernels.compiling import allocator, inlined, kernel, record
from chorebench.solvers.methods.kernels.groups import (
    NO_ITEM,
    GroupCounts,
    count_in,
    may_trade,
    new_group_counts,
)
from chorebench.solvers.methods.kernels.incumbent import Incumbent, offer
from chorebench.solvers.methods.kernels.problem import (
    EQUITY,
    HEAVIEST,
    NO_KEY,
    NO_REMOVAL,
    Array,
    FloatProblem,
    Record,
    removal_key,
)

NOISE = 1e-12  # a smaller miss is rounding, and worth an exact look
NEVER, FOREVER = 1e30, 2**62  # above any change of charge and any step
TENURE = 6  # steps, at most; longer bans stop cycles no better, and hide good moves
# Up to any item, a walk that is never fair goes through stages. Each shuns three times larger
# costs, and pushes the level, which no one move can shift: by a share of it, or of a unit of load.
STAGES, FIRST_PUSH, UNIT_PUSH = 6, 0.005, 0.15
WORK_FOR_STAGES = 500  # for each agent and item; a walk with less shuns the most at once
# What a step multiplies a rate by: if the agent misses the level; if all meet it; if the
# allocation is unfair and dearer than the best. They keep the walk near the edge of fairness.
MISSING, ALL_FAIR, DEARER = 1.007, 0.75, 0.994
# Below the least rate fairness is forgotten, and above the largest, cost.
FIRST_RATE, MIN_RATE, MAX_RATE = 0.5, 0.02, 300.0

# ``key`` and ``second`` are the least two removal keys of her items.
AGENT = record(
    cost=float,
    load=float,
    key=float,
    second=float,
    rate=float,
    charge=float,
    scale=float,
    level=float,
    most_rest=float,  # at that level
    leeway=float,
    may_gain=np.bool_,
    may_lose=np.bool_,
)
# What an item is to an agent. The cost may differ from the problem's by a constant of the item.
PAIR = record(weight=float, key=float, cost=float)
# A bundle as it would be without one of its items, and the change in its charge.
WITHOUT = record(cost=float, load=float, key=float, change=float)


class Walk(NamedTuple):
    pairs: Array  # [agent, item]
    cost_by_item: Array  # [item, agent]
    owner: Array
    agents: Array
    without: Array
    banned_until: Array  # [agent, item]
    suited: Array  # [agent, k]: the items that she looks at for herself
    terms: Array
    floor: float  # 1 if a load must reach the level, else 0
    factor: float
    slack: float
    in_groups: GroupCounts


@allocator
def new_walk(problem: FloatProblem, owner: Array, suited: Array) -> Walk:
    n, m = problem.weight.shape
    pairs, by_item, banned = np.empty((n, m), PAIR), np.empty((m, n)), np.empty((n, m), np.int64)
    agents, terms, floor = np.empty(n, AGENT), problem.terms, problem.form == EQUITY
    for agent in range(n):
        agents[agent].scale = terms[agent].share if floor else n * terms[agent].most_rest
        whole = not floor and terms[agent].most_load == terms[agent].most_rest  # her load is capped
        for item in range(m):
            pair = pairs[agent, item]
            pair.weight = problem.weight[agent, item]
            pair.key = 0.0 if whole else removal_key(pair.weight, problem.removal)
            pair.cost = problem.cost[agent, item]
            if problem.follows_loads:
                pair.cost = terms[agent].rate * pair.weight
            by_item[item, agent] = pair.cost
            banned[agent, item] = 0 if problem.allowed[agent, item] else FOREVER
    without, counts = np.empty(m, WITHOUT), new_group_counts(problem)
    return Walk(
        pairs,
        by_item,
        owner,
        agents,
        without,
        banned,
        suited,
        terms,
        1.0 * floor,
        problem.factor,
        problem.slack,
        counts,
    )


@kernel
def tabu_search(problem: FloatProblem, best: Incumbent, walk: Walk, control: Record) -> None:
    """Walk from ``best.trial``, which is ``walk.owner``."""
    n, m = walk.pairs.shape
    for agent in range(n):
        walk.agents[agent].rate = FIRST_RATE
        _tally(walk, agent)
    for item in range(m):
        count_in(walk.in_groups, walk.owner[item], item, 1.0)
    seed, level, pushed, step = control.budget, 1 / n, 0.0, 0
    stage = 1 if walk.floor and problem.removal not in (HEAVIEST, NO_REMOVAL) else STAGES
    may_shun = _is_unruled(problem)
    if control.budget < WORK_FOR_STAGES * n * m and may_shun and stage < STAGES:
        stage = STAGES if _shun_tiny_costs(walk, STAGES - 1) else stage
    dearer = -1.0 if problem.offset > 0 else 1.0  # the way in which the level is pushed
    offset = problem.offset if problem.follows_loads else 0.0
    unit = 1 / problem.grain[0] if problem.grain[0] else 0.0
    while control.work < control.budget and not control.stop:
        step += 1
        if STAGES * control.work > stage * control.budget:
            if may_shun:
                _shun_tiny_costs(walk, stage)
            push = max(FIRST_PUSH * 1.5**stage * level, UNIT_PUSH * unit)
            pushed, stage = level + dearer * push, stage + 1
        if walk.floor:
            level = _best_level(walk, level)
            level = pushed if pushed and dearer * (pushed - level) > 0 else level
        costs, missing = _count_misses(walk, level)
        total = offset + costs
        if missing == 0:
            stage, pushed = STAGES, 0.0
        if missing == 0 and total < best.costs.incumbent - NOISE:
            control.work += 10 * n * (n + m)
            offer(problem, best)
        seed = next_random(seed)
        focus = _adjust_rates(walk, missing, total > best.costs.incumbent, seed)
        seed = next_random(seed)
        held = _make_best_move(walk, focus, step, step + 1 + below_count(seed, TENURE))
        control.work += 200 + 30 * n + 4 * m + (10 + 6 * held) * walk.suited.shape[1] + 2 * held * n


@kernel
def _is_unruled(problem: FloatProblem) -> bool:
    """But for shares. Otherwise shunning would break the rules."""
    (n, m), free = problem.cost.shape, len(problem.group_limits) == 0
    for agent in range(n):
        free &= problem.terms[agent].fewest == 0 and problem.terms[agent].most == m
        for item in range(m):
            free &= problem.allowed[agent, item]
    return free


@kernel
def _charge(cost: float, load: float, key: float, own: Any, walk: Walk) -> float:
    miss = max(load - abs(key) - own.most_rest, 0.0) + walk.floor * max(own.level - load, 0.0)
    return cost + own.rate * miss


@kernel
def _tally(walk: Walk, agent: int) -> None:
    load, count, least, second = 0.0, 0, NO_KEY, NO_KEY
    cost = 0.0
    for item in range(len(walk.owner)):
        if walk.owner[item] == agent:
            load, count = load + walk.pairs[agent, item].weight, count + 1
            cost += walk.pairs[agent, item].cost
            key = walk.pairs[agent, item].key
            least, second = min(least, key), min(second, max(least, key))
    own = walk.agents[agent]
    own.load, own.key, own.second = load, least, second
    own.cost = cost
    own.may_gain, own.may_lose = count < walk.terms[agent].most, count > walk.terms[agent].fewest


@kernel
def _shun_tiny_costs(walk: Walk, stage: int) -> bool:
    """For a walk that is never fair: up to any item, an agent's leeway is her cheapest item.

    One with many items needs less. The least loaded needs none, so the one with the most tiny costs
    may keep them. Says whether anyone has such costs.
    """
    n, m = walk.pairs.shape
    exempt, most, least = 0, -1, 0.05 * 3.0**stage / (n * m)
    for agent in range(n):
        tiny, held = 0, 0
        for item in range(m):
            held += walk.owner[item] == agent
        walk.agents[agent].leeway = least * min(1.5 * m / n / max(held, 1), 1.0) ** 4
        for item in range(m):
            tiny += walk.pairs[agent, item].key < walk.agents[agent].leeway
            walk.banned_until[agent, item] = 0
        if tiny > most:
            exempt, most = agent, tiny
    for item in range(m):
        cheapest = -1
        for agent in range(n):
            if walk.pairs[agent, item].key < walk.agents[agent].leeway and agent != exempt:
                walk.banned_until[agent, item] = FOREVER
            elif cheapest < 0 or walk.pairs[agent, item].cost < walk.pairs[cheapest, item].cost:
                cheapest = agent
        if cheapest >= 0 and walk.banned_until[walk.owner[item], item] == FOREVER:
            walk.owner[item] = cheapest
    for agent in range(n * (most > 0)):
        walk.agents[agent].rate = FIRST_RATE
        _tally(walk, agent)
    return most > 0


@inlined
def _best_level(walk: Walk, level: float) -> float:
    """The total charge is convex in the level: go downhill from one rest or load to the next."""
    agents = walk.agents
    for _ in range(2 * len(agents)):
        upward, downward, higher, lower = 0.0, 0.0, NO_KEY, 0.0
        for k in range(len(agents)):
            own = agents[k]
            load, rate = own.load / own.scale, own.rate * own.scale
            # This is the level that her rest needs.
            rest = (own.load - abs(own.key) - walk.slack * own.scale) / (walk.factor * own.scale)
            upward += rate * ((load <= level) * 1.0 - (rest > level) * walk.factor)
            downward += rate * ((rest >= level) * walk.factor - (load < level))
            for point in (rest, load):
                higher = min(higher, point) if point > level else higher
                lower = max(lower, point) if point < level else lower
        if upward < -NOISE:
            level = higher
        elif downward < -NOISE and level > 0:
            level = lower
        else:
            break
    return level


@kernel
def _misses(own: Any, floor: float) -> bool:
    return own.load - abs(own.key) > own.most_rest + NOISE or floor * (own.level - own.load) > NOISE


@inlined
def _count_misses(walk: Walk, level: float) -> tuple[float, int]:
    """Also hands the level out to the agents."""
    total, missing = 0.0, 0
    for k in range(len(walk.agents)):
        own = walk.agents[k]
        own.level = level * own.scale
        own.most_rest = walk.factor * own.level + walk.slack * own.scale
        total += own.cost
        missing += _misses(walk.agents[k], walk.floor)
    return total, missing


@inlined
def _adjust_rates(walk: Walk, missing: int, is_dearer: bool, seed: int) -> int:
    """Also choose the agent whose bundle changes next: mostly one who misses the level."""
    agents, focus = walk.agents, below_count(seed, len(walk.agents))
    wanted = below_count(seed, missing) if seed >> 20 & 7 > 1 else -1
    shared = ALL_FAIR if missing == 0 else DEARER if is_dearer else 1.0
    for k in range(len(agents)):
        shared = 0.5 if agents[k].rate > MAX_RATE else shared
    for k in range(len(agents)):
        own = agents[k]
        if _misses(own, walk.floor):
            own.rate *= MISSING
            focus, wanted = k if wanted == 0 else focus, wanted - 1
        own.rate = max(own.rate * shared, MIN_RATE)
        own.charge = _charge(own.cost, own.load, own.key, own, walk)
    return focus


@kernel
def _change(walk: Walk, bundle: Any, agent: int, item: int) -> float:
    """By how much an agent's charge grows if she comes to hold this bundle and this item."""
    own, key = walk.agents[agent], min(bundle.key, walk.pairs[agent, item].key)
    load = bundle.load + walk.pairs[agent, item].weight
    return _charge(bundle.cost + walk.pairs[agent, item].cost, load, key, own, walk) - own.charge


@kernel
def _price_removal(walk: Walk, item: int) -> None:
    agent, left = walk.owner[item], walk.without[item]
    own = walk.agents[agent]
    left.load = own.load - walk.pairs[agent, item].weight
    left.key = own.second if walk.pairs[agent, item].key == own.key else own.key
    left.cost = own.cost - walk.pairs[agent, item].cost
    left.change = _charge(left.cost, left.load, left.key, own, walk) - own.charge


@inlined
def _best_taker(walk: Walk, item: int, step: int) -> tuple[float, int]:
    least, taker = NEVER, -1
    for agent in range(len(walk.agents)):
        own = walk.agents[agent]
        if own.cost + walk.cost_by_item[item, agent] - own.charge >= least:
            continue  # even if she then met the level
        if own.may_gain and walk.banned_until[agent, item] < step and agent != walk.owner[item]:
            change = _change(walk, own, agent, item)
            if change < least and may_trade(walk.in_groups, agent, item, NO_ITEM):
                least, taker = change, agent
    return least, taker


@kernel
def _keeps_groups(walk: Walk, focus: int, given: int, got: int, taker: int) -> bool:
    """If the focus gives one item to the taker, and gets another. `_best_taker` has room for it."""
    counts = walk.in_groups
    return len(counts.held) == 0 or (
        may_trade(counts, focus, got, given)
        and (
            got == NO_ITEM
            or may_trade(
                counts, walk.owner[got], given if taker == walk.owner[got] else NO_ITEM, got
            )
        )
    )


@inlined
def _make_best_move(walk: Walk, focus: int, step: int, until: int) -> int:
    """The focus gets an item, gives one away, or both. Returns how many items she held."""
    owner, without, banned, m = walk.owner, walk.without, walk.banned_until, len(walk.owner)
    least, given, taker, got, held = NEVER / 2, -1, -1, -1, 0
    for item in walk.suited[focus]:
        if owner[item] != focus:
            _price_removal(walk, item)
            change = without[item].change + _change(walk, walk.agents[focus], focus, item)
            room = walk.agents[focus].may_gain and walk.agents[owner[item]].may_lose
            if (
                change < least
                and room
                and banned[focus, item] < step
                and _keeps_groups(walk, focus, NO_ITEM, item, NO_ITEM)
            ):
                least, given, got = change, -1, item
    for item in range(m):
        if owner[item] != focus:
            continue
        held += 1
        _price_removal(walk, item)
        passing, third = _best_taker(walk, item, step)
        if (
            passing + without[item].change < least
            and walk.agents[focus].may_lose
            and _keeps_groups(walk, focus, item, NO_ITEM, third)
        ):
            least, given, taker, got = passing + without[item].change, item, third, -1
        for other in walk.suited[focus]:
            holder = owner[other]
            if holder == focus or banned[focus, other] >= step:
                continue
            own = _change(walk, without[item], focus, other)
            swap = own + _change(walk, without[other], holder, item)
            if (
                swap < least
                and banned[holder, item] < step
                and _keeps_groups(walk, focus, item, other, holder)
            ):
                least, given, taker, got = swap, item, holder, other
            chain = own + passing + without[other].change
            if (
                chain < least
                and holder != third
                and walk.agents[holder].may_lose
                and _keeps_groups(walk, focus, item, other, third)
            ):
                least, given, taker, got = chain, item, third, other
    for item, agent in ((given, taker), (got, focus)):
        if item >= 0:
            loser, owner[item] = owner[item], agent
            banned[loser, item] = until
            count_in(walk.in_groups, loser, item, -1.0)
            count_in(walk.in_groups, agent, item, 1.0)
            _tally(walk, loser)
            _tally(walk, agent)
    return held
