"""The solver `max-nash`: branch and price, with minus the logarithm of a load as a bundle's cost.

As many agents as possible get a positive value, and then the product over them is the largest.
Logarithms are floats, so a bound only closes a node that is clearly worse. A node that nearly ties
is split on loads until the product of their upper limits, an exact number, is no better.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from chorebench.models.allocation import Owner, own_weights
from chorebench.models.criteria import NO_CRITERION
from chorebench.models.instance import Instance
from chorebench.solvers.contract.clock import OutOfTime
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Answer, Status, Task, unfinished
from chorebench.solvers.methods.branch_and_price.bundles import COST_DENOMINATOR, Bundles
from chorebench.solvers.methods.branch_and_price.master import Domains
from chorebench.solvers.methods.branch_and_price.pricing import BundleList, Windows, best_bundles
from chorebench.solvers.methods.branch_and_price.splits import Split
from chorebench.solvers.methods.branch_and_price.tree import Tree
from chorebench.solvers.methods.kernels.problem import LOAD, Array
from chorebench.solvers.methods.kernels.trial import uncompiled_first

KERNELS = (best_bundles,)
MARGIN = 2.0**-48  # per term and unit of size: 16 times what a logarithm or a sum can be off by
RESOLUTION = 2**18  # of an agent's total; finer weights are rounded up for the bound
MAX_LOADS = 2**23  # of all agents together, in the table of logarithms
MARKET_ROUNDS = 200


def nash_value(instance: Instance, loads: list[int]) -> tuple[int, Fraction]:
    """How many of the loads are positive, and the product of those. They are in weights."""
    positive = [load * factor for load, factor in zip(loads, instance.factors) if load]
    return len(positive), Fraction(math.prod(positive), instance.denominator ** len(positive))


class Logarithms:
    """The cost of an agent's load. That of nothing is above all the others together."""

    def __init__(self, task: Task) -> None:
        ratios = (Fraction(grain).as_integer_ratio() for grain in task.problem.grains)
        self.of_grains = np.array([math.log(top) - math.log(bottom) for top, bottom in ratios])
        self.of_nothing = float(self.of_grains.sum()) + 1

    def __call__(self, agent: int, load: int) -> float:
        return float(self.of_grains[agent] - math.log(load) if load else self.of_nothing)


class NashStanding(Standing):
    """Its ``cost`` is a float's, so ``to_beat`` allows for the most that rounding can hide."""

    def __init__(self, task: Task, logarithms: Logarithms) -> None:
        super().__init__(task)
        self.logarithms, self.value = logarithms, (-1, Fraction(0))
        self.to_beat = Fraction(task.instance.n * logarithms.of_nothing + 1)
        self.cost = self.to_beat + 1

    def offer(self, owner: Owner | None, method: str) -> None:
        instance = self.task.instance
        if owner is None or any(instance.quotas.breaches(owner)):
            return
        loads = own_weights(instance, owner)
        if (value := nash_value(instance, loads)) > self.value:
            cost = sum(map(self.logarithms, range(instance.n), loads))
            margin = MARGIN * (instance.n + 2) * (cost + 2 * self.logarithms.of_nothing)
            # A better allocation has a product of whole numbers that is larger by 1 or more.
            factors = [1] * instance.n if all(loads) else instance.factors
            step = 1 / (1 + math.prod(load * k for load, k in zip(loads, factors) if load))
            self.owner, self.value = list(owner), value
            # Safeguard: the product to beat allows for the rounding of logarithms.
            self.cost, self.to_beat = Fraction(cost), Fraction(cost - step + margin)


