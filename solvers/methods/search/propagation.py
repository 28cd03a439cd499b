"""Propagation: each limit of a node narrows the others, until none changes.

All of it is rounded outward, so no fair allocation within the cutoff is lost.
"""

from chorebench.solvers.methods.kernels.compiling import in_any_order, inlined, kernel
from chorebench.solvers.methods.kernels.curves import least_curves, narrow_by_curves
from chorebench.solvers.methods.kernels.efficiency import (
    invites_a_swap,
    may_be_efficient,
    suits_the_rates,
)
from chorebench.solvers.methods.kernels.groups import (
    count_in,
    links_of_item,
    may_hold_both,
)
from chorebench.solvers.methods.kernels.problem import (
    BY_RATES,
    BY_SWAPS,
    COUNT,
    EQUITY,
    HEAVIEST,
    HIGH,
    LEVEL,
    LIGHTEST_NONZERO,
    LOW,
    NOTHING,
    OTHERS_ENVY,
    OWN_ENVY,
    REST,
    Array,
    FloatProblem,
    add_times,
    clear,
    with_item,
)
from chorebench.solvers.methods.kernels.rounding import (
    above,
    at_least,
    at_most,
    below,
    load_needed,
    rest_allowed,
    round_down,
    round_up,
)
from chorebench.solvers.methods.kernels.worst_load import worst_level
from chorebench.solvers.methods.search.node import NOBODY, UNDECIDED, Node, assign, forbid


@kernel
def propagate(problem: FloatProblem, node: Node, cutoff: float) -> bool:
    """Drop what no fair allocation of cost at most the cutoff has. False if nothing is left."""
    while True:
        forbidden_before = node.trail_length[0]
        if not _tally(problem, node):
            return False
        if problem.envy == OWN_ENVY:
            _cap_rests_by_envy(problem, node)
        if problem.are_goods:
            _raise_loads_by_others_goods(problem, node)
        if not _tighten_limits(problem, node, cutoff):
            return False
        if len(problem.group_limits) and not _filter_by_groups(node):
            return False
        if problem.efficiency >= BY_SWAPS and not _filter_by_efficiency(problem, node):
            return False
        _filter_by_limits(problem, node)
        _break_symmetry(node)
        if node.trail_length[0] == forbidden_before:
            return True


@in_any_order
def _sum_of(weights: Array, counted: Array) -> float:
    total = 0.0
    for item in range(len(weights)):
        total += weights[item] * counted[item]
    return total


@kernel
def _tally(problem: FloatProblem, node: Node) -> bool:
    """Find each item's owner, and what each agent holds. False if an item has nobody."""
    n, m = problem.weight.shape
    allowed = node.allowed
    owner = node.owner
    for item in range(m):
        owner[item] = NOBODY
    for agent in range(n):
        allowed_count = 0
        for item in range(m):
            allowed_count += allowed[agent, item]
        for item in range(m):  # written without a branch, so that it is vectorised
            if_allowed = agent if owner[item] == NOBODY else UNDECIDED
            owner[item] = if_allowed if allowed[agent, item] else owner[item]
        held = node.held[agent]
        held.cost = held.load = held.rest = held.count = 0.0
        held.removed = NOTHING
        held.allowed_load = _sum_of(problem.weight[agent], allowed[agent])
        held.allowed_count = allowed_count
    for item in range(m):
        agent = owner[item]
        if agent == NOBODY:
            return False
        if agent != UNDECIDED:
            held = node.held[agent]
            weight = problem.weight[agent, item]
            held.rest, held.removed = with_item(held.rest, held.removed, weight, problem.removal)
            held.cost += problem.cost[agent, item]
            held.load += weight
            held.count += 1
    return True


