"""The local searches in rounds of growing effort, so that there is a good allocation early."""

from functools import cached_property

import numpy as np

from chorebench.models.allocation import Owner
from chorebench.models.problem import Form, Problem
from chorebench.solvers.algorithms.fallback import any_fair_owner
from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.problem import NO_ENVY, SHARE, Array
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.local.crossing import cross_levels
from chorebench.solvers.local.evening import even_rates
from chorebench.solvers.local.improve import (
    ANNEALING,
    MAX_EFFORT,
    REPAIR,
    TABU,
    local_search,
    usual_effort,
)
from chorebench.solvers.standing import Standing
from chorebench.solvers.unconstrained import an_allowed_owner

KERNELS = local_search, cross_levels, even_rates

GROWTH = 3  # of the rounds, so the earlier ones add a half to the last
FIRST_EFFORT_PER_COST, FIRST_EFFORT_PER_ITEM = 1000, 25_000  # a walk below both finds nothing
REPAIR_EFFORT_PER_ITEM = 200_000
NOISE = 0.02  # on the weights that are rated
CROSSING_BUNDLE = 4  # chores an agent, from which subset sums have enough to choose from
CROSSING_AGENTS = 30  # with more, the last of them are left too few chores that suit them
FEWEST_SUITED, SUITED_BUNDLES = 60, 6  # the items that an agent looks at, in all and in her bundles


def planned_efforts(problem: Problem) -> list[int]:
    cells, last = problem.n * problem.m, usual_effort(problem.instance)
    if problem.criterion.is_eqx:
        # Loads must agree to within the smallest item, which gets rare fast with size.
        last = max(last, min(25 * cells**2, MAX_EFFORT // 4))
    efforts = [last]
    while efforts[0] > GROWTH * min(
        FIRST_EFFORT_PER_COST * cells, FIRST_EFFORT_PER_ITEM * problem.m
    ):
        efforts.insert(0, efforts[0] // GROWTH)
    return efforts


class Rounds:
    """The planned rounds depend on nothing but the problem, so `auto` repeats `heuristic`'s."""

    def __init__(self, standing: Standing, encoded: Encoded) -> None:
        self.standing, self.task, self.encoded = standing, standing.task, encoded
        self._own_best: Owner | None = None
        self.efforts, self._done, self._credit = planned_efforts(self.task.problem), 0, 0.0
        has_level = (
            encoded.floats.envy == NO_ENVY and self.task.problem.form is not Form.OUTSIDE_CAP
        )
        self._walk = TABU if has_level else ANNEALING

    def advance(self, work: float) -> bool:
        """The planned rounds that this much more work pays for; after them, further ones.

        True while the planned ones last.
        """
        left, self._credit = self.efforts[self._done :], self._credit + work
        for effort in left:
            if effort > self._credit or (self._done and self.task.clock.expired()):
                break
            self._done, self._credit = self._done + 1, self._credit - effort
            self._own_best = self._round(self._own_best, effort)
        if not left:
            self._done += 1
            self._round(self.standing.owner, int(work) + self._done)
        return bool(left)

    def repair(self, unfair: Owner) -> None:
        """Look for an allocation without envy near this one."""
        owner, effort = np.array(unfair), REPAIR_EFFORT_PER_ITEM * len(unfair)
        run_kernel(
            local_search, self.task, self.encoded, owner, effort, REPAIR, owner.copy(), self._suited
        )
        self.standing.offer(owner.tolist(), "local search")

    def _round(self, start: Owner | None, effort: int) -> Owner | None:
        task, instance, encoded = self.task, self.task.instance, self.encoded
        crossing = (
            task.criterion.is_eqx
            and task.problem.sums_loads
            and instance.m >= CROSSING_BUNDLE * instance.n > 4
            and instance.n <= CROSSING_AGENTS
            and not (instance.ruled_by or task.criterion.joined)
            and bool(encoded.floats.grain.all())
        )
        if self._walk == ANNEALING or self._done > 1:  # tabu search mostly finds its own, sooner
            start = start or self._first_fair
        origin = self._origin
        if origin is None or (start and self._walk == ANNEALING):
            origin = start
        if origin is None:
            return None
        owner, walk = np.array(start or origin), (self._walk, np.array(origin), self._suited)
        cost, _ = run_kernel(local_search, task, encoded, owner, effort // (1 + crossing), *walk)
        if cost == np.inf:
            return None
        self.standing.offer(owner.tolist(), "local search")
        if crossing and not task.clock.expired():
            falling = np.argsort(-encoded.floats.cost, axis=1, kind="stable")
            level = float(
                (self._rates[:, None] * encoded.floats.cost).min(axis=0).sum() / instance.n
            )
            run_kernel(
                cross_levels, task, encoded, owner, effort // 2, falling, self._rates, level, effort
            )
            self.standing.offer(owner.tolist(), "subset sums")
        return list(owner.tolist())

    @cached_property
    def _first_fair(self) -> Owner | None:
        return any_fair_owner(self.task)

    @cached_property
    def _origin(self) -> Owner | None:
        """Where a walk starts."""
        if self.task.instance.ruled_by:
            return an_allowed_owner(self.task)
        table = self._rated if self.task.instance.m > FEWEST_SUITED else self.encoded.floats.cost
        return list(table.argmin(axis=0).tolist())

    @cached_property
    def _weights(self) -> Array:
        """With ties broken at random, or an agent would get all items that she ties for."""
        weight = self.encoded.floats.weight
        noise = np.random.RandomState(0).random(weight.shape)
        return np.asarray((weight + 1e-3 / weight.size) * (1 + NOISE * noise))

    @cached_property
    def _rates(self) -> Array:
        floats = self.encoded.floats
        if self.task.problem.form is not Form.EQUITY:
            return np.full(len(floats.cost), floats.sign)
        shares = floats.terms[SHARE].copy()
        return np.asarray(even_rates.ready()(self._weights.T.copy(), shares, floats.sign))

    @cached_property
    def _rated(self) -> Array:
        return np.where(self.encoded.floats.allowed, self._rates[:, None] * self._weights, np.inf)

    @cached_property
    def _suited(self) -> Array:
        n, m = self._rated.shape
        if self._walk == ANNEALING:
            return np.argsort(self._rated.T.copy(), axis=1)
        bundles = SUITED_BUNDLES * (1 + self.task.criterion.up_to_any)  # she may shun the best
        count = min(max(FEWEST_SUITED, bundles * m // n), m)
        regrets = self._rated - self._rated.min(axis=0)
        return np.sort(np.argpartition(regrets, count - 1, axis=1)[:, :count], axis=1)
