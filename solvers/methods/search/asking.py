"""The tree search for an objective that is not linear.

A pass still looks at all that may cost at most its cutoff, but through a linear question. The
kernel keeps no incumbent. It collects the fair allocations that it meets, and pauses for Python to
judge them. The pass then goes on with a stricter question, for which all that it has ruled out
stays ruled out.
"""

import math
from fractions import Fraction

import numpy as np

from chorebench.models.objectives.linear import LinearObjective
from chorebench.models.objectives.threshold import Threshold
from chorebench.models.problem import Problem
from chorebench.models.question import LinearQuestion
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.methods.kernels.encoding import encode
from chorebench.solvers.methods.kernels.incumbent import NO_OWNER
from chorebench.solvers.methods.kernels.nobody import kernel_owner, owner_list
from chorebench.solvers.methods.kernels.problem import usual_cost
from chorebench.solvers.methods.questions import Questions
from chorebench.solvers.methods.search.driver import TreeSearch
from chorebench.solvers.methods.search.passes import RETREAT, Passes, bound_name, removal_order
from chorebench.solvers.methods.search.subtrees import Goal, Pass, Subtree, Visit
from chorebench.solvers.methods.search.tree import ASCENT, COLUMNS, LINEAR

QUESTION_WORK = 150_000  # Python takes about so long to put a question.

TYPICAL_COST = Fraction(3, 4)  # A threshold's demands have their usual form at this cost.
FIRST_WIDTH = 0.1  # of the first pass, as a share of an item's cost
# The kernel stops once it has collected a batch of allocations.
USUAL_BATCH = 32  # where it knows which are better
MAX_BATCH = 4096  # unless the way back down the path may meet more
# A long pass that finds allocations has overshot. The target then falls back, since a lower cutoff
# finds better ones sooner.
LONG_PASS = 2e7  # work


def _largest_batch(subtree: Subtree) -> int:
    """The way back down the path may meet the same allocations again, and must get past them."""
    return MAX_BATCH + 8 * len(subtree.path)


