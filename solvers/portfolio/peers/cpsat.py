"""The solver `cpsat`."""

from chorebench.solvers.contract.task import Answer, Task
from chorebench.solvers.methods.mip.cpsat import solve_on_cpsat
from chorebench.solvers.portfolio.peers.undecided import left_to_the_search


def cpsat(task: Task) -> Answer:
    return solve_on_cpsat(task) or left_to_the_search(task, "CP-SAT")
