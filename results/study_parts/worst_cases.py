"""Suprema over all instances of a size."""

import sys
from collections.abc import Iterator
from typing import Any

import pandas as pd

import chorebench as cb
from study_parts.running import save

SIZES = [(2, 3), (3, 3), (2, 4), (3, 4), (2, 7), (3, 5), (4, 5)]
SECONDS = 60
# For a kind, an algorithm or none, and a criterion: how many of those sizes are decided in time.
REACH: dict[tuple[str, str | None, str], int] = {
    **{
        (kind, None, fairness): count
        for kind in ("chores", "goods")
        for fairness, count in (("eqx", 4), ("eq1", 7), ("ef1", 7), ("efx", 4))
    },
    ("chores", "algorithm1", "eq1"): 3,
    ("chores", "round-robin", "ef1"): 3,
    ("chores", "greedy-eqx", "eqx"): 2,
    ("chores", "bid-and-take", "propx"): 1,
}


def exact() -> None:
    save("exact", pd.DataFrame(_suprema()))


def _suprema() -> Iterator[dict[str, Any]]:
    cases = ((key, size) for key, count in REACH.items() for size in SIZES[:count])
    for (kind, algorithm, fairness), (n, m) in cases:
        print(f"deciding {algorithm or fairness} at {n} x {m} {kind}", file=sys.stderr)
        found = cb.worst_case(fairness, n, m, algorithm, SECONDS, exact=True, kind=kind)
        if found.interrupted or found.counterexample:
            sys.exit(f"error: {found.counterexample or 'interrupted'}")
        yield {
            "kind": kind,
            "fairness": fairness,
            "algorithm": algorithm,
            "size": f"{n} x {m}",
            "status": found.status,
            "supremum": found.supremum,
            "attained": found.attained,
        }
