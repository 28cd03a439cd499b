"""Tabu search for equitability and proportionality, which one *level* decides.

An allocation is equitable if some level lies between every agent's rest and her load, and
proportional if every rest is at most a fixed level; each agent has it times her *scale*. Her
*charge* is her cost, plus her distance from the level at her own rate, which rises while she misses
it. In each step one agent, the *focus*, makes the move that is best for the sum of the charges. An
item may not then go back for some steps. No move breaks a rule. Floats only steer; `offer` checks
exactly.

Her charge also has her curve, if she has one, and her distance from her own aim for her load.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.chance import below_count, next_random, random_bits
from chorebench.solvers.methods.kernels.compiling import allocator, inlined, kernel, record
from chorebench.solvers.methods.kernels.curves import curve_at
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
from chorebench.solvers.methods.kernels.worst_load import cost_of_level
from chorebench.solvers.methods.local.aims import miss, new_aims, take_aim

NOISE = 1e-12  # a smaller miss is rounding, and worth an exact look
HUGE = 1e30  # above any change of charge
FOREVER = 2**62  # above any step
NO_AGENT = -1
CURVE_WORK = 15  # for each move that is looked at
TENURE = 6  # steps, at most; longer bans stop cycles no better, and hide good moves

# Up to any item, a walk that is never fair goes through stages. Each shuns larger weights, and
# pushes the level further, which no one move can shift.
STAGES = 6
WORK_FOR_STAGES = 500  # for each agent and item; a walk with less shuns the most at once
FIRST_LEEWAY = 0.05  # in units of 1 / (n m): lighter items are shunned
LEEWAY_GROWTH = 3.0
FIRST_PUSH = 0.005  # as a share of the level
PUSH_GROWTH = 1.5
UNIT_PUSH = 0.15  # the least push, as a share of one unit of load

# What a step multiplies a rate by. These keep the walk near the edge of fairness.
MISSING = 1.007  # if the agent misses the level
ALL_FAIR = 0.75  # if all agents meet it
DEARER = 0.994  # if the allocation is unfair and dearer than the best
FIRST_RATE = 0.5
MIN_RATE = 0.02  # below this, fairness would be forgotten
MAX_RATE = 300.0  # above this, cost would be; so all rates are then halved

AGENT = record(
    # Her bundle.
    cost=float,
    load=float,
    key=float,  # the least removal key of her items
    second_key=float,
    may_gain=np.bool_,  # by the rules on her number of items
    may_lose=np.bool_,
    # What the level asks of her.
    misses=np.bool_,
    scale=float,
    least_load=float,
    most_rest=float,
    leeway=float,  # she shuns items that weigh less
    rate=float,
    charge=float,
)
# What an item is to an agent. The cost may differ from the problem's by a constant of the item.
PAIR = record(weight=float, key=float, cost=float)
# A bundle as it would be without one of its items, and the change in its charge.
WITHOUT = record(cost=float, load=float, key=float, change=float)


class TabuWalk(NamedTuple):
    pairs: Array  # [agent, item]
    cost_by_item: Array  # [item, agent]
    owner: Array
    agents: Array
    without: Array  # [item]
    banned_until: Array  # [agent, item]: the last step in which she may not get it
    suited: Array  # [agent, k]: the items that she looks at for herself
    terms: Array
    is_equity: bool  # then the level is free, and each load must reach it
    factor: float
    slack: float
    in_groups: GroupCounts
    curves: Array
    aims: Array
    has_aims: bool


class TabuMove(NamedTuple):
    """The focus gives one item to a taker, and gets another. Either may be NO_ITEM."""

    change: float  # in the sum of the charges
    given: int
    taker: int
    got: int


@allocator
def new_walk(problem: FloatProblem, owner: Array, suited: Array) -> TabuWalk:
    n, m = problem.weight.shape
    walk = TabuWalk(
        pairs=np.empty((n, m), PAIR),
        cost_by_item=np.empty((m, n)),
        owner=owner,
        agents=np.empty(n, AGENT),
        without=np.empty(m, WITHOUT),
        banned_until=np.empty((n, m), np.int64),
        suited=suited,
        terms=problem.terms,
        is_equity=problem.form == EQUITY,
        factor=problem.factor,
        slack=problem.slack,
        in_groups=new_group_counts(problem),
        curves=problem.curves,
        aims=new_aims(problem),
        has_aims=problem.limits_loads or problem.by_worst_load,
    )
    for agent in range(n):
        terms = problem.terms[agent]
        # The fixed level of proportionality is 1 / n.
        walk.agents[agent].scale = terms.share if walk.is_equity else n * terms.most_rest
        is_load_capped = not walk.is_equity and terms.most_load == terms.most_rest
        removal = NO_REMOVAL if is_load_capped else problem.removal
        for item in range(m):
            pair = walk.pairs[agent, item]
            pair.weight = problem.weight[agent, item]
            pair.key = removal_key(pair.weight, removal)
            if problem.follows_loads:
                pair.cost = terms.rate * pair.weight
            else:
                pair.cost = problem.cost[agent, item]
            walk.cost_by_item[item, agent] = pair.cost
            walk.banned_until[agent, item] = 0 if problem.allowed[agent, item] else FOREVER
    return walk


@kernel
def tabu_search(problem: FloatProblem, best: Incumbent, walk: TabuWalk, control: Record) -> None:
    """Walk from ``best.trial``, which is ``walk.owner``."""
    n, m = walk.pairs.shape
    _start_afresh(walk)
    for item in range(m):
        count_in(walk.in_groups, walk.owner[item], item, 1.0)
    may_shun = _is_unruled(problem)
    stage = STAGES  # that is the last, which never ends
    if walk.is_equity and problem.removal not in (HEAVIEST, NO_REMOVAL):
        is_short = control.budget < WORK_FOR_STAGES * n * m
        has_shunned = is_short and may_shun and _shun_light_items(walk, STAGES - 1)
        if not has_shunned:
            stage = 1
    # The level is pushed the way that costs more: up for chores, and down where costs are regrets.
    push_direction = -1.0 if problem.offset > 0 else 1.0
    offset = problem.offset if problem.follows_loads else 0.0
    unit = 1 / problem.grain[0] if problem.grain[0] else 0.0

    take_aim(problem, best.costs, walk.aims)
    seed = control.budget
    level = 1 / n
    pushed_level = 0.0  # while it is not pushed
    step = 0
    while control.work < control.budget and not control.stop:
        step += 1
        if STAGES * control.work > stage * control.budget:
            if may_shun:
                _shun_light_items(walk, stage)
            push = max(FIRST_PUSH * PUSH_GROWTH**stage * level, UNIT_PUSH * unit)
            pushed_level = level + push_direction * push
            stage += 1
        if walk.is_equity:
            level = _best_level(walk, level)
            if pushed_level != 0 and push_direction * (pushed_level - level) > 0:
                level = pushed_level

        costs, missing = _apply_level(walk, level)
        total_cost = offset + costs
        if missing == 0:
            stage = STAGES
            pushed_level = 0.0
            true_cost = _worst_cost(problem, walk) if problem.by_worst_load else total_cost
            if true_cost < best.costs.incumbent - NOISE:
                control.work += 10 * n * (n + m)
                if offer(problem, best):
                    take_aim(problem, best.costs, walk.aims)
        if walk.has_aims:
            missing += _count_missed_aims(walk)
        _adjust_rates(walk, missing, total_cost > best.costs.incumbent)

        seed = next_random(seed)
        focus = _choose_focus(walk.agents, missing, seed)
        move, held = _best_move(walk, focus, step)
        seed = next_random(seed)
        _make_move(walk, focus, move, step + 1 + below_count(seed, TENURE))
        control.work += 200 + 30 * n + 4 * m + (10 + 6 * held) * walk.suited.shape[1] + 2 * held * n
        if len(walk.curves):
            control.work += CURVE_WORK * (1 + held) * walk.suited.shape[1]


@kernel
def _start_afresh(walk: TabuWalk) -> None:
    for agent in range(len(walk.agents)):
        walk.agents[agent].rate = FIRST_RATE
        _sum_bundle(walk, agent)


@kernel
def _sum_bundle(walk: TabuWalk, agent: int) -> None:
    cost = 0.0
    load = 0.0
    count = 0
    least_key = NO_KEY
    second_key = NO_KEY
    for item in range(len(walk.owner)):
        if walk.owner[item] == agent:
            pair = walk.pairs[agent, item]
            cost += pair.cost
            load += pair.weight
            count += 1
            second_key = min(second_key, max(least_key, pair.key))
            least_key = min(least_key, pair.key)
    own = walk.agents[agent]
    own.cost = cost
    own.load = load
    own.key = least_key
    own.second_key = second_key
    own.may_gain = count < walk.terms[agent].most
    own.may_lose = count > walk.terms[agent].fewest


@kernel
def _is_unruled(problem: FloatProblem) -> bool:
    """Whether there is no rule but shares. Shunning an item could break any other."""
    n, m = problem.cost.shape
    for agent in range(n):
        if problem.terms[agent].fewest != 0 or problem.terms[agent].most != m:
            return False
        for item in range(m):
            if not problem.allowed[agent, item]:
                return False
    return len(problem.group_limits) == 0


@kernel
def _shun_light_items(walk: TabuWalk, stage: int) -> bool:
    """Ban each agent from the items that are very light to her. False if there are none.

    Up to any item, her load may pass the level only by her lightest item, which is her *leeway*.
    The least loaded agent needs none, so the one with the most light items is exempt.
    """
    n, m = walk.pairs.shape
    exempt = _set_leeways(walk, stage)
    for item in range(m):
        cheapest = NO_AGENT
        for agent in range(n):
            pair = walk.pairs[agent, item]
            walk.banned_until[agent, item] = 0
            if pair.key < walk.agents[agent].leeway and agent != exempt:
                walk.banned_until[agent, item] = FOREVER
            elif cheapest == NO_AGENT or pair.cost < walk.pairs[cheapest, item].cost:
                cheapest = agent
        if cheapest != NO_AGENT and walk.banned_until[walk.owner[item], item] == FOREVER:
            walk.owner[item] = cheapest
    if exempt == NO_AGENT:
        return False
    _start_afresh(walk)
    return True


@inlined
def _set_leeways(walk: TabuWalk, stage: int) -> int:
    """Returns the agent with the most items below her leeway, or NO_AGENT if nobody has any."""
    n, m = walk.pairs.shape
    usual_leeway = FIRST_LEEWAY * LEEWAY_GROWTH**stage / (n * m)
    large_bundle = 1.5 * m / n  # one with more items has so many ways to fit that she needs less
    exempt = NO_AGENT
    most_light = 0
    for agent in range(n):
        held = 0
        for item in range(m):
            if walk.owner[item] == agent:
                held += 1
        leeway = usual_leeway * min(large_bundle / max(held, 1), 1.0) ** 4
        walk.agents[agent].leeway = leeway
        light = 0
        for item in range(m):
            if walk.pairs[agent, item].key < leeway:
                light += 1
        if light > most_light:
            exempt = agent
            most_light = light
    return exempt


@inlined
def _best_level(walk: TabuWalk, level: float) -> float:
    """The total charge is convex in the level: go downhill from one breakpoint to the next."""
    agents = walk.agents
    for _ in range(2 * len(agents)):
        slope_up = 0.0
        slope_down = 0.0
        next_up = NO_KEY
        next_down = 0.0
        for k in range(len(agents)):
            own = agents[k]
            # She meets the levels between these two.
            rest = own.load - abs(own.key)
            lowest = (rest - walk.slack * own.scale) / (walk.factor * own.scale)
            highest = own.load / own.scale
            up, down = _slopes(lowest, highest, level, walk.factor)
            rate = own.rate * own.scale
            slope_up += rate * up
            slope_down += rate * down
            for point in (lowest, highest):
                if point > level:
                    next_up = min(next_up, point)
                if point < level:
                    next_down = max(next_down, point)
        if slope_up < -NOISE:
            level = next_up
        elif slope_down < -NOISE and level > 0:
            level = next_down
        else:
            break
    return level


@kernel
def _slopes(lowest: float, highest: float, level: float, factor: float) -> tuple[float, float]:
    """How fast an agent's distance from the level grows as that rises, and as it falls."""
    up = 0.0
    if level >= highest:
        up += 1.0
    if level < lowest:
        up -= factor
    down = 0.0
    if level <= lowest:
        down += factor
    if level > highest:
        down -= 1.0
    return up, down


