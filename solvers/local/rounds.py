"""The local searches in rounds of growing effort, so that there is a good allocation early."""

from functools import cached_property

import numpy as np

from chorebench.models.allocation import Owner
from chorebench.models.problem import Problem
from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.local.crossing import cross_levels, even_weights
from chorebench.solvers.local.improve import MAX_EFFORT, improve, local_search, usual_effort
from chorebench.solvers.standing import Standing

KERNELS = local_search, cross_levels

GROWTH = 4  # each round starts afresh, so the earlier ones add a third to the last
FIRST_EFFORT_PER_COST = 1000  # a shorter walk finds nothing
CROSSING_BUNDLE = 4  # chores an agent, from which subset sums have enough to choose from


def planned_efforts(problem: Problem) -> list[int]:
    cells, last = problem.n * problem.m, usual_effort(problem.instance)
    if problem.criterion.is_eqx:
        # Loads must agree to within the smallest item, which gets rare fast with size.
        last = min(max(last, 25 * cells**2), MAX_EFFORT)
    efforts = [last]
    while efforts[0] > GROWTH * FIRST_EFFORT_PER_COST * cells:
        efforts.insert(0, efforts[0] // GROWTH)
    return efforts


class Rounds:
    """The planned rounds depend on nothing but the problem, so `auto` repeats `heuristic`'s."""

    def __init__(self, standing: Standing, encoded: Encoded) -> None:
        self.standing, self.task, self.encoded = standing, standing.task, encoded
        self._own_best: Owner | None = None
        self.efforts, self._done, self._credit = planned_efforts(self.task.problem), 0, 0.0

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

    def _round(self, start: Owner | None, effort: int) -> Owner | None:
        task, instance = self.task, self.task.instance
        crossing = (
            task.criterion.is_eqx
            and task.problem.sums_loads
            and instance.m >= CROSSING_BUNDLE * instance.n > 4
            and not (instance.ruled_by or task.criterion.joined)
            and bool(self.encoded.floats.grain.all())
        )
        found = improve(task, self.encoded, start, effort // (1 + crossing))
        self.standing.offer(found, "local search")
        if crossing and not task.clock.expired():
            owner = np.array(found)
            run_kernel(
                cross_levels, task, self.encoded, owner, effort // 2, *self._for_crossing, effort
            )
            self.standing.offer(found := owner.tolist(), "subset sums")
        return found

    @cached_property
    def _for_crossing(self) -> tuple[Array, Array, float]:
        cost = self.encoded.floats.cost
        return np.argsort(-cost, axis=1, kind="stable"), *even_weights(cost)
