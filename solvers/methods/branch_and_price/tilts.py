"""Hints that let the checker skip most bundles. No certificate's truth rests on them.

An agent's knapsack is hard only because of the limits on her load, rest and count. A *tilt* is a
Lagrange multiplier that charges for one of those in place of keeping it. With tilts, her least
value takes no search: before the last item, she takes just the items of negative value.
"""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.branch_and_price.master import MasterProblem
from chorebench.solvers.methods.branch_and_price.pricing import PricingResult
from chorebench.solvers.methods.branch_and_price.splits import QUANTITIES
from chorebench.solvers.methods.kernels.problem import COUNT, LOAD, REST, Array

SEARCH_ROUNDS = 7  # each looks at the whole pattern, at half the distance of the round before


def _pattern() -> Array:
    """The moves of the pattern search, by move and quantity. Of equal ones the shortest wins."""
    steps = range(-2, 3)
    moves = [(on_both - on_rest, on_rest, 0) for on_both, on_rest in product(steps, steps)]
    return np.array(sorted(moves, key=np.linalg.norm))


_PATTERN = _pattern()


class _TiltedValues(NamedTuple):
    """Both are by agent and an item's position in her order."""

    ending_with: Array  # the least value of a bundle whose last item it is
    forcing: Array  # what it would add to a later ending if she had to take the item


class TiltedKnapsacks:
    """The agents' knapsacks at the master's node and the given prices, without their limits."""

    def __init__(self, master: MasterProblem, order: Array, priced: PricingResult) -> None:
        state = master.state
        self.priced = priced
        grains = master.quantity_grains()
        self._floors = (state.floors / grains).astype(float)
        self._ceilings = (state.ceilings / grains).astype(float)
        # The tables below have each agent's items in her own order.
        self._in_order = np.arange(master.n)[:, None], order
        self._weights = master.floats[self._in_order]
        self._values = priced.item_values[self._in_order]
        self._may = (state.most > 0)[self._in_order]
        self._must = (state.least > 0)[self._in_order]
        owed_from_here = self._must[:, ::-1].cumsum(axis=1)[:, ::-1]
        owed_later = owed_from_here - self._must
        self._may_be_last = self._may & (owed_later == 0)

    def _tilted(self, tilts: Array) -> _TiltedValues:
        """The tilts are by agent and quantity. Axes before those hold several tries at once."""
        as_last = self._values + tilts[..., LOAD, None] * self._weights + tilts[..., COUNT, None]
        on_rests = self.priced.on_rests + tilts[..., REST]
        in_rest = as_last + on_rests[..., None] * self._weights
        if_gainful = np.where(self._may, np.minimum(in_rest, 0), 0)
        taken = np.where(self._must, in_rest, if_gainful)
        taken_before = taken.cumsum(axis=-1) - taken
        ending_with = np.where(self._may_be_last, taken_before + as_last, np.inf)
        # The tilts add at most this much to a bundle that keeps her limits.
        allowance = np.maximum(tilts * self._floors, tilts * self._ceilings)
        return _TiltedValues(ending_with - allowance.sum(axis=-1, keepdims=True), in_rest - taken)

    @cached_property
    def best_tilts(self) -> Array:
        """The tilts that make each least value highest, by a pattern search on load and rest."""
        agents = np.arange(len(self._weights))
        tilts = np.zeros((len(agents), len(QUANTITIES)))
        tilts[:, COUNT] = self.priced.on_counts
        for distance in 0.5 ** np.arange(SEARCH_ROUNDS):
            tried = tilts + distance * _PATTERN[:, None]
            least_values = self._tilted(tried).ending_with.min(axis=-1)
            tilts = tried[least_values.argmax(axis=0), agents]
        return tilts

    def least_values_with_each_item(self) -> Array:
        """By agent and item, a lower bound on the value of her bundles that have the item."""
        ending_with, forcing = self._tilted(self.best_tilts)
        ending_next = np.pad(ending_with[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf)
        ending_later = np.minimum.accumulate(ending_next[:, ::-1], axis=1)[:, ::-1]
        least_values = np.empty(self._values.shape)
        least_values[self._in_order] = np.minimum(ending_with, ending_later + forcing)
        return least_values