@kernel
def _cap_rests_by_envy(problem: FloatProblem, node: Node) -> None:
    """An agent's rest is limited by what any other bundle could still come to cost her."""
    n = len(node.held)
    margin = problem.margin
    high = node.limit[HIGH]
    # Safeguard: what is left over caps no rest.
    for holder in range(problem.agents):
        for viewer in range(len(node.seen_allowed)):
            node.seen_allowed[viewer] = 0.0
        for item in range(len(node.owner)):
            if node.allowed[holder, item]:
                add_times(1.0, node.weight_by_item[item], node.seen_allowed)
        per_share = 1 / problem.terms[holder].share
        for viewer in range(n):
            # Safeguard: what another's bundle may cost her is rounded up.
            seen = above(node.seen_allowed[viewer], margin)
            most = rest_allowed(seen * per_share, problem.envy_factor, problem.envy_slack, margin)
            high[REST * n + viewer] = min(
                high[REST * n + viewer], most * problem.terms[viewer].share
            )


@kernel
def _raise_loads_by_others_goods(problem: FloatProblem, node: Node) -> None:
    """Under envy, a load must make up for the rest of what any other agent holds for certain.

    Under proportionality, it is at least her share less the most that the added good can be.
    """
    n, m = problem.weight.shape
    margin = problem.margin
    low = node.limit[LOW]
    for viewer in range(n):
        terms = problem.terms[viewer]
        if problem.envy == OTHERS_ENVY:
            rest = _largest_rest_seen(problem, node, viewer)
            least = load_needed(rest, problem.envy_factor, problem.envy_slack, margin)
            low[viewer] = max(low[viewer], at_least(least, terms.share, margin))
        if terms.least_with_one == 0:
            continue
        heaviest = 0.0  # of the goods that others may get
        lightest = 1.0  # of those that others surely get, if the lightest is the one
        for item in range(m):
            weight = problem.weight[viewer, item]
            if node.owner[item] != viewer:
                heaviest = max(heaviest, weight)
            is_ignored = weight == 0 and problem.removal == LIGHTEST_NONZERO
            if problem.removal != HEAVIEST and not is_ignored and not node.allowed[viewer, item]:
                lightest = min(lightest, weight)
        added = above(min(heaviest, lightest), margin)
        # Safeguard: what she needs with one more good is rounded down.
        low[viewer] = max(low[viewer], below(terms.least_with_one, margin) - added)


@inlined
def _largest_rest_seen(problem: FloatProblem, node: Node, viewer: int) -> float:
    """Per share, rounded down, of all that agents hold for certain."""
    for bundle in node.seen:
        bundle.rest = 0.0
        bundle.removed = NOTHING
    for item in range(len(node.owner)):
        if node.owner[item] != UNDECIDED:
            bundle = node.seen[node.owner[item]]
            bundle.rest, bundle.removed = with_item(
                bundle.rest, bundle.removed, problem.weight[viewer, item], problem.removal
            )
    largest = 0.0
    # Safeguard: what is left over is not envied.
    for holder in range(problem.agents):
        # Safeguard: the rest of another's goods is rounded down.
        rest = below(node.seen[holder].rest, problem.margin)
        largest = max(largest, rest / problem.terms[holder].share)
    return largest


@kernel
def _tighten_limits(problem: FloatProblem, node: Node, cutoff: float) -> bool:
    """By what is held, by the level, and by the cutoff. False if some limits cross."""
    n = len(node.held)
    margin = problem.margin
    low = node.limit[LOW]
    high = node.limit[HIGH]
    for agent in range(n):
        held = node.held[agent]
        count = COUNT * n + agent
        # Safeguard: a load that is held is rounded down.
        low[agent] = max(low[agent], below(held.load, margin))
        # Safeguard: a load within reach is rounded up.
        high[agent] = min(high[agent], above(held.allowed_load, margin))
        low[count] = max(low[count], held.count)
        high[count] = min(high[count], held.allowed_count)
        # Safeguard: a rest that is held is rounded down.
        low[REST * n + agent] = below(held.rest, margin)
    if problem.form == EQUITY:
        _tighten_by_the_level(problem, node, cutoff)
    if problem.by_worst_load:
        _limit_every_load_by_the_cutoff(problem, node, cutoff)
    if len(problem.curves) and not _limit_loads_by_their_curves(problem, node, cutoff):
        return False
    for agent in range(n):
        grain = problem.grain[agent]
        low[agent] = round_up(low[agent], grain, margin)
        high[agent] = round_down(high[agent], grain, margin)
        high[REST * n + agent] = round_down(high[REST * n + agent], grain, margin)
    if problem.follows_loads:
        _tighten_by_the_cutoff(problem, node, cutoff)
    for quantity in range(LEVEL * n + 1):  # noqa: SIM110 (numba has no generators)
        if not low[quantity] <= high[quantity]:
            return False
    return True


