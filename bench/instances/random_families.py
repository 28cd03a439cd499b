"""Random costs. Each function draws the rows of one instance."""

import math
from collections.abc import Callable
from random import Random

from chorebench.bench.instances.draws import integer, normal

Rows = list[list[int]]


def uniform(rng: Random, agents: int, items: int) -> Rows:
    """Independent integers from 1 to 1,000."""
    return [[integer(rng, 1, 1000) for _ in range(items)] for _ in range(agents)]


def correlated(rng: Random, agents: int, items: int, noise: float = 0.2) -> Rows:
    """A common cost from 1 to 1,000, which each agent misjudges by up to `noise` of it."""
    common = uniform(rng, 1, items)[0]
    return [
        [max(1, round(cost * (1 + noise * (2 * rng.random() - 1)))) for cost in common]
        for _ in range(agents)
    ]


def points(rng: Random, agents: int, items: int) -> Rows:
    """1,000 points, spread by a flat Dirichlet draw."""
    rows = []
    for _ in range(agents):
        cuts = [0, *sorted(round(1000 * rng.random()) for _ in range(items - 1)), 1000]
        rows.append([cuts[k + 1] - cuts[k] for k in range(items)])
    return rows


def skewed(rng: Random, agents: int, items: int, noise: float = 0.2) -> Rows:
    """Common sizes, seen from nearly flat (the first agent) to steep (the last)."""
    sizes = [-math.log(1 - rng.random()) for _ in range(items)]
    powers = [0.2 + 1.3 * agent / max(agents - 1, 1) for agent in range(agents)]
    return [
        [max(1, round(1000 * size**power * (1 + noise * (2 * rng.random() - 1)))) for size in sizes]
        for power in powers
    ]


def ratings(rng: Random, agents: int, items: int) -> Rows:
    """Ratings from 1 to 5: a common one, plus each agent's normal error."""
    common = [1 + 4 * rng.random() for _ in range(items)]
    return [
        [min(5, max(1, round(rating + 0.8 * normal(rng)))) for rating in common]
        for _ in range(agents)
    ]


def identical(rng: Random, agents: int, items: int) -> Rows:
    """One uniform row, shared by all."""
    return uniform(rng, 1, items) * agents


def binary(rng: Random, agents: int, items: int, p: float = 0.5) -> Rows:
    """Cost 1 with probability `p`, else 0; every agent minds at least one chore."""
    rows = [[int(rng.random() < p) for _ in range(items)] for _ in range(agents)]
    for row in rows:
        if not any(row):
            row[integer(rng, 0, items - 1)] = 1
    return rows


def two_valued(rng: Random, agents: int, items: int, high: int = 7, p: float = 0.5) -> Rows:
    """Cost `high` with probability `p`, else 1."""
    return [[high if rng.random() < p else 1 for _ in range(items)] for _ in range(agents)]


def euclidean(rng: Random, agents: int, items: int) -> Rows:
    """Distances between random points of a square of side 1,000, rounded up."""
    homes, sites = (
        [(1000 * rng.random(), 1000 * rng.random()) for _ in range(count)]
        for count in (agents, items)
    )
    return [[math.ceil(math.dist(home, site)) for site in sites] for home in homes]


RANDOM_FAMILIES: dict[str, Callable[..., Rows]] = {
    "uniform": uniform,
    "correlated": correlated,
    "points": points,
    "skewed": skewed,
    "ratings": ratings,
    "identical": identical,
    "binary": binary,
    "two-valued": two_valued,
    "euclidean": euclidean,
}
