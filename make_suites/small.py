"""The suites `small` and `small-goods`."""

from collections.abc import Iterator
from itertools import cycle, islice, product
from typing import Any

import chorebench as cb
from chorebench.bench.instances.random_families import RANDOM_FAMILIES
from chorebench.models.criteria import PAPER_CRITERIA
from make_suites.candidates import drawn
from make_suites.choosing import ordered
from make_suites.notebook import Notebook
from make_suites.solving import Solved, certified

CRITERIA, SECONDS = (*PAPER_CRITERIA, "efx"), 3
KEPT, CANDIDATES = 56, 168  # of each random family
SIZES = [(n, m) for n in range(2, 8) for m in (4, 5, 6, 7, 8, 10, 12, 14, 17, 20) if m > n]
SETTINGS: dict[str, list[dict[str, Any]]] = {
    "correlated": [{}, {"noise": 0.05}, {"noise": 0.6}],
    "skewed": [{}, {"noise": 0.6}],
    "binary": [{}, {"p": 0.2}, {"p": 0.8}],
    "two-valued": [{}, {"high": 2}, {"high": 50, "p": 0.2}],
}
# Agents, chores and parameters. These stay far from their limits, which `tight` approaches.
CONSTRUCTIONS: dict[str, list[tuple[int, int, dict[str, Any]]]] = {
    "theorem1": [(n, 2 * n - 1, {"K": 100}) for n in (2, 3, 4, 5)],
    "theorem4": [(n, n + 1, {"epsilon": 0.05}) for n in (2, 3, 4, 5)],
    "theorem7": [(n, k + 1, {"K": k, "epsilon": 0.02}) for n in (3, 4) for k in (n, 2 * n)],
    "theorem7-pair": [(2, 3, {"K": k}) for k in (1, 3, 10, 30)],
    **{
        family: [(n, m, {"K": k, "answer": answer}) for n, m in sizes for answer in ("yes", "no")]
        for family, sizes, k in (
            ("theorem2", [(2, 8), (2, 10)], 10**5),
            ("theorem5", [(3, 7), (4, 9)], 20),
            ("theorem8", [(3, 7), (4, 9)], 20),
            ("theorem9", [(2, 7), (2, 10)], 1000),
            ("theorem10", [(4, 7), (4, 9)], 1000),
        )
    },
}


def chosen(kind: str, notebook: Notebook) -> list[cb.Instance]:
    """Of each random family the most different, but for those that get no certificate in time."""
    instances: list[cb.Instance] = []
    for family in RANDOM_FAMILIES:
        pool = list(dict.fromkeys(islice(_candidates(kind, family), CANDIDATES)))
        waiting, kept = iter(ordered(pool, CRITERIA, notebook, SECONDS)), list[cb.Instance]()
        while batch := list(islice(waiting, KEPT - len(kept))):
            kept += (
                instance
                for instance, found in zip(batch, settled(batch, notebook))
                if all(each.get("certified") for each in found.values())
            )
        instances += kept
    for family, cases in CONSTRUCTIONS.items():
        instances += (drawn(kind, family, params, n, m) for n, m, params in cases)
    return instances


def settled(instances: list[cb.Instance], notebook: Notebook) -> list[dict[str, Solved]]:
    found = iter(notebook.results(certified, product(instances, CRITERIA, [SECONDS])))
    return [{fairness: next(found) for fairness in CRITERIA} for _ in instances]


def _candidates(kind: str, family: str) -> Iterator[cb.Instance]:
    for k, params in enumerate(cycle(SETTINGS.get(family, [{}]))):
        yield from (drawn(kind, family, params, n, m, k) for n, m in SIZES)
