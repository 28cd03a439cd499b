"""Agents, and items, that can trade places without changing fairness or cost."""

from collections.abc import Hashable, Iterable

from chorebench.models.problem import Problem
from chorebench.models.quotas import Quotas


def previous_twins(keys: Iterable[Hashable]) -> list[int]:
    """For each key, the position of the nearest equal key before it, or -1."""
    last: dict[Hashable, int] = {}
    twins = []
    for position, key in enumerate(keys):
        twins.append(last.get(key, -1))
        last[key] = position
    return twins


def twin_agents(problem: Problem) -> list[int]:
    caps = [condition.caps for condition in problem.conditions if condition.caps]
    traits: list[Iterable[Hashable]] = [problem.weights, problem.factors, *caps]
    if problem.instance.ruled_by:
        quotas = problem.quotas
        traits += [problem.shares, map(tuple, quotas.allowed()), quotas.fewest, quotas.most]
        traits += [limits for group in quotas.groups for limits in group[1:]]
    return previous_twins(zip(*traits))


def item_traits(problem: Problem, quotas: Quotas) -> list[Hashable]:
    """Items of the quotas with equal traits can trade places."""
    columns = list(zip(*problem.weights))
    if not problem.instance.ruled_by:
        return list(columns)
    groups: list[tuple[int, ...]] = [() for _ in quotas.supply]
    for k, group in enumerate(quotas.groups):
        for item in group.items:
            groups[item] += (k,)
    firsts = (columns[copies[0]] for copies in quotas.copies_of)
    return list(zip(firsts, quotas.supply, zip(*quotas.allowed()), groups))


def twin_items(problem: Problem) -> list[int]:
    """Each copy counts as an item here."""
    if not problem.instance.ruled_by:
        return previous_twins(zip(*problem.weights))
    return previous_twins(item_traits(problem, problem.quotas.each_copy))


def first_of_its_kind(problem: Problem, owner: Iterable[int]) -> list[int]:
    """An equivalent allocation that obeys both symmetry rules.

    The rules: twin items have owners in rising order, and twin agents get their first items in
    rising order. Each repair makes the owner list lexicographically smaller, so the loop ends.
    """
    agent_groups, item_groups = _groups(twin_agents(problem)), _groups(twin_items(problem))
    current = list(owner)
    while True:
        first = {agent: item for item, agent in reversed(list(enumerate(current)))}
        renamed: dict[int, int] = {}
        for group in agent_groups:
            renamed.update(zip(sorted(group, key=lambda a: first.get(a, problem.m)), group))
        repaired = [renamed[agent] for agent in current]
        for group in item_groups:
            for item, agent in zip(group, sorted(repaired[item] for item in group)):
                repaired[item] = agent
        if repaired == current:
            return current
        current = repaired


def _groups(twins: list[int]) -> list[list[int]]:
    group_of: list[list[int]] = []
    for position, twin in enumerate(twins):
        group_of.append(group_of[twin] if twin >= 0 else [])
        group_of[-1].append(position)
    return [group for group, twin in zip(group_of, twins) if twin < 0]