@inlined
def _apply_level(walk: TabuWalk, level: float) -> tuple[float, int]:
    """Set each agent's limits. Returns the sum of their costs, and how many miss the level."""
    costs = 0.0
    missing = 0
    for k in range(len(walk.agents)):
        own = walk.agents[k]
        own_level = level * own.scale
        own.least_load = own_level if walk.is_equity else -np.inf
        own.most_rest = walk.factor * own_level + walk.slack * own.scale
        rest = own.load - abs(own.key)
        own.misses = rest > own.most_rest + NOISE or own.least_load - own.load > NOISE
        costs += own.cost
        if len(walk.curves):
            costs += curve_at(walk.curves[k], own.load)
        if own.misses:
            missing += 1
    return costs, missing


@inlined
def _worst_cost(problem: FloatProblem, walk: TabuWalk) -> float:
    cost = 0.0
    for agent in range(len(walk.agents)):
        terms = walk.terms[agent]
        if terms.rate != 0:
            cost = max(cost, cost_of_level(problem, walk.agents[agent].load / terms.share))
    return cost


@inlined
def _count_missed_aims(walk: TabuWalk) -> int:
    """Those who meet the level and miss their aim count as missing too."""
    count = 0
    for agent in range(len(walk.agents)):
        own = walk.agents[agent]
        if not own.misses and miss(walk.aims[agent], own.load) > NOISE:
            own.misses = True
            count += 1
    return count


