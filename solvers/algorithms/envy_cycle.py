"""Top-trading envy-cycle elimination: EF1 for chores, with no bound on the social cost.

Source: Bhaskar, Sricharan and Vaish, APPROX 2021, arXiv:2012.06788. Resolving an arbitrary envy
cycle can break EF1 for chores; one in which everybody gets her favourite bundle cannot.
"""

from chorebench.models.allocation import owner_of
from chorebench.solvers.task import Answer, Task, unfinished


def envy_cycle(task: Task) -> Answer:
    """Each item in turn goes to the agent who minds it least among those who envy nobody."""
    instance = task.instance
    agents = range(instance.n)
    bundles: list[list[int]] = [[] for _ in agents]
    holds = list(agents)
    seen = [[0] * instance.n for _ in agents]  # seen[agent][bundle]
    for item in range(instance.m):
        if task.clock.expired():
            return unfinished(None)
        content = [i for i in agents if seen[i][holds[i]] == min(seen[i])]
        content = content or _trade_along_a_cycle(holds, seen)
        taker = min(content, key=lambda i: instance.weights[i][item] * instance.factors[i])
        bundles[holds[taker]].append(item)
        for agent in agents:
            seen[agent][holds[taker]] += instance.weights[agent][item]
    return Answer(owner_of(instance, (bundles[bundle] for bundle in holds)))


def _trade_along_a_cycle(holds: list[int], seen: list[list[int]]) -> list[int]:
    """Follow favourite bundles until an agent recurs, trade, and return those who traded."""
    favourite: dict[int, int] = {}
    agent = 0
    while agent not in favourite:
        favourite[agent] = seen[agent].index(min(seen[agent]))
        agent = holds.index(favourite[agent])
    path = list(favourite)
    traders = path[path.index(agent) :]
    for trader in traders:
        holds[trader] = favourite[trader]
    return traders
