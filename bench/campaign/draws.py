"""Which instances are independent draws. Every test and interval counts draws, not instances.

Instances with one seed may share their random numbers, as those of a sweep do, so they are one
draw. So are instances with equal costs, whatever their names and rules.
"""

import json
from collections.abc import Hashable, Iterable, Sequence
from math import gcd

from chorebench.bench.campaign.store import Store, StoredCase, digest_of
from chorebench.bench.workers.job import instance_from


def numbered_draws(instances: Iterable[tuple[int | None, Hashable]]) -> list[int]:
    """For each pair of a seed and a table of costs, give the number of its draw, from 0.

    A table that comes again joins the first seed that gave it. Merging all its seeds instead would
    make one draw of a whole campaign in which some construction is the same for every seed.
    """
    listed = list(instances)
    first_seeds: dict[Hashable, int] = {}
    for seed, costs in listed:
        if seed is not None:
            first_seeds.setdefault(costs, seed)
    numbers: dict[Hashable, int] = {}
    draws = []
    for _, costs in listed:
        key = ("seed", first_seeds[costs]) if costs in first_seeds else ("costs", costs)
        draws.append(numbers.setdefault(key, len(numbers)))
    return draws


def stored_draws(store: Store, cases: list[StoredCase]) -> list[int]:
    return numbered_draws(
        (case.seed, _costs_key(store.content(case.instance_id).text)) for case in cases
    )


def _costs_key(content: str) -> str:
    """Tables that differ only in each row's unit have the same key."""
    weights: Sequence[Sequence[int]]
    try:
        weights = [_in_smallest_integers(row) for row in json.loads(content)["costs"]]
    except TypeError:  # Fractions and long numbers are stored as text, and take the slow way.
        weights = instance_from(content, "").weights
    except (ValueError, KeyError):  # The store is damaged, which `verify` reports.
        return content
    rows = [",".join(map(hex, row)) for row in weights]
    return digest_of(" ".join(rows))


def _in_smallest_integers(row: list[int]) -> list[int]:
    unit = gcd(*row) or 1
    return [cost // unit for cost in row]
