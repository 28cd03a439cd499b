"""The solver `milp`: HiGHS on the compact model, after a warm start and reduced-cost fixing.

Local search supplies the start. The root's LP then rules out the pairs of an agent and an item that
no allocation as cheap as that can use. If HiGHS says that nothing is fair, the exact search
decides.
"""

from dataclasses import replace

from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Answer, Task
from chorebench.solvers.methods.local import rounds
from chorebench.solvers.methods.mip.highs import solve_model
from chorebench.solvers.methods.mip.options import HIGHS_TUNED
from chorebench.solvers.methods.search.bounds.relaxation import linear_relaxation, relax_root
from chorebench.solvers.portfolio.peers.undecided import left_to_the_search

KERNELS = relax_root, *rounds.KERNELS


def milp(task: Task) -> Answer:
    if not task.problem.is_linear:
        # The warm start and the fixing know only sums. Without them HiGHS needs its heuristics.
        return solve_model(task, "compact", break_ties=True) or left_to_the_search(task, "HiGHS")
    standing = Standing(task)
    efforts = rounds.planned_efforts(task.problem)  # the work of each round of local search
    all_but_the_longest = efforts[:-1] or efforts  # A single round is kept.
    rounds.LocalSearch(standing).advance(sum(all_but_the_longest))
    root = linear_relaxation(standing)
    allowed = None if standing.owner is None else root.allowed.tolist()
    answer = solve_model(task, "compact", standing.owner, allowed, HIGHS_TUNED, break_ties=True)
    if answer is None:
        answer = left_to_the_search(task, "HiGHS")
    if answer.bound and answer.bound > root.bound:
        return answer
    return replace(answer, bound=root.bound)