@inlined
def _limit_every_load_by_the_cutoff(problem: FloatProblem, node: Node, cutoff: float) -> None:
    """The worst load alone decides the cost, so the cutoff says how bad any load may be."""
    level = worst_level(problem, cutoff)
    for agent in range(len(node.held)):
        terms = problem.terms[agent]
        if terms.rate > 0:
            node.limit[HIGH, agent] = min(node.limit[HIGH, agent], level * terms.share)
        elif terms.rate < 0:
            node.limit[LOW, agent] = max(node.limit[LOW, agent], level * terms.share)


@inlined
def _limit_loads_by_their_curves(problem: FloatProblem, node: Node, cutoff: float) -> bool:
    """False if what is held, with the least that the curves add, is past the cutoff already."""
    room = above(cutoff, problem.margin) - least_curves(problem, node.limit)
    for held in node.held:
        room -= below(held.cost, problem.margin)
    if room < 0:
        return False
    narrow_by_curves(problem, node.limit, room)
    return True


@inlined
def _tighten_by_the_level(problem: FloatProblem, node: Node, cutoff: float) -> None:
    """Every load per share is at least the level, one equals it, and it limits every rest."""
    n = len(node.held)
    margin = problem.margin
    low = node.limit[LOW]
    high = node.limit[HIGH]
    level = LEVEL * n
    if problem.follows_loads:
        # Times their rates, the loads add up to the cutoff at most; or for regrets, the offset.
        most_in_all = problem.offset if problem.offset > 0 else cutoff
        high[level] = min(high[level], above(most_in_all / problem.level_rate, margin))
    for agent in range(problem.agents):
        per_share = 1 / problem.terms[agent].share
        rest = at_least(low[REST * n + agent], per_share, margin)
        low[level] = max(low[level], load_needed(rest, problem.factor, problem.slack, margin))
        high[level] = min(high[level], at_most(high[agent], per_share, margin))
    # The level is some agent's load per share, and her load is a whole number of her weights.
    lowest = 1.0
    highest = 0.0
    for agent in range(problem.agents):
        grain = problem.grain[agent]
        share = problem.terms[agent].share
        low[agent] = round_up(max(low[agent], at_least(low[level], share, margin)), grain, margin)
        lowest = min(lowest, at_least(low[agent], 1 / share, margin))
        load_at_level = round_down(at_most(high[level], share, margin), grain, margin)
        highest = max(highest, at_most(load_at_level, 1 / share, margin))
        most_rest = rest_allowed(high[level], problem.factor, problem.slack, margin)
        high[REST * n + agent] = min(high[REST * n + agent], at_most(most_rest, share, margin))
    low[level] = max(low[level], lowest)
    high[level] = min(high[level], highest)


@inlined
def _tighten_by_the_cutoff(problem: FloatProblem, node: Node, cutoff: float) -> None:
    """With all other loads at their best, what the cutoff leaves spare limits each load."""
    n = len(node.held)
    margin = problem.margin
    low = node.limit[LOW]
    high = node.limit[HIGH]
    # Chores' costs only add up. Regrets are differences of numbers up to n, and so less exact.
    rounding = 4 * margin * (n + cutoff) if problem.offset > 0 else 2 * margin * cutoff
    spare = cutoff - problem.offset + rounding
    unclaimed = problem.offset + rounding  # Rated loads add up to the offset at most.
    for agent in range(n):
        rate = problem.terms[agent].rate
        spare -= rate * (low[agent] if rate > 0 else high[agent])
        unclaimed += rate * low[agent]
    for agent in range(n):
        rate = problem.terms[agent].rate
        grain = problem.grain[agent]
        if rate > 0:
            # Safeguard: the spare cost buys load at her own rate.
            most = min(high[agent], low[agent] + spare / rate)
            high[agent] = round_down(max(most, -1.0), grain, margin)
        elif rate < 0:
            least = max(low[agent], high[agent] + spare / rate)
            most = min(high[agent], low[agent] - unclaimed / rate)
            high[agent] = round_down(max(most, -1.0), grain, margin)
            low[agent] = round_up(min(least, 2.0), grain, margin)


