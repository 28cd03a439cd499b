"""The first thing to try: the best allocation of all may happen to be fair."""

from chorebench.models.objectives.linear import LinearObjective
from chorebench.models.problem import Problem
from chorebench.solvers.contract.method import Method
from chorebench.solvers.contract.monitor import CHEAPEST_ALLOCATION


class CheapestAllocation(Method):
    name = CHEAPEST_ALLOCATION

    @classmethod
    def takes(cls, problem: Problem) -> bool:
        return isinstance(problem.objective, LinearObjective)

    def advance(self, work: float) -> None:
        self.standing.settle_if_fair(self.problem.linear_objective.cheapest_owner(), self.name)
