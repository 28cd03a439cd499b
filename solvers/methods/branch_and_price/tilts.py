"""Hints that let the checker skip most bundles. No certificate rests on them."""

from functools import cached_property
from typing import Any

import numpy as np

from chorebench.solvers.methods.branch_and_price.master import Domains
from chorebench.solvers.methods.kernels.problem import COUNT, LOAD, REST, Array

ROUNDS = 7  # each looks at 25 points, and then at half the distance
_GRID = np.array(
    sorted(((a - b, b, 0) for a in range(-2, 3) for b in range(-2, 3)), key=np.linalg.norm)
)


class Tilted:
    """Each agent's least value if her limits are charged for, not kept. It takes no search."""

    def __init__(
        self, weights: Array, order: Array, node: Domains, limits: Array, priced: Any
    ) -> None:
        self.priced, self.limits, self._in_order = (
            priced,
            limits,
            (np.arange(len(order))[:, None], order),
        )
        tables = weights, priced.values, node.most > 0, node.least > 0
        self.weights, self.values, self.may, self.must = (table[self._in_order] for table in tables)
        self._may_end = self.may & (self.must[:, ::-1].cumsum(axis=1)[:, ::-1] <= self.must)

    def _endings(self, tilts: Array) -> tuple[Array, Array]:
        """The least value with each item as the last; and what taking it earlier would add."""
        as_last = self.values + tilts[..., LOAD, None] * self.weights + tilts[..., COUNT, None]
        in_rest = as_last + (self.priced.surcharges + tilts[..., REST])[..., None] * self.weights
        taken = np.where(self.must, in_rest, np.minimum(in_rest, 0) * self.may)
        endings = np.where(self._may_end, taken.cumsum(axis=-1) - taken + as_last, np.inf)
        charge = (tilts[..., None] * self.limits).max(axis=-1).sum(axis=-1, keepdims=True)
        return endings - charge, in_rest - taken

    @cached_property
    def best(self) -> Array:
        """The tilts that make it highest, by a pattern search over those of load and rest."""
        tilts = np.outer(self.priced.on_counts, np.arange(3) == COUNT)
        for step in 0.5 ** np.arange(ROUNDS):
            tried = tilts + step * _GRID[:, None]
            tilts = tried[
                self._endings(tried)[0].min(axis=-1).argmax(axis=0), np.arange(len(tilts))
            ]
        return tilts

    def with_each_item(self) -> Array:
        """[agent, item]: if she has to hold it."""
        (endings, added), found = self._endings(self.best), np.empty(self.values.shape)
        later = np.pad(endings[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf)
        later = np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1]
        found[self._in_order] = np.minimum(endings, later + added)
        return found