@kernel
def _filter_by_groups(node: Node) -> bool:
    """An agent who has her most of a group gets no more, and one who needs all of it gets it."""
    n, m = node.allowed.shape
    sure = node.held_per_group
    possible = node.allowed_per_group
    clear(sure.held)
    clear(possible.held)
    for agent in range(n):
        for item in range(m):
            if node.owner[item] == agent:
                count_in(sure, agent, item, 1.0)
            if node.allowed[agent, item]:
                count_in(possible, agent, item, 1.0)
    for agent in range(n):
        for item in range(m):
            for link in links_of_item(sure.links, item):
                group = sure.links[link]
                room = sure.limits[group, HIGH, agent] - sure.held[group, agent]
                spare = possible.held[group, agent] - sure.limits[group, LOW, agent]
                if room < 0 or spare < 0:
                    return False
                if node.owner[item] == UNDECIDED and node.allowed[agent, item]:
                    if room == 0:
                        forbid(node, agent, item)
                    elif spare == 0:
                        assign(node, agent, item)
    return True


@inlined
def _filter_by_efficiency(problem: FloatProblem, node: Node) -> bool:
    """Forbid each pair that no efficient allocation has, together with what is held."""
    if not may_be_efficient(problem, node.owner, node.rate_limits):
        return False
    n, m = node.allowed.shape
    for item in range(m):
        for agent in range(n):
            if node.owner[item] != UNDECIDED or not node.allowed[agent, item]:
                continue
            if problem.efficiency == BY_RATES:
                is_possible = suits_the_rates(problem, node.rate_limits, agent, item)
            else:
                is_possible = not invites_a_swap(problem, node.owner, agent, item)
            if not is_possible:
                forbid(node, agent, item)
    return True


@kernel
def _filter_by_limits(problem: FloatProblem, node: Node) -> None:
    """Forbid an item that would take her over a limit, and assign one that she needs."""
    n, m = problem.weight.shape
    margin = problem.margin
    low = node.limit[LOW]
    high = node.limit[HIGH]
    for agent in range(n):
        held = node.held[agent]
        most_load = above(high[agent], margin)
        most_rest = above(high[REST * n + agent], margin)
        dispensable = above(held.allowed_load, margin) - low[agent]
        is_full = held.count >= high[COUNT * n + agent]
        needs_all = held.allowed_count <= low[COUNT * n + agent]
        for item in range(m):
            if node.allowed[agent, item] and node.owner[item] == UNDECIDED:
                weight = problem.weight[agent, item]
                rest, _ = with_item(held.rest, held.removed, weight, problem.removal)
                if is_full or rest > most_rest or held.load + weight > most_load:
                    forbid(node, agent, item)
                elif needs_all or weight > dispensable:
                    assign(node, agent, item)


@kernel
def _break_symmetry(node: Node) -> None:
    """Twin items have owners in rising order; twin agents get their first items in rising order."""
    allowed = node.allowed
    n, m = allowed.shape
    for agent in range(n):
        twin = node.twin_agent[agent]
        if twin < 0:
            continue
        for item in range(m):
            forbid(node, agent, item)
            # Safeguard: an agent may have every item after the first that her twin may have.
            if allowed[twin, item]:
                break
    for item in range(m):
        twin = node.twin_item[item]
        if twin < 0:
            continue
        for agent in range(n):
            # Safeguard: an item may go to the first agent who may have its twin.
            if allowed[agent, twin]:
                _keep_apart(node, agent, item, twin)
                break
            forbid(node, agent, item)
        for agent in range(n - 1, -1, -1):
            if allowed[agent, item]:
                _keep_apart(node, agent, twin, item)
                break
            forbid(node, agent, twin)


@kernel
def _keep_apart(node: Node, agent: int, item: int, twin: int) -> None:
    """By the order of twins she could have the item only together with its twin."""
    if not may_hold_both(node.held_per_group, agent, item, twin):
        forbid(node, agent, item)