class NashBundles(Bundles):
    tailing_off = 0.05

    def __init__(self, standing: NashStanding) -> None:
        self.standing, self.logarithms = standing, standing.logarithms
        problem, self.penalty = standing.task.problem, 4 * math.ceil(self.logarithms.of_nothing)
        super().__init__(problem, standing.task.clock)
        self.offset = Fraction(0)
        self.item_costs = np.zeros_like(self.floats)
        resolution = min(RESOLUTION, MAX_LOADS // problem.n)
        self.coarse_units = np.array([-(-total // resolution) for total in problem.totals], object)
        self.rounded = (-(-self.weights // self.coarse_units[:, None])).astype(np.int64)
        steps = np.arange(1, self.rounded.sum(axis=1).max() + 1)
        first = [self.logarithms(i, unit) for i, unit in enumerate(self.coarse_units)]
        self.at_load = np.pad(np.subtract.outer(first, np.log(steps)), ((0, 0), (1, 0)))
        self.at_load[:, 0] = self.logarithms.of_nothing
        self.start_at(-self._market_prices())

    def _market_prices(self) -> Array:
        """Those of divisible goods, by proportional response. They are a good first guess."""
        values = self.floats * (self.root.most > 0) + 1e-12
        bids = values / values.sum(axis=1, keepdims=True)
        for _ in range(MARKET_ROUNDS):
            self.clock.check()
            gains = values * bids / bids.sum(axis=0) + 1e-200
            bids = gains / gains.sum(axis=1, keepdims=True)
        return np.asarray(bids.sum(axis=0) / self.demand)

    def enter(self, state: Domains) -> None:
        """Rounding up makes no load smaller, and each by less than a unit an item."""
        self.state, least, most = state, state.floors[:, LOAD], state.ceilings[:, LOAD]
        most = most + (self.coarse_units - 1) * (state.most > 0).sum(axis=1)
        low, high = (
            -(-least // self.coarse_units),
            np.minimum(most // self.coarse_units, self.at_load.shape[1] - 1),
        )
        self.windows = Windows(*np.array((low, high, 0 * low, high)).astype(np.int64))

    def windows_at(self, values: Array) -> Windows:
        """A best bundle has no item that costs more than it adds to the logarithm.

        An item of weight w adds at most w / (load - w). That limits the load, unless the item is
        owed or free, or she needs it for her least load.
        """
        weights, windows = self.rounded * (self.state.most > 0), self.windows
        is_optional = (self.state.least == 0) & (values > 1e-9)
        by_price = weights * (1 + 1.001 / np.where(is_optional, values, np.inf))
        kept = np.maximum(
            (weights * ~is_optional).sum(axis=1), windows.least_load + weights.max(axis=1)
        )
        most = np.minimum(windows.most_load, np.maximum(by_price.max(axis=1), kept)).astype(
            np.int64
        )
        return windows._replace(most_load=most, most_rest=most)

    def costs_of(self, agents: Array, loads: Array) -> tuple[Array, Any]:
        costs = map(self.logarithms, agents, loads)
        return np.array([int(cost * COST_DENOMINATOR) for cost in costs], object), COST_DENOMINATOR

    def values_of_loads(self, bundles: BundleList) -> Array:
        agents, held = bundles
        return np.array(
            list(map(self.logarithms, agents, (self.weights[agents] * held).sum(axis=1)))
        )

    def total_stake(self) -> float:
        return 2.0 * self.n  # the prices add up to about n

    def _most_loads(self) -> list[int]:
        reach = (self.weights * self.state.most).sum(axis=1)
        return list(np.minimum(reach, self.state.ceilings[:, LOAD]))

    def solve(self, cutoff: Fraction) -> tuple[Fraction, Array | None]:
        if nash_value(self.problem.instance, self._most_loads()) <= self.standing.value:
            return cutoff + 1, None
        bound, solution = super().solve(cutoff)
        size = (
            abs(self.best.duals).sum()
            + abs(self.best.least_values).sum()
            + self.logarithms.of_nothing
        )
        return bound - Fraction(MARGIN * size * (self.problem.m + 8 * self.n)), solution

    def sharp_bound(self, bits: int) -> Fraction:
        return Fraction(0)  # no number of digits ends a tie of logarithms

    def stake_of(self, split: Split) -> float:
        return float(1e-9 + abs(self.best.duals[split.items[0]]))

    def last_resort(self, solution: Array | None) -> Split | None:
        owner = (
            self.allocation(solution) if solution is not None and self.is_whole(solution) else None
        )
        loads = own_weights(self.problem.instance, owner) if owner else []
        for i, (load, most) in enumerate(zip(loads, self._most_loads())):
            if self.state.floors[i, LOAD] <= load < most:
                return Split("load", load, i, (), self.twins()[i])
        return super().last_resort(solution)


def _max_nash(task: Task) -> Answer:
    unjudged = Task(task.instance, NO_CRITERION, task.clock, monitor=task.monitor)
    standing = NashStanding(unjudged, Logarithms(unjudged))
    try:
        with task.clock.catching_interrupt():
            tree = Tree(standing, NashBundles(standing))
            tree.advance(math.inf)
        has_ended = tree.ended
    except OutOfTime:
        has_ended = False
    if not has_ended:
        return unfinished(None, why="ran out of time before the most Nash welfare was shown")
    if standing.owner is None:
        return Answer(None, Status.INFEASIBLE)
    return Answer(standing.owner, message="it has the most Nash welfare, exactly")


def max_nash(task: Task) -> Answer:
    return uncompiled_first(_max_nash, KERNELS, task)
