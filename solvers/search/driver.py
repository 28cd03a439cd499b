"""The solver `search`: slices of branch and bound, with the bound that is doing better in front."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from chorebench.models.allocation import Owner, cheapest_owner, social_cost
from chorebench.models.criteria import Removal, Yardstick, satisfies
from chorebench.models.symmetry import twin_agents, twin_items
from chorebench.solvers import heuristic
from chorebench.solvers.algorithms.fallback import any_fair_owner, cheapest_fair
from chorebench.solvers.kernels.compiling import entry_point
from chorebench.solvers.kernels.encoding import encode
from chorebench.solvers.kernels.running import BRIEF_WORK, run_kernel
from chorebench.solvers.search import dive, tree
from chorebench.solvers.search.examine import COARSE, COUNTABLE, FINE
from chorebench.solvers.search.node import LEVEL
from chorebench.solvers.task import Answer, Status, Task, unfinished

compiled = partial(entry_point, tree.branch_and_bound, tree.SIGNATURE)
compiled_dive = partial(entry_point, dive.dive, dive.SIGNATURE)

DIVE_UP_TO_ANY, DIVE_UP_TO_ONE = (30, BRIEF_WORK), (64, 1_500_000)  # chores, and work
CHALLENGER_SHARE = 4


def prepare() -> None:
    compiled()
    compiled_dive()
    heuristic.prepare()


class Search:
    """A search that can be paused, given an allocation, and continued."""

    def __init__(self, task: Task) -> None:
        instance, criterion = task.instance, task.criterion
        n, m, largest = instance.n, instance.m, max(instance.totals)
        self.task, self.encoded = task, encode(instance, criterion)
        self.ended, self.work, self._slice = False, 0, BRIEF_WORK
        self._owner = np.full(m, -1)
        self._twins = np.array(twin_agents(instance) + twin_items(instance))
        self._progress = np.array((0.0, 0.0, tree.MAX_GROWTH))
        self._pseudo_costs = np.zeros((n * m + LEVEL * n + 2, 2, 2))
        self._texture = COARSE if largest <= 8 * m else COUNTABLE if largest < 10**5 else FINE
        # Envy ties every bundle to every other, so it does not split into knapsacks.
        self._has_rival = criterion.yardstick is not Yardstick.ENVY
        self._narrow = criterion.removal is not Removal.COSTLIEST
        self._knapsacks = self._has_rival and self._narrow and self._texture != COARSE

    @property
    def owner(self) -> list[int] | None:
        return self._owner.tolist() if self._owner[0] >= 0 else None

    def offer(self, owner: Owner | None) -> None:
        if best := cheapest_fair(self.task, self.owner, owner):
            self._owner[:] = best

    def aim_at(self, bound: Fraction) -> None:
        """Skip the passes with lower cutoffs. Nothing is taken on trust."""
        self._progress[tree.TARGET] = max(self._progress[tree.TARGET], float(bound))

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
        if first and self._dives():
            return
        if not first:
            self._improve_locally(work // 6)
        advanced = self._advances(work, self._knapsacks)
        if self._narrow and not advanced and not self.ended:
            self._lower_the_cutoff()
        if self._has_rival and not self.ended and not (first and self._texture == COARSE):
            rival_advanced = self._advances(work // CHALLENGER_SHARE, not self._knapsacks)
            self._knapsacks ^= rival_advanced and not advanced and self._texture != COARSE
        self._slice = min(self._slice * (4 if self._has_rival else 8), 2**60)

    def _dives(self) -> bool:
        """Try the bare search on small equitability problems, where it tends to win."""
        instance, equity = self.task.instance, self.task.criterion.yardstick is Yardstick.EQUITY
        most_items, work = DIVE_UP_TO_ANY if self._narrow else DIVE_UP_TO_ONE
        if equity and instance.n <= instance.m <= most_items:
            work //= 5 if self._texture == COARSE else 1  # it cannot prune ties
            self.ended = run_kernel(
                compiled_dive(), self.encoded, self._owner, work, self.task.clock
            )
        return self.ended

    def _improve_locally(self, effort: int) -> None:
        instance = self.task.instance
        effort = min(effort, 4 * heuristic.usual_effort(instance))
        self.offer(heuristic.improve(self.task, self.encoded, self.owner, effort))
        if not self._narrow and self.work > BRIEF_WORK * 2 and (owner := self.owner):
            # Up to one item, local search nearly always has the optimum: go straight to its proof.
            # The aim is past the rounding margin, or a second pass would have to follow.
            self.aim_at(social_cost(instance, owner) * (1 + Fraction(1, 10**9)))

    def _lower_the_cutoff(self) -> None:
        """A pass that outlasts a whole slice has probably overshot the optimum."""
        known, target, growth = self._progress
        if (owner := self.owner) is not None:
            target = min(target, float(social_cost(self.task.instance, owner)))
        self._progress[:] = known, (known + target) / 2, max(math.sqrt(growth), 1.2)

    def _advances(self, work: int, knapsacks: bool) -> bool:
        """Run one slice, and say whether it finished a pass."""
        if self.task.clock.expired():
            return False
        known = self._progress[tree.KNOWN]
        state = self._twins, self._progress, self._pseudo_costs, knapsacks, self._texture
        self.ended = run_kernel(
            compiled(), self.encoded, self._owner, work, self.task.clock, *state
        )
        self.work += work
        return bool(self._progress[tree.KNOWN] > known)

    def answer(self) -> Answer:
        owner, known = self.owner, Fraction(self._progress[tree.KNOWN])
        # The bound is on allocations that beat the incumbent, so it may pass the incumbent's cost.
        if self.ended or (owner and known >= social_cost(self.task.instance, owner)):
            return Answer(owner, Status.INFEASIBLE if owner is None else Status.PROVEN)
        return unfinished(owner or any_fair_owner(self.task), known)


def free_of_charge(task: Task) -> Answer | None:
    """The cheapest allocation of all, if it happens to be fair."""
    owner = cheapest_owner(task.instance)
    fair = satisfies(task.instance, owner, task.criterion)
    return Answer(owner, Status.PROVEN, tested=True) if fair else None


def search(task: Task) -> Answer:
    if answer := free_of_charge(task):
        return answer
    running = Search(task)
    running.advance(math.inf)
    return running.answer()
