"""Each agent's best bundles at given prices, in floats, by dynamic programming over her weights."""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.methods.kernels.compiling import array, entry_point, kernel
from chorebench.solvers.methods.kernels.problem import Array

BUNDLES = 3  # for each agent: the best ones with different last items
CELLS_AT_A_TIME = 50_000_000  # of the dynamic program, which take some 50 ms


class Knapsacks(NamedTuple):
    """One for each agent. The tables are by agent and item."""

    order: Array  # in which the criterion removes any bundle's last
    weights: Array
    may: Array
    must: Array
    windows: Array  # [agent]: her least and most load, and her least and most rest
    as_last: Array  # an item's value, if it is the last
    in_rest: Array  # and otherwise
    at_load: Array  # [agent, load]: a further value; it may have no columns


def solve_knapsacks(knapsacks: Knapsacks, bundles: Array, clock: Clock) -> Array:
    """`best_bundles` for a few agents at a time, with a look at the clock. Raises `OutOfTime`."""
    n, m = knapsacks.weights.shape
    cells_each = m * max(int(knapsacks.windows[:, 1::2].min(axis=1).max()), 1)
    at_a_time = max(CELLS_AT_A_TIME // cells_each, 1)
    least = []
    for first in range(0, n, at_a_time):
        if first:
            clock.check()
        agents = slice(first, first + at_a_time)
        tables = tuple(table[agents] for table in knapsacks)
        least.append(best_bundles.ready()(tables, bundles[agents]))
    return np.concatenate(least)


_WHOLE, _TRUTH, _REAL = array(np.int64, 2), array(bool, 2), array(float, 2)


@entry_point(tuple(Knapsacks(_WHOLE, _WHOLE, _TRUTH, _TRUTH, _WHOLE, *[_REAL] * 3)), array(bool, 3))
def best_bundles(fields: Any, bundles: Array) -> Array:
    """Each agent's least value. Her bundles are marked in ``bundles[agent, rank, item]``."""
    order, weights, may, must, windows, as_last, in_rest, at_load = fields
    n, m = weights.shape
    least, endings, ends_at = np.full(n, np.inf), np.empty(m), np.empty(m, np.int64)
    for agent in range(n):
        least_load, most_load, least_rest, most_rest = windows[agent]
        span, last_owed = max(min(most_load, most_rest), 0) + 1, -1
        for k in range(m):
            last_owed = k if must[agent, order[agent, k]] else last_owed
        row, grown = np.full(span, np.inf), np.full(span, np.inf)
        took, further = np.empty((m, span), np.bool_), at_load[agent]
        row[0], reach = 0.0, 1
        for k in range(m):
            item, endings[k] = order[agent, k], np.inf
            if may[agent, item]:
                weight = weights[agent, item]
                low = max(least_rest, least_load - weight, 0)
                high = min(most_rest, most_load - weight, reach - 1) if k >= last_owed else -1
                for w in range(low, high + 1):
                    value = row[w] + further[w + weight] if len(further) else row[w]
                    if value < endings[k]:
                        endings[k], ends_at[k] = value, w
                endings[k] += as_last[agent, item]
                reach = min(reach + weight, span)
                left = np.inf if must[agent, item] else 0.0
                _extend(row[:reach], grown, took[k], weight, in_rest[agent, item], left)
                row, grown = grown, row
        for rank in range(bundles.shape[1]):
            last = endings.argmin()
            if endings[last] < np.inf:
                least[agent], w = min(least[agent], endings[last]), ends_at[last]
                endings[last], bundles[agent, rank, order[agent, last]] = np.inf, True
                for k in range(last - 1, -1, -1):
                    if may[agent, order[agent, k]] and took[k, w]:
                        bundles[agent, rank, order[agent, k]] = True
                        w -= weights[agent, order[agent, k]]
        if last_owed < 0 and max(least_load, least_rest) <= 0 <= min(most_load, most_rest):
            least[agent] = min(least[agent], further[0] if len(further) else 0.0)
    return least


@kernel
def _extend(row: Array, grown: Array, took: Array, weight: int, value: float, left: float) -> None:
    for w in range(min(weight, len(row))):
        grown[w], took[w] = row[w] + left, False
    without, into, marks = row[weight:], grown[weight:], took[weight:]
    for w in range(len(without)):
        marks[w] = row[w] + value < without[w] + left
        into[w] = min(row[w] + value, without[w] + left)
