"""An algorithm to start from. It returns the agent who gets each chore, counting from 0."""

from fractions import Fraction

from numpy.random import Generator

import chorebench as cb


@cb.algorithm("eq1")
def allocate(instance: cb.Instance, rng: Generator, tries: int = 1) -> list[int]:
    """In a random order, each chore goes to the least loaded agent. The best try is kept."""
    found = []
    for _ in range(tries):
        owner, loads = [0] * instance.m, [Fraction(0)] * instance.n
        for item in rng.permutation(instance.m):
            owner[item] = agent = loads.index(min(loads))
            loads[agent] += instance.costs[agent][item]
        found.append(owner)
    return min(found, key=lambda owner: cb.social_cost(instance, owner))
