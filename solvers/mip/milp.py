"""The solvers `milp-plain` and `milp-bigm`: one formulation each, as it stands."""

from chorebench.solvers.mip.undecided import left_to_the_search
from chorebench.solvers.mip.until_fair import solve_model
from chorebench.solvers.task import Answer, Task


def milp_big_m(task: Task) -> Answer:
    return solve_model(task, "bigm") or left_to_the_search(task, "HiGHS")


def milp_plain(task: Task) -> Answer:
    return solve_model(task, "compact") or left_to_the_search(task, "HiGHS")
