"""What the search maximises, in exact arithmetic."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from chorebench.bench.instances.random_families import Rows
from chorebench.models.allocation import unconstrained_cost
from chorebench.models.instance import Instance
from chorebench.solvers.solve import Result, solve
from chorebench.solvers.solver import Solver
from chorebench.solvers.task import Status


class Score(NamedTuple):
    gap: Fraction | None  # None where the optimum or the answer is missing
    fault: str = ""  # why this instance is a counterexample
    kind: str = ""  # which kind of fault, so that shrinking does not drift to another
    optimum: Fraction | None = None
    answer: Result | None = None


@dataclass(frozen=True)
class Objective:
    """The gap of the algorithm or, with none, the cost of fairness."""

    fairness: str
    algorithm: Solver | None
    epsilon: object
    time_limit: float  # for one solve

    def score(self, rows: Rows, reference: str = "search") -> Score:
        instance, answer = Instance(rows), None
        if self.algorithm:
            answer = solve(instance, self.fairness, self.algorithm, self.time_limit, self.epsilon)
        best = solve(instance, self.fairness, reference, self.time_limit)
        if best.interrupted or (answer and answer.interrupted):
            raise KeyboardInterrupt
        optimum = best.social_cost if best.status is Status.PROVEN else None
        if best.status is Status.INFEASIBLE:
            return Score(None, f"no {self.fairness} allocation exists", best.status)
        if answer is None:
            gap = None if optimum is None else optimum - unconstrained_cost(instance)
            return Score(gap, optimum=optimum)
        cost, promise = answer.social_cost, answer.guarantee
        if answer.status in (Status.INVALID, Status.ERROR):
            return Score(None, answer.message, answer.status, optimum, answer)
        if cost is None:
            return Score(None, answer=answer)
        gap = None if optimum is None else cost - optimum
        if promise and promise.holds(cost, best.lower_bound, best.social_cost) is False:
            return Score(gap, f"the guarantee {promise} is broken", "guarantee", optimum, answer)
        return Score(gap, optimum=optimum, answer=answer)
