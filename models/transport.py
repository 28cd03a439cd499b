"""The best allocation under forbidden pairs and counts, fair or not: a transportation problem.

Groups and copies are not looked at, so with those it is only a bound. networkx's simplex takes
integers of any size too, but gives no dual values, which `by-cost` needs.
"""

from functools import lru_cache
from typing import NamedTuple

from chorebench.models.allocation import cheapest_owner
from chorebench.models.criteria import CRITERIA
from chorebench.models.errors import quoted
from chorebench.models.instance import Instance
from chorebench.models.problem import Problem


class Cheapest(NamedTuple):
    """With each agent's ``dual`` added to her scaled objective, every item has its cheapest agent.

    A dual is positive only at her most items, and negative only at her fewest.
    """

    owner: list[int] | None
    dual: list[int]
    obstacle: str = ""


def cheapest_transport(instance: Instance) -> Cheapest:
    owner = cheapest_owner(instance)
    if not instance.ruled_by or _obeys(instance, owner):
        return Cheapest(owner, [0] * instance.n)
    return _transported(instance)


def _obeys(instance: Instance, owner: list[int]) -> bool:
    quotas, counts = instance.quotas.each_copy, map(owner.count, range(instance.n))
    limits = zip(quotas.fewest, counts, quotas.most)
    return quotas.forbidden.isdisjoint(zip(owner, range(instance.m))) and all(
        fewest <= count <= most for fewest, count, most in limits
    )


def failing_count(instance: Instance) -> str:
    """Why no allocation is allowed, where the numbers of places show it; else nothing."""
    quotas, why = instance.quotas, ""
    if "required" not in instance.ruled_by:  # or else it is they that forbid an item to others
        takers = map(sum, zip(*quotas.allowed()))
        for name, supply, count in zip(instance.names.items, quotas.supply, takers):
            if not count:
                why = why or f"nobody may take {instance.words.item} {quoted(name)}"
            elif count < supply:
                why = why or f"{quoted(name)} needs {supply} agents, and only {count} may take it"
    if sum(quotas.most) < instance.m:
        why = why or f"{instance.m} {instance.kind}, {sum(quotas.most)} places"
    if sum(quotas.fewest) > instance.m:
        why = why or f"{instance.m} {instance.kind}, and at least {sum(quotas.fewest)} are owed"
    return why and f"the rules allow no allocation: {why}"


def obstacle(instance: Instance) -> str:
    """Why no allocation is allowed, where that shows without looking at groups; else nothing."""
    if not instance.ruled_by:
        return ""
    if why := failing_count(instance):
        return why
    why = "" if _fills_greedily(instance) else cheapest_transport(instance).obstacle
    return why and f"the rules allow no allocation: {why}"


def _fills_greedily(instance: Instance) -> bool:
    quotas, owner = instance.quotas.each_copy, []
    needs, room, agent = list(quotas.fewest), list(quotas.most), 0
    for item in range(instance.m):
        wanting = needs if max(needs) > 0 else room
        for _ in range(instance.n):
            agent = (agent + 1) % instance.n
            if wanting[agent] > 0 and (agent, item) not in quotas.forbidden:
                break
        needs[agent], room[agent] = needs[agent] - 1, room[agent] - 1
        owner.append(agent)
    return _obeys(instance, owner)


def scaled_columns(problem: Problem) -> list[dict[int, int]]:
    """For each item, the objective of its allowed agents."""
    columns = [dict(enumerate(column)) for column in zip(*problem.objective)]
    for agent, item in problem.quotas.each_copy.forbidden:
        del columns[item][agent]
    return columns


@lru_cache(4)
def _transported(instance: Instance) -> Cheapest:
    """Items come one at a time, each along the cheapest chain of agents who pass one on."""
    problem = Problem(instance, CRITERIA["none"])
    fewest, most, columns = problem.quotas.fewest, problem.quotas.most, scaled_columns(problem)
    reward = (instance.n + 1) * problem.denominator  # for an item that is owed: above any cost
    dual, owner = [-reward if owed else 0 for owed in fewest], [0] * instance.m
    bundles: list[set[int]] = [set() for _ in fewest]
    for item, column in enumerate(columns):
        reach = {agent: (cost + dual[agent], item) for agent, cost in column.items()}
        settled, end, length = dict[int, tuple[int, int]](), -1, 0
        while reach:
            agent = min(reach, key=reach.__getitem__)
            if end >= 0 and reach[agent][0] >= length:
                break
            distance, _ = settled[agent] = reach.pop(agent)
            kept = distance - dual[agent] - reward * (len(bundles[agent]) < fewest[agent])
            if len(bundles[agent]) < most[agent] and (end < 0 or kept < length):
                end, length = agent, kept
            for passed in bundles[agent] if end < 0 or distance < length else ():
                start = distance - columns[passed][agent] - dual[agent]
                for taker, cost in columns[passed].items():
                    step = start + cost + dual[taker]
                    if taker not in settled and (taker not in reach or step < reach[taker][0]):
                        reach[taker] = step, passed
        if end < 0:
            return Cheapest(None, dual, f"there is no room for {quoted(instance.items[item])}")
        for agent, (distance, _) in settled.items():
            dual[agent] += length - distance
        while end >= 0:
            moved, taker = settled[end][1], end
            end = -1 if moved == item else owner[moved]
            bundles[owner[moved]].discard(moved)
            bundles[taker].add(moved)
            owner[moved] = taker
    for name, bundle, owed in zip(instance.agents, bundles, fewest):
        if len(bundle) < owed:
            return Cheapest(None, dual, f"{quoted(name)} cannot get her fewest {instance.kind}")
    return Cheapest(owner, dual)
