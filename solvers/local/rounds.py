"""The local searches in rounds of growing effort, so that there is a good allocation early."""

from functools import cached_property

import numpy as np

from chorebench.models.allocation import Owner
from chorebench.models.problem import Problem
from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.local.crossing import cross_levels
from chorebench.solvers.local.evening import even_rates
from chorebench.solvers.local.improve import (
    ANNEALING,
    MAX_EFFORT,
    REPAIR,
    local_search,
    usual_effort,
)
from chorebench.solvers.local.outset import Outset
from chorebench.solvers.standing import Standing

KERNELS = local_search, cross_levels, even_rates

GROWTH = 3  # of the rounds, so the earlier ones add a half to the last
FIRST_EFFORT_PER_COST, FIRST_EFFORT_PER_ITEM = 1000, 25_000  # a walk below both finds nothing
REPAIR_EFFORT_PER_ITEM = 200_000
CROSSING_BUNDLE = 4  # chores an agent, from which subset sums have enough to choose from
CROSSING_AGENTS = 30  # with more, the last of them are left too few chores that suit them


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
        self._outset = Outset(self.task, encoded)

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
            local_search,
            self.task,
            self.encoded,
            owner,
            effort,
            REPAIR,
            owner.copy(),
            self._outset.suited,
        )
        self.standing.offer(owner.tolist(), "local search")

    def _round(self, start: Owner | None, effort: int) -> Owner | None:
        task, outset, crosses = self.task, self._outset, self._crosses
        origin = outset.origin
        if outset.walk == ANNEALING or self._done > 1:  # tabu search mostly finds its own, sooner
            start = start or outset.first_fair
        if origin is None or (start and outset.walk == ANNEALING):
            origin = start
        if origin is None:
            return None
        owner, walk = np.array(start or origin), (outset.walk, np.array(origin), outset.suited)
        cost, _ = run_kernel(
            local_search, task, self.encoded, owner, effort // (1 + crosses), *walk
        )
        if cost == np.inf:
            return None
        self.standing.offer(owner.tolist(), "local search")
        if crosses and not task.clock.expired():
            self._cross(owner, effort)
        return list(owner.tolist())

    @cached_property
    def _crosses(self) -> bool:
        task, instance = self.task, self.task.instance
        return (
            task.criterion.is_eqx
            and task.problem.sums_loads
            and instance.m >= CROSSING_BUNDLE * instance.n > 4
            and instance.n <= CROSSING_AGENTS
            and not (instance.ruled_by or task.criterion.joined)
            and bool(self.encoded.floats.grain.all())
        )

    def _cross(self, owner: Array, effort: int) -> None:
        cost, rates = self.encoded.floats.cost, self._outset.rates
        level = float((rates[:, None] * cost).min(axis=0).sum() / len(cost))
        more = np.argsort(-cost, axis=1, kind="stable"), rates, level, effort
        run_kernel(cross_levels, self.task, self.encoded, owner, effort // 2, *more)
        self.standing.offer(owner.tolist(), "subset sums")