@kernel
def _charge(walk: TabuWalk, agent: int, cost: float, load: float, key: float) -> float:
    """What the agent would be charged for a bundle with this cost, load and least key."""
    own = walk.agents[agent]
    rest = load - abs(key)
    distance = max(rest - own.most_rest, 0.0) + max(own.least_load - load, 0.0)
    if walk.has_aims:
        distance += miss(walk.aims[agent], load)
    if len(walk.curves):
        cost += curve_at(walk.curves[agent], load)
    return cost + own.rate * distance


@inlined
def _adjust_rates(walk: TabuWalk, missing: int, is_dearer: bool) -> None:
    """Adjust each agent's rate, and work out her charge at it."""
    agents = walk.agents
    for_all = 1.0
    if missing == 0:
        for_all = ALL_FAIR
    elif is_dearer:
        for_all = DEARER
    for k in range(len(agents)):
        if agents[k].rate > MAX_RATE:
            for_all = 0.5
    for k in range(len(agents)):
        own = agents[k]
        if own.misses:
            own.rate *= MISSING
        own.rate = max(own.rate * for_all, MIN_RATE)
        own.charge = _charge(walk, k, own.cost, own.load, own.key)


@inlined
def _choose_focus(agents: Array, missing: int, seed: int) -> int:
    """Three times in four it is one of those who miss the level, and otherwise anyone."""
    if random_bits(seed, 20, 3) >= 2:
        to_skip = below_count(seed, missing)
        for k in range(len(agents)):
            if agents[k].misses:
                if to_skip == 0:
                    return k
                to_skip -= 1
    return below_count(seed, len(agents))


