"""Drawing the instances from which a suite is chosen."""

import zlib
from typing import Any, NamedTuple

import chorebench as cb


class FamilySetting(NamedTuple):
    """A built-in family, with values for its parameters."""

    name: str
    params: dict[str, Any]

    def draw(self, kind: str, agents: int, items: int, repeat: int = 0) -> cb.Instance:
        """Each instance has a seed of its own, so that the statistics count it as independent."""
        description = f"{kind} {self.name} {self.params} {agents} {items} {repeat}"
        seed = zlib.crc32(description.encode()) % 10**6
        return cb.generate(self.name, agents, items, seed, self.params, kind=kind)


def by_family_and_size(instances: list[cb.Instance]) -> list[cb.Instance]:
    """Sort a suite for its readers. The families stay in the order in which they first appear."""
    families = list(dict.fromkeys(instance.family for instance in instances))
    return sorted(instances, key=lambda each: (families.index(each.family), each.n, each.m))
