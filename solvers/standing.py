"""The best allocation and bounds on one problem, shared by the methods that take turns on it."""

from fractions import Fraction

from chorebench.models.allocation import Owner
from chorebench.models.violations import satisfies
from chorebench.solvers.algorithms.fallback import any_fair_owner
from chorebench.solvers.task import OPTIMALITY_TOLERANCE, Answer, Status, Task, unfinished


class Standing:
    """``bound`` is exact, and ``claimed`` is on a floating-point solver's word.

    Either is on the fair allocations that are cheaper than ``owner``, so it may pass its cost.
    """

    def __init__(self, task: Task) -> None:
        self.task = task
        self.owner: list[int] | None = None
        self.to_beat = Fraction(task.instance.n)  # the most that a better allocation can cost
        self.cost = self.to_beat + 1
        self.bound = self.claimed = Fraction(0)
        self.proven = self.closed = False

    def offer(self, owner: Owner | None, method: str) -> None:
        """Keep an allocation if it is exactly fair and cheaper."""
        if owner is None:
            return
        problem = self.task.problem
        scaled = problem.scaled_cost(owner)
        cost = Fraction(scaled, problem.denominator)
        if cost < self.cost and satisfies(problem.instance, owner, self.task.criterion):
            to_beat = Fraction(scaled - 1, problem.denominator)
            # In one statement, so that Ctrl-C cannot come between.
            self.owner, self.cost, self.to_beat = list(owner), cost, to_beat
            self.task.monitor.found(float(cost), method)
            if self.claimed and self.claimed > cost + OPTIMALITY_TOLERANCE / 2:
                self.claimed = Fraction(0)
            self._judge()

    def prove(self, bound: Fraction, method: str) -> None:
        self.bound = max(self.bound, bound)
        self._judge()
        self.task.monitor.bounded(min(float(bound), float(self.cost)), method)
        if self.proven:
            self.task.monitor.statistics.bound_by = method

    def claim(self, bound: Fraction, method: str) -> None:
        """That no fair allocation exists is taken on nobody's word."""
        if self.owner is not None and bound <= self.cost + OPTIMALITY_TOLERANCE / 2:
            self.claimed = max(self.claimed, bound)
            self._judge()
            self.task.monitor.bounded(min(float(bound), float(self.cost)), method)

    def _judge(self) -> None:
        self.proven = self.bound > self.to_beat
        self.closed = self.proven or bool(
            self.claimed and self.cost - self.claimed <= OPTIMALITY_TOLERANCE
        )

    def answer(self) -> Answer:
        if self.proven:
            return Answer(
                self.owner, Status.PROVEN if self.owner else Status.INFEASIBLE, tested=True
            )
        if self.owner is None:
            self.offer(any_fair_owner(self.task), "polynomial algorithm")
        bound = min(max(self.bound, self.claimed), self.cost)
        if self.closed:
            return Answer(self.owner, Status.OPTIMAL, bound, tested=True)
        return unfinished(self.owner, bound)
