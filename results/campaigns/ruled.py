"""The built-in families, with conflicts and a capacity."""

from numpy.random import Generator

import chorebench as cb


def ruled(
    rng: Generator, agents: int, items: int, base: str, conflicts: float, capped: bool
) -> cb.Instance:
    """Each pair is forbidden with that probability. The cap is an even share of the chores."""
    instance = cb.generate(base, agents, items, int(rng.integers(2**31)))
    pairs = zip(*(rng.random((agents, items)) < conflicts).nonzero())
    return instance.with_rules(forbidden=pairs, max_items=-(-items // agents) if capped else None)
