"""The solvers `milp-plain` and `milp-bigm`: one formulation each, as it stands."""

from chorebench.solvers.contract.task import Answer, Task
from chorebench.solvers.methods.mip.highs import solve_model
from chorebench.solvers.portfolio.peers.undecided import left_to_the_search


def milp_big_m(task: Task) -> Answer:
    return solve_model(task, "bigm") or left_to_the_search(task, "HiGHS")


def milp_plain(task: Task) -> Answer:
    return solve_model(task, "compact") or left_to_the_search(task, "HiGHS")
