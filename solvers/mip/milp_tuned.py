"""The solver `milp`: the compact model, narrowed and warm-started before HiGHS sees it."""

from dataclasses import replace

from chorebench.solvers.kernels.encoding import encode
from chorebench.solvers.local import rounds
from chorebench.solvers.mip.options import HIGHS_TUNED
from chorebench.solvers.mip.undecided import left_to_the_search
from chorebench.solvers.mip.until_fair import solve_model
from chorebench.solvers.search.bounds.relaxation import linear_relaxation, relax_root
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import Answer, Task

KERNELS = relax_root, *rounds.KERNELS


def milp(task: Task) -> Answer:
    encoded = encode(task.problem)
    standing, efforts = Standing(task), rounds.planned_efforts(task.problem)
    rounds.Rounds(standing, encoded).advance(sum(efforts[:-1] or efforts))
    start = standing.owner
    known_cost = None if start is None else task.problem.cost(start)
    bound, allowed = linear_relaxation(task, encoded, known_cost)
    mask = None if start is None else allowed.tolist()
    answer = solve_model(task, "compact", start, mask, HIGHS_TUNED, break_ties=True)
    answer = answer or left_to_the_search(task, "HiGHS")
    return replace(answer, lower_bound=max(bound, answer.lower_bound or bound))
