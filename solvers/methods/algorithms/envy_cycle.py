"""Envy-cycle elimination: EF1, with no bound on the social cost or the welfare.

For goods it is the algorithm of Lipton, Markakis, Mossel and Saberi (EC 2004), written from its
usual statement; their paper was not read for it. Resolving an arbitrary envy cycle can break EF1
for chores. One in which everybody gets her favourite bundle cannot (Bhaskar, Sricharan and Vaish,
APPROX 2021, arXiv:2012.06788).
"""

from collections.abc import Callable

from chorebench.models.allocation import owner_of
from chorebench.solvers.contract.task import Answer, Task, unfinished

Seen = list[list[int]]  # [agent][bundle]


def envy_cycle(task: Task) -> Answer:
    """Each item in turn goes to whom it suits best, of those who can take any and keep EF1."""
    instance, sign = task.instance, task.instance.words.sign
    agents, takers = range(instance.n), _content if instance.kind == "chores" else _unenvied
    bundles: list[list[int]] = [[] for _ in agents]
    holds, seen = list(agents), [[0] * instance.n for _ in agents]
    for item in range(instance.m):
        if task.clock.expired():
            return unfinished(None)
        taker = min(
            takers(holds, seen),
            key=lambda i: sign * instance.weights[i][item] * instance.factors[i],
        )
        bundles[holds[taker]].append(item)
        for agent in agents:
            seen[agent][holds[taker]] += instance.weights[agent][item]
    return Answer(owner_of(instance, (bundles[bundle] for bundle in holds)))


def _content(holds: list[int], seen: Seen) -> list[int]:
    """Those who envy nobody. If there is none, some trade for their favourite bundles."""
    if content := [i for i, own in enumerate(holds) if seen[i][own] == min(seen[i])]:
        return content
    traders = _cycle(lambda i: holds.index(seen[i].index(min(seen[i]))))
    _pass_back(holds, traders)
    return traders


def _unenvied(holds: list[int], seen: Seen) -> list[int]:
    """Those whom nobody envies. While there is none, some take the bundles that they envy."""
    while True:
        envier = [
            next((i for i, own in enumerate(holds) if seen[i][bundle] > seen[i][own]), -1)
            for bundle in holds
        ]
        if -1 in envier:
            return [j for j, i in enumerate(envier) if i < 0]
        _pass_back(holds, _cycle(envier.__getitem__)[::-1])


def _cycle(following: Callable[[int], int]) -> list[int]:
    path = [0]
    while (agent := following(path[-1])) not in path:
        path.append(agent)
    return path[path.index(agent) :]


def _pass_back(holds: list[int], cycle: list[int]) -> None:
    """Each agent takes the bundle of the next."""
    for agent, bundle in zip(cycle, [holds[i] for i in cycle[1:] + cycle[:1]]):
        holds[agent] = bundle
