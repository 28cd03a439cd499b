"""The pricing problem: each agent's best bundles at given prices, in floats.

It is a knapsack, solved by dynamic programming over her whole weights. Her items are taken in an
order in which the criterion removes any bundle's last. So a bundle is a *rest* of earlier items,
and one last item, and the table holds the least value of a rest of each weight.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.methods.kernels.compiling import allocator, array, entry_point, kernel
from chorebench.solvers.methods.kernels.problem import Array

BUNDLES_EACH = 3  # an agent gets so many of her best bundles, with different last items
CELLS_AT_A_TIME = 50_000_000  # the dynamic program fills so many in some 50 ms
NONE_OWED = -1


class Windows(NamedTuple):
    """Each agent's limits on her load and her rest, in the knapsacks' weights."""

    least_load: Array
    most_load: Array
    least_rest: Array
    most_rest: Array

    def table_widths(self) -> Array:
        """The heaviest rest that each agent's dynamic program must look at."""
        return np.minimum(self.most_load, self.most_rest)


class Knapsacks(NamedTuple):
    """One knapsack for each agent. Each field has the agents along its first axis."""

    order: Array  # her items, so that the criterion removes any bundle's last
    weights: Array  # [agent, item]
    may: Array  # [agent, item]: whether she may hold it
    must: Array  # [agent, item]: whether she must
    as_last: Array  # [agent, item]: its value as the last of a bundle
    in_rest: Array  # [agent, item]: its value otherwise
    least_load: Array  # these four are the `Windows`
    most_load: Array
    least_rest: Array
    most_rest: Array


class BundleList(NamedTuple):
    """Some bundles, each with its holder."""

    agents: Array
    held: Array  # [bundle, item]

    @classmethod
    def joined(cls, *lists: "BundleList") -> "BundleList":
        agents, held = zip(*lists)
        return cls(np.concatenate(agents), np.vstack(held))

    def only(self, kept: Array) -> "BundleList":
        return BundleList(self.agents[kept], self.held[kept])


class PricingResult(NamedTuple):
    """The agents' knapsacks, solved at some duals of the master problem."""

    duals: Array
    bound: float  # the Lagrangian bound
    least_values: Array  # of each agent's bundle
    item_values: Array  # [agent, item]
    on_rests: Array  # what each agent pays for a unit of her rest
    on_counts: Array  # and for each item that she holds
    best_bundles: BundleList


class _Endings(NamedTuple):
    """What one agent's dynamic program finds. All are by an item's position in her order."""

    value: Array  # of the best bundle that ends with that item
    rest: Array  # the weight of that bundle's rest
    is_taken: Array  # [position, weight]: whether the best rest of that weight up to it has it


