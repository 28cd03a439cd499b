"""Drawing the instances from which a suite is chosen."""

import zlib
from typing import Any

import chorebench as cb


def drawn(
    kind: str, family: str, params: dict[str, Any], n: int, m: int, k: int = 0
) -> cb.Instance:
    """Each has a seed of its own, so that the statistics count it as an independent draw."""
    seed = zlib.crc32(f"{kind} {family} {params} {n} {m} {k}".encode()) % 10**6
    return cb.generate(family, n, m, seed, params, kind=kind)
