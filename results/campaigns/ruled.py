"""The built-in families, with conflicts and a capacity."""

import math

import numpy as np
from numpy.random import Generator

import chorebench as cb


def ruled(
    rng: Generator, agents: int, items: int, base: str, conflicts: float, capped: bool
) -> cb.Instance:
    """A pair is forbidden with the chance ``conflicts``. The cap is an even share of the chores."""
    instance = cb.generate(base, agents, items, seed=int(rng.integers(2**31)))
    is_conflict = rng.random((agents, items)) < conflicts
    cap = math.ceil(items / agents) if capped else None
    return instance.with_rules(forbidden=np.argwhere(is_conflict).tolist(), max_items=cap)
