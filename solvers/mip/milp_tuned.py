"""The solver `milp`: the compact model, narrowed and warm-started before HiGHS sees it."""

from dataclasses import replace

from chorebench.models.allocation import social_cost
from chorebench.solvers.kernels.encoding import encode
from chorebench.solvers.local.improve import improve, local_search, usual_effort
from chorebench.solvers.mip.milp import solve_model
from chorebench.solvers.mip.options import HIGHS_TUNED
from chorebench.solvers.search.bounds.relaxation import linear_relaxation, relax_root
from chorebench.solvers.task import Answer, Task

KERNELS = local_search, relax_root


def milp(task: Task) -> Answer:
    encoded = encode(task.instance, task.criterion)
    start = improve(task, encoded, None, usual_effort(task.instance) // 4)
    if start is not None:
        task.monitor.found(float(social_cost(task.instance, start)), "local search")
    known_cost = None if start is None else social_cost(task.instance, start)
    bound, allowed = linear_relaxation(encoded, known_cost)
    mask = None if start is None else allowed.tolist()
    answer = solve_model(task, "compact", start, mask, HIGHS_TUNED, break_ties=True)
    return replace(answer, lower_bound=max(bound, answer.lower_bound or bound))