@kernel
def _change_with(walk: TabuWalk, bundle: Record, agent: int, item: int) -> float:
    """By how much an agent's charge grows if she comes to hold this bundle and this item."""
    own = walk.agents[agent]
    pair = walk.pairs[agent, item]
    key = min(bundle.key, pair.key)
    return (
        _charge(walk, agent, bundle.cost + pair.cost, bundle.load + pair.weight, key) - own.charge
    )


@kernel
def _price_removal(walk: TabuWalk, item: int) -> None:
    """Fill in ``walk.without[item]``."""
    agent = walk.owner[item]
    own = walk.agents[agent]
    pair = walk.pairs[agent, item]
    left = walk.without[item]
    left.cost = own.cost - pair.cost
    left.load = own.load - pair.weight
    left.key = own.second_key if pair.key == own.key else own.key
    left.change = _charge(walk, agent, left.cost, left.load, left.key) - own.charge


@inlined
def _best_move(walk: TabuWalk, focus: int, step: int) -> tuple[TabuMove, int]:
    """The best move that is not banned, even if it raises the charges; and her number of items."""
    best = TabuMove(HUGE / 2, NO_ITEM, NO_AGENT, NO_ITEM)
    own = walk.agents[focus]
    for item in walk.suited[focus]:
        holder = walk.owner[item]
        if holder == focus:
            continue
        _price_removal(walk, item)
        change = walk.without[item].change + _change_with(walk, own, focus, item)
        if change < best.change and own.may_gain and walk.agents[holder].may_lose:
            move = TabuMove(change, NO_ITEM, NO_AGENT, item)
            if walk.banned_until[focus, item] < step and _keeps_groups(walk, focus, move):
                best = move
    held = 0
    for item in range(len(walk.owner)):
        if walk.owner[item] == focus:
            held += 1
            best = _best_move_that_gives(walk, focus, item, step, best)
    return best, held


