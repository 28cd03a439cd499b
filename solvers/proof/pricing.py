"""Each agent's best bundles in floats, by a recurrence over whole weights."""

import numpy as np

from chorebench.solvers.kernels.compiling import array, entry_point, kernel
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.proof.check_proof import Part
from chorebench.solvers.proof.estimates import COUNT, Duals, Floats, View

# Past the first total, weights are rounded to the second, and the limits widened to match.
MAX_EXACT, ROUNDED = 2**18, 2**15
BUNDLES = 3  # for each agent: the best ones with different last items


class Pricer:
    def __init__(self, floats: Floats) -> None:
        self.floats, problem = floats, floats.problem
        self.units = [1 if total <= MAX_EXACT else total // ROUNDED for total in problem.totals]
        self.weights = np.array(
            [[w // u for w in row] for row, u in zip(problem.weights, self.units)]
        )
        self.blur = max((unit - 1) * floats.m / t for unit, t in zip(self.units, problem.totals))

    def windows(self, part: Part) -> Array:
        """The least and the most load and rest, in the rounded weights."""
        return np.array(
            [
                [
                    (limit - (unit - 1) * len(d.may) * (k % 2 == 0)) // unit
                    for k, limit in enumerate(d.load + d.rest)
                ]
                for d, unit in zip(part, self.units)
            ]
        )

    def best(self, view: View, windows: Array, duals: Duals) -> tuple[Array, Array]:
        """A bound on each agent's least value, and bundles as [agent, rank, item]."""
        (values, surcharge), toll = self.floats.values(duals), duals.tilts[:, COUNT, None]
        as_last = values + toll
        in_rest = as_last + surcharge[:, None] * self.floats.cost
        bundles = np.zeros((self.floats.n, BUNDLES, self.floats.m), bool)
        tables = self.floats.order, self.weights, view.may, view.must, windows, as_last, in_rest
        least = best_bundles.ready()(*tables, bundles)
        return least - (toll * view.limits[:, COUNT]).max(axis=1), bundles


_WHOLE, _TRUTH, _REAL = array(np.int64, 2), array(bool, 2), array(float, 2)


@entry_point(_WHOLE, _WHOLE, _TRUTH, _TRUTH, _WHOLE, _REAL, _REAL, array(bool, 3))
def best_bundles(
    order: Array,
    weights: Array,
    may: Array,
    must: Array,
    windows: Array,
    as_last: Array,
    in_rest: Array,
    bundles: Array,
) -> Array:
    n, m = weights.shape
    least, endings, ends_at = np.full(n, np.inf), np.empty(m), np.empty(m, np.int64)
    for agent in range(n):
        least_load, most_load, least_rest, most_rest = windows[agent]
        span, last_owed = max(min(most_load, most_rest), 0) + 1, -1
        for k in range(m):
            last_owed = k if must[agent, order[agent, k]] else last_owed
        row, grown, took = (
            np.full(span, np.inf),
            np.full(span, np.inf),
            np.empty((m, span), np.bool_),
        )
        row[0], reach = 0.0, 1
        for k in range(m):
            item, endings[k] = order[agent, k], np.inf
            if may[agent, item]:
                weight = weights[agent, item]
                top = min(most_rest, most_load - weight, reach - 1)
                for w in range(
                    max(least_rest, least_load - weight, 0), top + 1 if k >= last_owed else 0
                ):
                    if row[w] + as_last[agent, item] < endings[k]:
                        endings[k], ends_at[k] = row[w] + as_last[agent, item], w
                reach = min(reach + weight, span)
                left = np.inf if must[agent, item] else 0.0
                _extend(row[:reach], grown, took[k], weight, in_rest[agent, item], left)
                row, grown = grown, row
        for rank in range(bundles.shape[1]):
            last = endings.argmin()
            if endings[last] < np.inf:
                least[agent], endings[last], w = (
                    min(least[agent], endings[last]),
                    np.inf,
                    ends_at[last],
                )
                bundles[agent, rank, order[agent, last]] = True
                for k in range(last - 1, -1, -1):
                    if may[agent, order[agent, k]] and took[k, w]:
                        bundles[agent, rank, order[agent, k]] = True
                        w -= weights[agent, order[agent, k]]
        if last_owed < 0 and max(least_load, least_rest) <= 0 <= min(most_load, most_rest):
            least[agent] = min(least[agent], 0.0)
    return least


@kernel
def _extend(row: Array, grown: Array, took: Array, weight: int, value: float, left: float) -> None:
    for w in range(min(weight, len(row))):
        grown[w], took[w] = row[w] + left, False
    without, into, marks = row[weight:], grown[weight:], took[weight:]
    for w in range(len(without)):
        marks[w] = row[w] + value < without[w] + left
        into[w] = min(row[w] + value, without[w] + left)
