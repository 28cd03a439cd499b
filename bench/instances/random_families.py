"""Random costs. Each function draws the rows of one instance, and its docstring describes it.

Released suites hold these instances, so neither the order of the draws nor that of the arithmetic
on floats may ever change.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from random import Random

from chorebench.bench.instances.draws import integer, normal

Rows = list[list[int]]


def uniform(rng: Random, agents: int, items: int) -> Rows:
    """Independent integers from 1 to 1,000."""
    return [[integer(rng, 1, 1000) for _ in range(items)] for _ in range(agents)]


def correlated(rng: Random, agents: int, items: int, noise: float = 0.2) -> Rows:
    """A common cost from 1 to 1,000, which each agent misjudges by up to `noise` of it."""
    common = uniform(rng, 1, items)[0]
    rows = []
    for _ in range(agents):
        rows.append([_misjudged(rng, cost, noise) for cost in common])
    return rows


def _misjudged(rng: Random, cost: float, noise: float) -> int:
    """A positive whole number that is off by up to the share ``noise`` of the cost."""
    error = noise * (2 * rng.random() - 1)
    return max(1, round(cost * (1 + error)))


def points(rng: Random, agents: int, items: int) -> Rows:
    """1,000 points, spread by a flat Dirichlet draw."""
    rows = []
    for _ in range(agents):
        cuts = sorted(round(1000 * rng.random()) for _ in range(items - 1))
        rows.append([high - low for low, high in pairwise([0, *cuts, 1000])])
    return rows


def skewed(rng: Random, agents: int, items: int, noise: float = 0.2) -> Rows:
    """Common sizes, seen from nearly flat (the first agent) to steep (the last)."""
    sizes = [-math.log(1 - rng.random()) for _ in range(items)]
    rows = []
    for agent in range(agents):
        power = 0.2 + 1.3 * agent / max(agents - 1, 1)
        rows.append([_misjudged(rng, 1000 * size**power, noise) for size in sizes])
    return rows


def ratings(rng: Random, agents: int, items: int) -> Rows:
    """Ratings from 1 to 5: a common one, plus each agent's normal error."""
    common = [1 + 4 * rng.random() for _ in range(items)]
    rows = []
    for _ in range(agents):
        rounded = [round(rating + 0.8 * normal(rng)) for rating in common]
        rows.append([min(5, max(1, rating)) for rating in rounded])
    return rows


def identical(rng: Random, agents: int, items: int) -> Rows:
    """One uniform row, shared by all."""
    return uniform(rng, 1, items) * agents


def binary(rng: Random, agents: int, items: int, p: float = 0.5) -> Rows:
    """Cost 1 with probability `p`, else 0; every agent minds at least one chore."""
    rows = [_coin_tosses(rng, items, p, heads=1, tails=0) for _ in range(agents)]
    for row in rows:
        if not any(row):
            row[integer(rng, 0, items - 1)] = 1
    return rows


def two_valued(rng: Random, agents: int, items: int, high: int = 7, p: float = 0.5) -> Rows:
    """Cost `high` with probability `p`, else 1."""
    return [_coin_tosses(rng, items, p, heads=high, tails=1) for _ in range(agents)]


def _coin_tosses(rng: Random, count: int, p: float, heads: int, tails: int) -> list[int]:
    return [heads if rng.random() < p else tails for _ in range(count)]


def euclidean(rng: Random, agents: int, items: int) -> Rows:
    """Distances between random points of a square of side 1,000, rounded up."""
    homes = _places(rng, agents)
    sites = _places(rng, items)
    rows = []
    for home in homes:
        rows.append([math.ceil(math.dist(home, site)) for site in sites])
    return rows


def _places(rng: Random, count: int) -> list[tuple[float, float]]:
    return [(1000 * rng.random(), 1000 * rng.random()) for _ in range(count)]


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