def solve_knapsacks(knapsacks: Knapsacks, clock: Clock) -> tuple[Array, BundleList]:
    """Each agent's least value, and her best bundles. Where she has too few, some are empty.

    It takes a few agents at a time, with a look at the clock between them. Raises `OutOfTime`.
    """
    n, m = knapsacks.weights.shape
    widest = int(np.minimum(knapsacks.most_load, knapsacks.most_rest).max())
    at_a_time = max(CELLS_AT_A_TIME // (m * max(widest, 1)), 1)
    held = np.zeros((n, BUNDLES_EACH, m), bool)
    least_values = np.empty(n)
    for first in range(0, n, at_a_time):
        if first > 0:
            clock.check()
        agents = slice(first, first + at_a_time)
        fields = tuple(field[agents] for field in knapsacks)
        least_values[agents] = best_bundles.ready()(fields, held[agents])
    return least_values, BundleList(np.arange(n).repeat(BUNDLES_EACH), held.reshape(-1, m))


_EXAMPLE = Knapsacks(
    order=array(np.int64, 2),
    weights=array(np.int64, 2),
    may=array(bool, 2),
    must=array(bool, 2),
    as_last=array(float, 2),
    in_rest=array(float, 2),
    least_load=array(np.int64),
    most_load=array(np.int64),
    least_rest=array(np.int64),
    most_rest=array(np.int64),
)


@entry_point(tuple(_EXAMPLE), array(bool, 3))
def best_bundles(fields: Any, held: Array) -> Array:
    """Each agent's least value. Her bundles are marked in ``held[agent, rank, item]``."""
    knapsacks = Knapsacks(*fields)
    least_values = np.empty(len(held))
    for agent in range(len(held)):
        endings = _best_endings(knapsacks, agent)
        least = _value_of_nothing(knapsacks, agent)
        for rank in range(held.shape[1]):
            last = endings.value.argmin()
            if endings.value[last] < np.inf:
                least = min(least, endings.value[last])
                _mark_bundle(knapsacks, agent, endings, last, held[agent, rank])
                endings.value[last] = np.inf
        least_values[agent] = least
    return least_values


@allocator
def _best_endings(knapsacks: Knapsacks, agent: int) -> _Endings:
    m = knapsacks.order.shape[1]
    width = max(min(knapsacks.most_load[agent], knapsacks.most_rest[agent]), 0) + 1
    endings = _Endings(np.full(m, np.inf), np.empty(m, np.int64), np.empty((m, width), np.bool_))
    last_owed = _last_owed(knapsacks, agent)
    # The least value of a rest of each weight, from the items so far. Only some are within reach.
    rests = np.full(width, np.inf)
    grown = np.full(width, np.inf)
    rests[0] = 0.0
    reach = 1
    for position in range(m):
        item = knapsacks.order[agent, position]
        if not knapsacks.may[agent, item]:
            continue
        if position >= last_owed:
            value, rest = _best_rest_before(knapsacks, agent, item, rests[:reach])
            endings.value[position] = value + knapsacks.as_last[agent, item]
            endings.rest[position] = rest
        reach = min(reach + knapsacks.weights[agent, item], width)
        _add_item(knapsacks, agent, item, rests[:reach], grown, endings.is_taken[position])
        rests, grown = grown, rests
    return endings


@kernel
def _last_owed(knapsacks: Knapsacks, agent: int) -> int:
    """The position of the last item that she must hold. No bundle can end before it."""
    last = NONE_OWED
    for position in range(knapsacks.order.shape[1]):
        if knapsacks.must[agent, knapsacks.order[agent, position]]:
            last = position
    return last


@kernel
def _best_rest_before(
    knapsacks: Knapsacks, agent: int, item: int, rests: Array
) -> tuple[float, int]:
    """The value and the weight of the best rest that fits her windows with this last item."""
    weight = knapsacks.weights[agent, item]
    lightest = max(knapsacks.least_rest[agent], knapsacks.least_load[agent] - weight, 0)
    heaviest = min(knapsacks.most_rest[agent], knapsacks.most_load[agent] - weight, len(rests) - 1)
    best_value = np.inf
    best_rest = 0
    for rest in range(lightest, heaviest + 1):
        if rests[rest] < best_value:
            best_value = rests[rest]
            best_rest = rest
    return best_value, best_rest


@kernel
def _add_item(
    knapsacks: Knapsacks, agent: int, item: int, rests: Array, grown: Array, is_taken: Array
) -> None:
    """One step of the recurrence, which writes into ``grown`` and ``is_taken``."""
    weight = knapsacks.weights[agent, item]
    if_taken = knapsacks.in_rest[agent, item]
    if_left = np.inf if knapsacks.must[agent, item] else 0.0
    for rest in range(min(weight, len(rests))):
        grown[rest] = rests[rest] + if_left
        is_taken[rest] = False
    # With these views all indices are alike, so the compiler does several weights at once.
    heavier = rests[weight:]
    heavier_grown = grown[weight:]
    heavier_is_taken = is_taken[weight:]
    for rest in range(len(heavier)):
        with_it = rests[rest] + if_taken
        without_it = heavier[rest] + if_left
        heavier_is_taken[rest] = with_it < without_it
        heavier_grown[rest] = min(with_it, without_it)


@kernel
def _mark_bundle(
    knapsacks: Knapsacks, agent: int, endings: _Endings, last: Any, held: Array
) -> None:
    """Trace the best bundle that ends at the position ``last`` back through the table."""
    held[knapsacks.order[agent, last]] = True
    rest = endings.rest[last]
    for position in range(last - 1, -1, -1):
        item = knapsacks.order[agent, position]
        if knapsacks.may[agent, item] and endings.is_taken[position, rest]:
            held[item] = True
            rest -= knapsacks.weights[agent, item]


@kernel
def _value_of_nothing(knapsacks: Knapsacks, agent: int) -> float:
    """The value of the empty bundle, which is infinite if she may not hold that."""
    floor = max(knapsacks.least_load[agent], knapsacks.least_rest[agent])
    ceiling = min(knapsacks.most_load[agent], knapsacks.most_rest[agent])
    if _last_owed(knapsacks, agent) != NONE_OWED or floor > 0 or ceiling < 0:
        return np.inf
    return 0.0
