"""The solver `search`: passes of branch and bound with a rising cutoff, in slices of work.

A pass that ends proves that no fair allocation cheaper than the incumbent costs at most its
cutoff. The low cutoffs of early passes stand in for a good incumbent: they forbid most pairs.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from chorebench.models.allocation import Owner, cheapest_owner, social_cost
from chorebench.models.criteria import Yardstick, satisfies
from chorebench.models.symmetry import twin_agents, twin_items
from chorebench.solvers.algorithms.fallback import any_fair_owner, cheapest_fair
from chorebench.solvers.kernels.encoding import encode
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.kernels.running import BRIEF_WORK, run_kernel
from chorebench.solvers.kernels.trial import uncompiled_first
from chorebench.solvers.local.improve import improve, local_search, usual_effort
from chorebench.solvers.monitor import CHEAPEST_ALLOCATION
from chorebench.solvers.search.branching import BRANCH
from chorebench.solvers.search.dive import dive
from chorebench.solvers.search.examine import COARSE, COUNTABLE, FINE
from chorebench.solvers.search.node import LEVEL
from chorebench.solvers.search.tree import FINISHED, explore
from chorebench.solvers.task import Answer, Status, Task, unfinished

KERNELS = explore, dive, local_search

# The most chores, and the work, with which the bare search is tried: it rarely wins past them.
DIVE_UP_TO_ANY, DIVE_UP_TO_ONE = (30, BRIEF_WORK), (64, 1_500_000)
CHALLENGER_SHARE = 4  # the bound that is behind gets this many times less work
WORK_RATIO = 4.0  # wanted between one pass and the next: less repeats, and more overshoots
MIN_GROWTH, MAX_GROWTH = 1.05, 3.0  # of a cutoff's distance from the root's bound
FIRST_WIDTH = 0.02  # that distance at first, as a share of an item's cost
FIRST_DEPTH = 32  # room for a path; it doubles when it is full


@dataclass(slots=True)
class Pass:
    knapsacks: bool
    cutoff: float
    path: Array = field(default_factory=lambda: np.zeros(FIRST_DEPTH, BRANCH))
    depth: int = 0
    work: int = 0


class Search:
    """A search that can be paused, given an allocation, and continued."""

    def __init__(self, task: Task) -> None:
        instance, criterion = task.instance, task.criterion
        n, m, largest = instance.n, instance.m, max(instance.totals)
        self.task, self.encoded = task, encode(instance, criterion)
        self.ended, self.work, self._slice = False, 0, BRIEF_WORK
        self._owner = np.full(m, -1)
        self._known = self._root = self._target = 0.0
        self._growth, self._last_work = MAX_GROWTH, 0
        self._passes: dict[bool, Pass] = {}
        self._texture = COARSE if largest <= 8 * m else COUNTABLE if largest < 10**5 else FINE
        twins = np.array(twin_agents(instance)), np.array(twin_items(instance))
        self._state = *twins, np.zeros((n * m + LEVEL * n + 2, 2, 2)), self._texture
        # Envy ties every bundle to every other, so it does not split into knapsacks.
        self._has_rival = criterion.yardstick is not Yardstick.ENVY
        self._narrow = criterion.up_to_any
        self._knapsacks = self._has_rival and self._narrow and self._texture != COARSE

    @property
    def owner(self) -> list[int] | None:
        return self._owner.tolist() if self._owner[0] >= 0 else None

    def offer(self, owner: Owner | None) -> None:
        if best := cheapest_fair(self.task, self.owner, owner):
            self._owner[:] = best

    def aim_at(self, bound: Fraction) -> None:
        """Skip the passes with lower cutoffs. Nothing is taken on trust."""
        self._target = max(self._target, float(bound))

    def advance(self, work: float) -> None:
        """Go on until the search ends, the clock expires, or this much work is done in all."""
        try:
            while not self.ended and self.work < work and not self.task.clock.expired():
                self._next_slice(work - self.work)
        except KeyboardInterrupt:
            if self.task.clock.interrupted:
                raise
            self.task.clock.interrupted = self.task.clock.hit = True

    def _next_slice(self, most: float) -> None:
        """The leading bound runs; its rival takes the lead if it gets further on less work."""
        work, first = int(min(self._slice, most)), self.work == 0
        if first and (self._dives() or self.bound_root()):
            return
        if not first:
            self._improve_locally(work // 6)
        advanced = self.run_passes(work, self._knapsacks)
        if self._has_rival and not self.ended and not (first and self._texture == COARSE):
            rival_advanced = self.run_passes(work // CHALLENGER_SHARE, not self._knapsacks)
            self._knapsacks ^= rival_advanced and not advanced and self._texture != COARSE
        self._slice = min(self._slice * 3, 2**60)

    def _dives(self) -> bool:
        """Try the bare search on small equitability problems, where it tends to win."""
        instance, equity = self.task.instance, self.task.criterion.yardstick is Yardstick.EQUITY
        most_items, work = DIVE_UP_TO_ANY if self._narrow else DIVE_UP_TO_ONE
        if equity and instance.n <= instance.m <= most_items:
            work //= 5 if self._texture == COARSE else 1  # it cannot prune ties
            self.ended, _ = run_kernel(dive, self.task, self.encoded, self._owner, work)
        if self.ended:
            statistics = self.task.monitor.statistics
            statistics.allocation_by = statistics.bound_by = "bare search"
        return self.ended

    def bound_root(self) -> bool:
        self._continue(Pass(False, math.inf), 0)
        self._known = self._root
        self.task.monitor.bounded(self._root, "linear bound")
        width = FIRST_WIDTH * max(self._root, 1e-3) / self.task.instance.m
        self._target = max(self._target, self._root + width)
        return self.ended

    def _improve_locally(self, effort: int) -> None:
        instance = self.task.instance
        effort = min(effort, 4 * usual_effort(instance))
        self.offer(improve(self.task, self.encoded, self.owner, effort))
        if not self._narrow and self.work > BRIEF_WORK * 2 and (owner := self.owner):
            # Up to one item, local search nearly always has the optimum: go straight to its proof.
            # The aim is past the rounding margin, or a second pass would have to follow.
            self.aim_at(social_cost(instance, owner) * (1 + Fraction(1, 10**9)))

    def run_passes(self, work: int, knapsacks: bool) -> bool:
        """Run one slice, and say whether it finished a pass."""
        known, until = self._known, self.work + work
        while not self.ended and self.work < until and not self.task.clock.expired():
            current = self._passes.get(knapsacks)
            if current is None or current.cutoff < self._target:
                current = self._passes[knapsacks] = Pass(knapsacks, self._target)
            if self._continue(current, until - self.work):
                self._raise_the_cutoff(current)
        return self._known > known

    def _continue(self, current: Pass, work: int) -> bool:
        """True if the pass has ended."""
        if current.depth == len(current.path):
            current.path = np.concatenate((current.path, current.path), dtype=BRANCH)
        place = current.knapsacks, current.path, current.depth, current.cutoff, self._root
        (current.depth, root, cost, to_beat), done = run_kernel(
            explore, self.task, self.encoded, self._owner, work, *self._state, *place
        )
        self._root = self._root or root
        self.work, current.work = self.work + done, current.work + done
        method, finished = (
            f"{'knapsack' if current.knapsacks else 'linear'} bound",
            current.depth == FINISHED,
        )
        self.task.monitor.found(cost, "tree search")
        if finished:
            self.ended, self._known = current.cutoff >= to_beat, min(current.cutoff, to_beat)
            self.task.monitor.bounded(self._known, method)
        return finished

    def _raise_the_cutoff(self, finished: Pass) -> None:
        """By as much as should multiply the work by WORK_RATIO, judging by the last two passes."""
        if self._last_work:
            rise = math.log(max(finished.work, 1) / self._last_work)
            wanted = WORK_RATIO ** (1 / max(rise / math.log(self._growth), 0.1))
            self._growth = min(max(wanted, MIN_GROWTH), self._growth**2, MAX_GROWTH)
        self._last_work = finished.work
        self._target = self._root + (finished.cutoff - self._root) * self._growth

    def answer(self) -> Answer:
        owner = self.owner
        # The bound is on allocations that beat the incumbent, so it may pass the incumbent's cost.
        if self.ended or (owner and self._known >= social_cost(self.task.instance, owner)):
            return Answer(owner, Status.INFEASIBLE if owner is None else Status.PROVEN)
        return unfinished(owner or any_fair_owner(self.task), Fraction(self._known))


def free_of_charge(task: Task) -> Answer | None:
    """The cheapest allocation of all, if it happens to be fair."""
    owner = cheapest_owner(task.instance)
    if not satisfies(task.instance, owner, task.criterion):
        return None
    statistics = task.monitor.statistics
    statistics.allocation_by = statistics.bound_by = CHEAPEST_ALLOCATION
    return Answer(owner, Status.PROVEN, tested=True)


def search(task: Task) -> Answer:
    return free_of_charge(task) or uncompiled_first(_to_the_end, KERNELS, task)


def _to_the_end(task: Task) -> Answer:
    running = Search(task)
    running.advance(math.inf)
    return running.answer()
