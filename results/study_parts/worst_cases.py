"""Suprema over all instances of a size."""

import sys
from typing import Any, NamedTuple

import pandas as pd

import chorebench as cb
from study_parts.running import save

SIZES = [(2, 3), (3, 3), (2, 4), (3, 4), (2, 7), (3, 5), (4, 5)]
SECONDS = 60


class Supremum(NamedTuple):
    """What is sought at each size: an algorithm's largest gap, or else the cost of fairness."""

    kind: str
    fairness: str
    algorithm: str | None
    sizes: int  # So many of the sizes, from the first on, are decided in time.


SUPREMA = [
    Supremum("chores", "eqx", None, sizes=4),
    Supremum("chores", "eq1", None, sizes=7),
    Supremum("chores", "ef1", None, sizes=7),
    Supremum("chores", "efx", None, sizes=4),
    Supremum("goods", "eqx", None, sizes=4),
    Supremum("goods", "eq1", None, sizes=7),
    Supremum("goods", "ef1", None, sizes=7),
    Supremum("goods", "efx", None, sizes=4),
    Supremum("chores", "eq1", "algorithm1", sizes=3),
    Supremum("chores", "ef1", "round-robin", sizes=3),
    Supremum("chores", "eqx", "greedy-eqx", sizes=2),
    Supremum("chores", "propx", "bid-and-take", sizes=1),
]


def exact() -> None:
    rows = []
    for supremum in SUPREMA:
        for agents, items in SIZES[: supremum.sizes]:
            rows.append(_decided(supremum, agents, items))
    save("exact", pd.DataFrame(rows))


def _decided(supremum: Supremum, agents: int, items: int) -> dict[str, Any]:
    kind, fairness, algorithm, _ = supremum
    size = f"{agents} x {items}"
    print(f"deciding {algorithm or fairness} at {size} {kind}", file=sys.stderr)
    found = cb.worst_case(fairness, agents, items, algorithm, SECONDS, exact=True, kind=kind)
    if found.interrupted or found.counterexample:
        sys.exit(f"error: {found.counterexample or 'interrupted'}")
    return {
        "kind": kind,
        "fairness": fairness,
        "algorithm": algorithm,
        "size": size,
        "status": found.status,
        "supremum": found.supremum,
        "attained": found.attained,
    }
