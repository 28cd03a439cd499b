"""Hints that let the checker skip most bundles. No certificate rests on them."""

from typing import Any

import numpy as np

from chorebench.solvers.branch_and_price.master import Domains
from chorebench.solvers.branch_and_price.splits import COUNT, LOAD, REST
from chorebench.solvers.kernels.problem import Array

ROUNDS = 7  # each looks at 25 points, and then at half the distance
_GRID = np.array(
    sorted(((a - b, b, 0) for a in range(-2, 3) for b in range(-2, 3)), key=np.linalg.norm)
)


def best_tilts(weights: Array, order: Array, node: Domains, limits: Array, priced: Any) -> Array:
    """Those with which each agent's least value is highest if her limits are charged for, not kept.

    They are found by a pattern search over the tilts of the load and the rest.
    """
    everyone = np.arange(len(weights))
    tables = weights, priced.values, node.most > 0, node.least > 0
    weights, values, may, must = (table[everyone[:, None], order] for table in tables)
    owed_later = must[:, ::-1].cumsum(axis=1)[:, ::-1] > must

    def least_values(tilts: Array) -> Array:
        as_last = values + tilts[..., LOAD, None] * weights + tilts[..., COUNT, None]
        in_rest = as_last + (priced.surcharges + tilts[..., REST])[..., None] * weights
        in_rest = np.where(must, in_rest, np.minimum(in_rest, 0) * may)
        endings = np.where(may & ~owed_later, in_rest.cumsum(axis=-1) - in_rest + as_last, np.inf)
        return np.asarray(
            endings.min(axis=-1) - (tilts[..., None] * limits).max(axis=-1).sum(axis=-1)
        )

    tilts = np.outer(priced.on_counts, np.arange(3) == COUNT)
    for step in 0.5 ** np.arange(ROUNDS):
        tried = tilts + step * _GRID[:, None]
        tilts = tried[least_values(tried).argmax(axis=0), everyone]
    return tilts