@inlined
def _best_move_that_gives(
    walk: TabuWalk, focus: int, item: int, step: int, best: TabuMove
) -> TabuMove:
    """Improve on the best move by giving this item away: for nothing, in a swap, or in a chain."""
    without = walk.without
    banned_until = walk.banned_until
    _price_removal(walk, item)
    for_taker, taker = _best_taker(walk, item, step)
    move = TabuMove(for_taker + without[item].change, item, taker, NO_ITEM)
    may_lose = walk.agents[focus].may_lose
    if move.change < best.change and may_lose and _keeps_groups(walk, focus, move):
        best = move

    for other in walk.suited[focus]:
        holder = walk.owner[other]
        if holder == focus or banned_until[focus, other] >= step:
            continue
        for_focus = _change_with(walk, without[item], focus, other)
        by_swap = for_focus + _change_with(walk, without[other], holder, item)
        if by_swap < best.change and banned_until[holder, item] < step:
            move = TabuMove(by_swap, item, holder, other)
            if _keeps_groups(walk, focus, move):
                best = move
        by_chain = for_focus + for_taker + without[other].change
        if by_chain < best.change and holder != taker and walk.agents[holder].may_lose:
            move = TabuMove(by_chain, item, taker, other)
            if _keeps_groups(walk, focus, move):
                best = move
    return best


@inlined
def _best_taker(walk: TabuWalk, item: int, step: int) -> tuple[float, int]:
    """The least rise in the charge of an agent who may get the item, and that agent."""
    least = HUGE
    taker = NO_AGENT
    for agent in range(len(walk.agents)):
        own = walk.agents[agent]
        if own.cost + walk.cost_by_item[item, agent] - own.charge >= least:
            continue  # she would be no better even if she then met the level
        if own.may_gain and walk.banned_until[agent, item] < step and agent != walk.owner[item]:
            change = _change_with(walk, own, agent, item)
            if change < least and may_trade(walk.in_groups, agent, item, NO_ITEM):
                least = change
                taker = agent
    return least, taker


@kernel
def _keeps_groups(walk: TabuWalk, focus: int, move: TabuMove) -> bool:
    """Whether it keeps the quotas of groups. `_best_taker` has seen to a taker who only gains."""
    counts = walk.in_groups
    if len(counts.held) == 0:
        return True
    if not may_trade(counts, focus, move.got, move.given):
        return False
    if move.got == NO_ITEM:
        return True
    holder = walk.owner[move.got]
    in_return = move.given if move.taker == holder else NO_ITEM
    return may_trade(counts, holder, in_return, move.got)


@inlined
def _make_move(walk: TabuWalk, focus: int, move: TabuMove, banned_until: int) -> None:
    for item, agent in ((move.given, move.taker), (move.got, focus)):
        if item != NO_ITEM:
            loser = walk.owner[item]
            walk.owner[item] = agent
            walk.banned_until[loser, item] = banned_until
            count_in(walk.in_groups, loser, item, -1.0)
            count_in(walk.in_groups, agent, item, 1.0)
            _sum_bundle(walk, loser)
            _sum_bundle(walk, agent)
