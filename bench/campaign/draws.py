"""Which instances are independent draws. Every test and interval counts draws, not instances.

Instances with one seed may share their random numbers, as those of a sweep do, so they are one
draw. So are instances with equal costs, whatever their names and rules.
"""

import json
from collections.abc import Hashable, Iterable
from math import gcd

from chorebench.bench.campaign.store import Store, StoredCase, digest_of
from chorebench.bench.workers.job import instance_from


def numbered_draws(instances: Iterable[tuple[int | None, Hashable]]) -> list[int]:
    """For each seed and table of costs, the number of its draw, from 0.

    A table that comes again joins the first seed that gave it. Merging all its seeds instead would
    make one draw of a whole campaign in which some construction is the same for every seed.
    """
    listed = list(instances)
    first_seed = {costs: seed for seed, costs in reversed(listed) if seed is not None}
    numbers: dict[Hashable, int] = {}
    keys = (first_seed.get(costs, (costs,)) for _, costs in listed)
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def stored_draws(store: Store, cases: list[StoredCase]) -> list[int]:
    return numbered_draws(
        (case.seed, _costs_key(store.content(case.instance)[0])) for case in cases
    )


def _costs_key(content: str) -> str:
    """The same for tables that differ only in each row's unit."""
    try:
        rows = json.loads(content)["costs"]
        smallest = (
            tuple([cost // unit for cost in row]) for row in rows if (unit := gcd(*row) or 1)
        )
        weights = tuple(smallest)
    except TypeError:  # fractions, and long numbers, are text
        weights = instance_from(content, "").weights
    except (ValueError, KeyError):  # a damaged store, which `verify` reports
        return content
    return digest_of(" ".join(",".join(map(hex, row)) for row in weights))