class PassesOfQuestions(Passes):
    def __init__(self, standing: Standing) -> None:
        self.questions = Questions.about(standing.task.problem)
        # Without cutoffs, a pass is limited only by what a threshold demands.
        self._has_cutoffs = self.questions.estimate.slope > 0
        self._is_threshold = isinstance(standing.task.problem.objective, Threshold)
        super().__init__(standing, self._typical_question(standing))
        self._linear_root_bound = 0.0
        self._fruitless_batches = 0  # in a row

    def _typical_question(self, standing: Standing) -> LinearQuestion:
        if not self.questions.has_only_demands:
            return self.questions.better_than(standing)
        typical = self.questions.within(TYPICAL_COST)
        return self.questions.without_demands if typical.has_negative_cap else typical

    def bound_root(self) -> None:
        estimate = self.questions.estimate
        if not self._has_cutoffs:  # A threshold's best value is often within reach.
            self.target = float(self.standing.bound) if self._is_threshold else math.inf
            return
        self._continue(Pass(LINEAR, math.inf), 0)
        if self.standing.proven:
            return
        bound = max(estimate.true_cost(Fraction(self._linear_root_bound)), Fraction(0))
        self.standing.prove(bound, "linear bound")
        self.root_bound = float(bound)
        usual = usual_cost(encode(self.seen_by_kernels).floats, self._linear_root_bound)
        width = FIRST_WIDTH * usual * float(estimate.slope)
        self.target = self._attainable(self.root_bound + width, passed=self.root_bound)

    def _goal(self, current: Pass, subtree: Subtree) -> Goal | None:
        standing = self.standing
        most_cost = standing.to_beat
        if current.cutoff < most_cost:
            most_cost = min(max(Fraction(current.cutoff), standing.bound), most_cost)
        # Safeguard: a pass of questions has covered only the least that any of its calls asked.
        if current.least_asked is None or most_cost < current.least_asked:
            current.least_asked = most_cost
        question = self._question(most_cost)
        cutoff = self.questions.cutoff(most_cost)
        if cutoff < 0 or question.has_negative_cap:
            return None

        owner = np.full(self.problem.m, NO_OWNER)
        if standing.owner and isinstance(self.problem.objective, LinearObjective):
            # The kernel can then rule out its ties exactly.
            owner = kernel_owner(self.problem, standing.owner)
        if not self._has_cutoffs:
            self._start_afresh_for(question)
        batch = self._batch(subtree, most_cost)
        return Goal(self.task.about(question), owner, cutoff, self._linear_root_bound, batch)

    def _conclude(self, finished: Pass) -> None:
        assert finished.least_asked is not None
        # Safeguard: a pass of questions proves no more than it has asked.
        if finished.least_asked >= self.standing.to_beat:
            self.standing.exhaust(bound_name(finished))
        else:
            self.standing.prove(self._next_cost(finished.least_asked), bound_name(finished))

    def _question(self, most_cost: Fraction) -> LinearQuestion:
        """Where the kernel knows the true cost, the cutoff says all that a threshold would."""
        if self._is_threshold and not encode(self.seen_by_kernels).floats.by_worst_load:
            return self.questions.within(most_cost)
        return self.questions.better_than(self.standing)

    def _batch(self, subtree: Subtree, most_cost: Fraction) -> int:
        """The kernel stops once it has collected so many allocations."""
        batch = 1
        is_last_step = most_cost == self.standing.bound
        if self.questions.estimate.knows_the_true_cost and not is_last_step:
            batch = USUAL_BATCH
        return min(batch << self._fruitless_batches, _largest_batch(subtree))

    def _take_in(self, current: Pass, visit: Visit) -> None:
        """Judge what the kernel has collected."""
        collected = visit.run.collected
        batch = visit.goal.batch
        is_first_call = current.work == visit.run.work
        # Without cutoffs, a root's bound holds only for its own question.
        if self._has_cutoffs:
            self._linear_root_bound = self._linear_root_bound or visit.root_bound
        self.work += QUESTION_WORK
        incumbent = self.standing.owner
        for found in reversed(collected):  # The last is the likeliest to be the best.
            self.standing.offer(owner_list(self.problem, found), "tree search")
            if len(collected) > 1 and self.task.clock.expired():
                # Safeguard: a pass whose allocations were not all judged has not ended.
                current.restart()
                return
        has_improved = self.standing.owner is not incumbent
        if has_improved:
            self._fruitless_batches = 0
        elif len(collected) >= batch and batch < _largest_batch(visit.subtree):
            self._fruitless_batches += 1
        is_now_stricter = has_improved and (self._has_cutoffs or self._is_threshold)
        if not is_now_stricter or current.has_ended:
            return
        if current.work > LONG_PASS:
            bound = float(self.standing.bound)
            self.target = bound + RETREAT * (float(self.standing.to_beat) - bound)
            self._under_way.clear()
        elif is_first_call:
            current.restart()  # Little is lost, and the stricter question branches better.

    def _has_overshot(self, current: Pass) -> bool:
        """Here only the allocations that a pass finds show that, and `_take_in` acts on them."""
        return False

    def _start_afresh_for(self, question: LinearQuestion) -> None:
        """Such questions differ in their conditions, so what depends on those cannot be shared."""
        # Safeguard: the root's basis may hold the rows of a stricter question.
        self.shared.root_basis[-1][0] = -1
        self.shared = self.shared._replace(order=removal_order(question))

    def _raise_the_target(self, finished: Pass) -> None:
        if self._has_cutoffs:
            super()._raise_the_target(finished)
        else:
            self.target = math.inf

    def _next_cost(self, cost: Fraction) -> Fraction:
        objective = self.problem.objective
        return objective.next_cost(cost) if isinstance(objective, Threshold) else cost

    def _attainable(self, cutoff: float, passed: float) -> float:
        return max(cutoff, float(self.standing.bound))


class TreeSearchByQuestions(TreeSearch):
    passes_type = PassesOfQuestions
    long_turn = 1e7  # Tight limits on all loads favour the knapsacks early.
    stronger_bounds = COLUMNS, ASCENT

    @classmethod
    def takes(cls, problem: Problem) -> bool:
        return problem.criterion.without_efficiency.is_linear

    def _incumbent_is_far_above(self) -> bool:
        return self.standing.owner is None
