"""HiGHS on the compact model, as a method of a plan."""

from chorebench.models.problem import Problem
from chorebench.solvers.contract.clock import paused
from chorebench.solvers.contract.method import Method

MAX_NODES = 2_000  # where it wins, it needs far fewer
MAX_ITEMS = 20_000  # past this, it overruns time limits by far


class Highs(Method):
    """It cannot be paused, so it ignores its budget, and stops after a number of nodes."""

    name = "HiGHS"

    @classmethod
    def takes(cls, problem: Problem) -> bool:
        return problem.is_linear and problem.m <= MAX_ITEMS

    def advance(self, work: float) -> None:
        with paused():  # PuLP and HiGHS take long to load, and most solves need neither
            from chorebench.solvers.methods.mip.highs import solve_model

        standing = self.standing
        options = {"mip_max_nodes": MAX_NODES}
        answer = solve_model(self.task, "compact", standing.owner, options=options)
        if answer is not None:
            standing.offer(answer.owner, self.name)
            standing.claim(answer.bound or standing.claimed, self.name)
