"""The cheapest allocation that the rules allow, fair or not.

It is a transportation problem. No library solves one in integers of any size, so shortest paths do.
"""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from chorebench.models.allocation import cheapest_owner, social_cost
from chorebench.models.errors import InputError, quoted
from chorebench.models.instance import Instance


class Cheapest(NamedTuple):
    """With each agent's ``toll`` added to her scaled costs, every item has its cheapest agent.

    A toll is positive only at her most items, and negative only at her fewest.
    """

    owner: list[int] | None
    toll: list[int]
    obstacle: str = ""


def cheapest_allowed(instance: Instance) -> Cheapest:
    owner = cheapest_owner(instance)
    if not instance.ruled_by or not any(instance.rules.breaches(owner)):
        return Cheapest(owner, [0] * instance.n)
    return _transported(instance)


def unconstrained_cost(instance: Instance) -> Fraction:
    """The least social cost that the rules allow, fair or not.

    Args:
        instance: The agents, the chores and their costs.

    Returns:
        The exact cost.

    Raises:
        InputError: If the rules allow no allocation.

    Examples:
        >>> flat = cb.Instance([[1, 1, 2, 6], [2, 3, 4, 1]])
        >>> cb.unconstrained_cost(flat)
        Fraction(1, 2)
    """
    if (cost := least_cost(instance)) is None:
        raise InputError(f"{instance.name}: {obstacle(instance)}")
    return cost


def least_cost(instance: Instance) -> Fraction | None:
    owner = cheapest_allowed(instance).owner
    return None if owner is None else social_cost(instance, owner)


def obstacle(instance: Instance) -> str:
    """Why no allocation is allowed, or nothing if one is."""
    if not instance.ruled_by or _fills_greedily(instance):
        return ""
    why = cheapest_allowed(instance).obstacle
    return why and f"the rules allow no allocation: {why}"


def _fills_greedily(instance: Instance) -> bool:
    rules, barred, owner = instance.rules, set(instance.rules.forbidden), []
    needs, room, agent = list(rules.min_items), list(rules.max_items), 0
    for item in range(instance.m):
        wanting = needs if max(needs) > 0 else room
        for _ in range(instance.n):
            agent = (agent + 1) % instance.n
            if wanting[agent] > 0 and (agent, item) not in barred:
                break
        needs[agent], room[agent] = needs[agent] - 1, room[agent] - 1
        owner.append(agent)
    return not any(rules.breaches(owner))


def scaled_columns(instance: Instance) -> list[dict[int, int]]:
    """For each item, its allowed agents' costs times the denominator."""
    rows = zip(instance.weights, instance.factors)
    columns = [dict(enumerate(c)) for c in zip(*([w * f for w in row] for row, f in rows))]
    for agent, item in instance.rules.forbidden:
        del columns[item][agent]
    return columns


@lru_cache(4)
def _transported(instance: Instance) -> Cheapest:
    """Items come one at a time, each along the cheapest chain of agents who pass one on."""
    fewest, most, columns = instance.min_items, instance.max_items, scaled_columns(instance)
    reward = (instance.n + 1) * instance.denominator  # for an item that is owed: above any cost
    toll, owner = [-reward if owed else 0 for owed in fewest], [0] * instance.m
    bundles: list[set[int]] = [set() for _ in fewest]
    for item, column in enumerate(columns):
        reach = {agent: (cost + toll[agent], item) for agent, cost in column.items()}
        settled, end, length = dict[int, tuple[int, int]](), -1, 0
        while reach:
            agent = min(reach, key=reach.__getitem__)
            if end >= 0 and reach[agent][0] >= length:
                break
            distance, _ = settled[agent] = reach.pop(agent)
            kept = distance - toll[agent] - reward * (len(bundles[agent]) < fewest[agent])
            if len(bundles[agent]) < most[agent] and (end < 0 or kept < length):
                end, length = agent, kept
            for passed in bundles[agent] if end < 0 or distance < length else ():
                start = distance - columns[passed][agent] - toll[agent]
                for taker, cost in columns[passed].items():
                    step = start + cost + toll[taker]
                    if taker not in settled and (taker not in reach or step < reach[taker][0]):
                        reach[taker] = step, passed
        if end < 0:
            why = "nobody may take" if not column else "there is no room for"
            return Cheapest(None, toll, f"{why} chore {quoted(instance.items[item])}")
        for agent, (distance, _) in settled.items():
            toll[agent] += length - distance
        while end >= 0:
            moved, taker = settled[end][1], end
            end = -1 if moved == item else owner[moved]
            bundles[owner[moved]].discard(moved)
            bundles[taker].add(moved)
            owner[moved] = taker
    for name, bundle, owed in zip(instance.agents, bundles, fewest):
        if len(bundle) < owed:
            return Cheapest(None, toll, f"{quoted(name)} cannot get her least number of chores")
    return Cheapest(owner, toll)
