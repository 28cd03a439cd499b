"""Agents, and items, that can trade places without changing fairness or cost."""

from collections.abc import Hashable, Iterable

from chorebench.models.criteria import Criterion
from chorebench.models.instance import Instance


def previous_twins(keys: Iterable[Hashable]) -> list[int]:
    """For each key, the position of the nearest equal key before it, or -1."""
    last: dict[Hashable, int] = {}
    twins = []
    for position, key in enumerate(keys):
        twins.append(last.get(key, -1))
        last[key] = position
    return twins


def twin_agents(instance: Instance, criterion: Criterion) -> list[int]:
    caps = [part.limits(instance) for part in criterion.parts if part.caps]
    if not instance.ruled_by and not caps:
        return previous_twins(instance.weights)
    shares, _, fewest, most = instance.rules
    allowed = map(tuple, instance.rules.allowed(instance.m))
    return previous_twins(zip(instance.weights, shares, allowed, fewest, most, *caps))


def twin_items(instance: Instance) -> list[int]:
    allowed = instance.rules.allowed(instance.m) if instance.rules.forbidden else []
    return previous_twins(zip(*instance.weights, *allowed))


def first_of_its_kind(instance: Instance, criterion: Criterion, owner: Iterable[int]) -> list[int]:
    """An equivalent allocation that obeys both symmetry rules.

    The rules: twin items have owners in rising order, and twin agents get their first items in
    rising order. Each repair makes the owner list lexicographically smaller, so the loop ends.
    """
    agent_groups, item_groups = map(
        _groups, (twin_agents(instance, criterion), twin_items(instance))
    )
    current = list(owner)
    while True:
        first = {agent: item for item, agent in reversed(list(enumerate(current)))}
        renamed: dict[int, int] = {}
        for group in agent_groups:
            renamed.update(zip(sorted(group, key=lambda a: first.get(a, instance.m)), group))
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
