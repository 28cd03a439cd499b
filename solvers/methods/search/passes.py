"""Passes of branch and bound with a rising cutoff, which can be paused at any point.

A pass that ends proves that no fair allocation cheaper than the incumbent costs at most its
cutoff. The low cutoffs of early passes stand in for a good incumbent: they forbid most pairs.
"""

import math
import threading
from fractions import Fraction
from functools import cached_property

import numpy as np

from chorebench.models.conditions import ENVY_FORMS
from chorebench.models.problem import Problem
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.methods.kernels.encoding import encode
from chorebench.solvers.methods.kernels.incumbent import NO_OWNER
from chorebench.solvers.methods.kernels.nobody import kernel_owner, kernel_twins, owner_list
from chorebench.solvers.methods.kernels.problem import LEVEL, Array, max_rows, usual_cost
from chorebench.solvers.methods.search.bounds.point import ENTRY
from chorebench.solvers.methods.search.bounds.rows import ROW
from chorebench.solvers.methods.search.branching import PSEUDO_COST
from chorebench.solvers.methods.search.examine import LARGE_TOTALS, MEDIUM_TOTALS, SMALL_TOTALS
from chorebench.solvers.methods.search.parallel import Jobs
from chorebench.solvers.methods.search.subtrees import Goal, Pass, Subtree, Visit, visit_subtree
from chorebench.solvers.methods.search.tree import LINEAR, SharedByPasses

# A pass's *width* is the distance of its cutoff from the root's bound.
FIRST_WIDTH = 0.05  # as a share of an item's cost
FIRST_WIDTH_AMONG_TIES = 0.015  # Very many allocations are then close to the bound.
WORK_RATIO = 3.0  # of a pass to the last; a lower one repeats work, and a higher one overshoots
# From one pass to the next, the width grows by a factor within these limits.
MIN_GROWTH = 1.05
MAX_GROWTH = 2.2
MAX_GROWTH_UP_TO_ANY = 1.6  # Under EQX, EFX and the like, the work rises far more steeply.
GROWTH_AT_THE_ROOT = 2.6  # while passes end without branching
# A long pass that takes so many times the work of the last has overshot, and the target falls back.
OVERSHOOT = 7
LONG_PASS = 5e7  # work
RETREAT = 0.6  # of the target's distance from the bound is kept
# A pass goes on if its cutoff is nearer to the bound than this share of its width, or this cost.
NEAR_SHARE = 0.15
NEAR_COST = 1e-7

FEW_COSTS = 10**6  # With at most so many possible costs from 0 to 1, cutoffs are rounded to them.
# Up to so many pairs, a pass with no cutoff usually ends within this work, sooner than several do.
TINY = 130
TINY_WORK = 300_000
MAX_WORK = 2**60  # of one call, so that it fits a machine integer
THREADS_FROM = 1.5e7  # work; a search that ends sooner would only lose by starting threads


def bound_name(current: Pass) -> str:
    return "linear bound" if current.bound_kind == LINEAR else "knapsack bound"


def has_many_ties(problem: Problem) -> bool:
    """With small whole weights, very many allocations have the same loads."""
    return max(problem.totals) <= 8 * problem.m


def _resolution(problem: Problem) -> int:
    if has_many_ties(problem):
        return SMALL_TOTALS
    return MEDIUM_TOTALS if max(problem.totals) < 10**5 else LARGE_TOTALS


def _has_two_weights_under_envy(problem: Problem) -> bool:
    """The counts then all but decide the cost, and a split on a pair seldom moves the bound."""
    if problem.form not in ENVY_FORMS or not problem.is_linear:
        return False
    return all(len(set(row)) <= 2 for row in problem.instance.item_weights)


def removal_order(problem: Problem) -> Array:
    """Each agent's items, with those that the criterion would remove last."""
    weight = encode(problem).floats.weight
    return np.argsort(-weight if problem.removal.lightest else weight, axis=1, kind="stable")


