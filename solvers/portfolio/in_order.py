"""The solver `by-cost`. It has a module to itself, so that it loads none of the compiled code."""

from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Answer, Task
from chorebench.solvers.methods.search.by_cost import ByCost
from chorebench.solvers.portfolio.stage import Stage
from chorebench.solvers.portfolio.turns import carry_out


def by_cost(task: Task) -> Answer:
    return carry_out([Stage(ByCost)], Standing(task))