def _shared_by_passes(problem: Problem, seen_by_kernels: Problem) -> SharedByPasses:
    n, m = encode(seen_by_kernels).floats.cost.shape
    twin_agents, twin_items = kernel_twins(problem)
    rows = max_rows(n)
    no_basis = np.empty(m, np.int64), np.empty(rows, ENTRY), np.empty(rows, ROW), np.array([-1])
    return SharedByPasses(
        twin_agent=np.array(twin_agents),
        twin_item=np.array(twin_items),
        order=removal_order(seen_by_kernels),
        pseudo_costs=np.zeros((n * m + LEVEL * n + 2, 2), PSEUDO_COST),
        resolution=_resolution(problem),
        counts_first=_has_two_weights_under_envy(problem),
        root_basis=no_basis,
    )


class Passes:
    """Each bound has a pass of its own under way. They share the cutoff to aim for, `target`.

    Budgets and `work` stand in for time, so on several threads they are those of each thread.
    """

    def __init__(self, standing: Standing, seen_by_kernels: Problem | None = None) -> None:
        """``seen_by_kernels`` is the linear question that stands in for a nonlinear problem."""
        self.standing = standing
        self.task = standing.task
        self.problem = standing.task.problem
        self.seen_by_kernels = seen_by_kernels or self.problem
        self.shared = _shared_by_passes(self.problem, self.seen_by_kernels)
        self.work = 0.0
        self.root_bound = 0.0
        self.target = 0.0
        self._growth = GROWTH_AT_THE_ROOT
        self._work_of_last_pass = 0
        self._under_way: dict[int, Pass] = {}
        self._without_cutoff = Pass(LINEAR, math.inf)

    @cached_property
    def cores(self) -> threading.Semaphore:
        """Whatever runs at the same time as the search holds one of these too."""
        return threading.Semaphore(self.task.threads)

    def bound_root(self) -> None:
        """Prove the root's LP bound, and set the first target. A tiny problem may end here."""
        floats = encode(self.problem).floats
        self._continue(Pass(LINEAR, math.inf), TINY_WORK if floats.cost.size <= TINY else 0)
        if not self.standing.proven:
            self.standing.prove(Fraction(self.root_bound), "linear bound")
        share = FIRST_WIDTH_AMONG_TIES if has_many_ties(self.problem) else FIRST_WIDTH
        width = share * usual_cost(floats, self.root_bound)
        self.target = self._attainable(self.root_bound + width, passed=self.root_bound)

    def run(self, bound_kind: int, work: float) -> bool:
        """Search with this bound for so much more work. True if a pass has ended."""
        until = self.work + work
        has_ended = False
        while not self.standing.proven and self.work < until and not self.task.clock.expired():
            current = self._under_way.get(bound_kind)
            if current is None or current.cutoff < self.target:
                work_per_node = current.work_per_node if current else 0
                current = Pass(bound_kind, self.target, self._work_of_last_pass, work_per_node)
                self._under_way[bound_kind] = current
            if self._continue(current, int(min(until - self.work, MAX_WORK))):
                has_ended = True
                self._raise_the_target(current)
            elif self._has_overshot(current):
                self._retreat_from(min(current.cutoff, float(self.standing.cost)))
        return has_ended

    def run_without_cutoff(self, work: int) -> None:
        self._continue(self._without_cutoff, work)

    def _continue(self, current: Pass, work: int) -> bool:
        """True if the pass has ended. What it has proven then goes to the standing."""
        if current.has_ended:
            current.restart()
        if self.task.threads > 1 and self.work >= THREADS_FROM:
            self._search_on_threads(current, work)
        else:
            self._search_here(current, work)
        if not current.has_ended:
            return False
        self._conclude(current)
        return True

    def _search_here(self, current: Pass, work: int) -> None:
        subtree = current.subtrees[0]
        goal = self._goal(current, subtree)
        if goal is None:
            current.subtrees.remove(subtree)
            return
        work = current.watched_budget(work)
        visit = visit_subtree(subtree, current.bound_kind, goal, self.shared, work)
        self.work += visit.run.work
        current.record(visit)
        self._take_in(current, visit)

    def _search_on_threads(self, current: Pass, work: int) -> None:
        target = self.target
        with Jobs(self.task, current, self.shared, self.cores) as jobs:
            while not self.standing.proven:
                if self.target == target:  # Otherwise the target has fallen back from this pass.
                    self._start_jobs(current, jobs, work)
                visit = jobs.oldest_result()
                if visit is None:
                    break
                current.record(visit)
                self._take_in(current, visit)
        self.work += jobs.elapsed_work

    def _start_jobs(self, current: Pass, jobs: Jobs, work: int) -> None:
        while subtree := jobs.next_subtree(work):
            goal = self._goal(current, subtree)
            if goal is None:
                current.subtrees.remove(subtree)
            else:
                jobs.start(subtree, goal, self.shared, work)

    def _goal(self, current: Pass, subtree: Subtree) -> Goal | None:
        """What the kernel is to look for next; None if there can be no such allocation."""
        if self.standing.owner:
            owner = kernel_owner(self.problem, self.standing.owner)
        else:
            owner = np.full(self.problem.m, NO_OWNER)
        return Goal(self.task, owner, current.cutoff, self.root_bound)

    def _take_in(self, current: Pass, visit: Visit) -> None:
        """Offer what the kernel has found."""
        self.root_bound = self.root_bound or visit.root_bound
        owner = visit.goal.owner.tolist()
        if owner[0] != NO_OWNER:
            found = owner_list(self.problem, owner)
            if found != self.standing.owner:
                self.standing.offer(found, "tree search")

    def _has_overshot(self, current: Pass) -> bool:
        """Once the incumbent is called optimal, a lower cutoff would find nothing."""
        if self.standing.closed:
            return False
        return current.work > max(OVERSHOOT * current.least_work, LONG_PASS)

    def _retreat_from(self, cutoff: float) -> None:
        """Give up the passes under way for one with a lower cutoff, unless that spares little."""
        bound = max(float(self.standing.bound), self.root_bound)
        target = self._attainable(bound + RETREAT * (cutoff - bound), passed=bound)
        is_near = cutoff - bound < max(NEAR_SHARE * (cutoff - self.root_bound), NEAR_COST)
        if is_near or target >= cutoff:
            return
        if bound > self.root_bound:
            self._growth = max((target - self.root_bound) / (bound - self.root_bound), MIN_GROWTH)
        self.target = target
        self._under_way.clear()

    def _conclude(self, finished: Pass) -> None:
        name = bound_name(finished)
        # Safeguard: a pass proves no more than its cutoff.
        if finished.cutoff >= finished.to_beat:  # it has looked at everything that could be cheaper
            self.standing.prove(self.standing.cost, name)
        else:
            self.standing.prove(Fraction(finished.cutoff), name)

    def _raise_the_target(self, finished: Pass) -> None:
        """By as much as should multiply the work by WORK_RATIO, judging by the last two passes."""
        most_growth = MAX_GROWTH_UP_TO_ANY if self.problem.removal.lightest else MAX_GROWTH
        if self._work_of_last_pass:
            # The work is taken to be a power of the width.
            rise = math.log(max(finished.work, 1) / self._work_of_last_pass)
            exponent = max(rise / math.log(self._growth), 0.1)
            self._growth = min(max(WORK_RATIO ** (1 / exponent), MIN_GROWTH), self._growth**2)
        if finished.has_branched:
            self._growth = min(self._growth, most_growth)
        else:
            self._growth = GROWTH_AT_THE_ROOT
        self._work_of_last_pass = finished.work

        width = (finished.cutoff - self.root_bound) * self._growth
        self.target = self._attainable(self.root_bound + width, passed=finished.cutoff)
        # One pass to the incumbent is cheaper than two, of which the first stops just short of it.
        a_little_wider = width * min(self._growth, most_growth) ** 0.7
        if self.root_bound + a_little_wider > float(self.standing.cost):
            self.aim_past_the_incumbent()

    def aim_past_the_incumbent(self) -> None:
        self.target = max(self.target, float(self.standing.cost) * (1 + 1e-9))

    def _attainable(self, cutoff: float, passed: float) -> float:
        """Where costs have few values, a cutoff just above one of them rules out the most."""
        steps = self.problem.linear_objective.denominator
        if steps > FEW_COSTS:
            return cutoff
        below_the_cutoff = math.floor(cutoff * steps + 1e-6)
        first_not_passed = math.floor(passed * steps) + 1
        return max(below_the_cutoff, first_not_passed) / steps + 1e-10
