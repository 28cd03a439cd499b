"""The solver `milp`: the compact model, narrowed and warm-started before HiGHS sees it."""

from dataclasses import replace
from typing import Any

from chorebench.models.allocation import Owner, social_cost
from chorebench.solvers.kernels.encoding import Encoded, encode
from chorebench.solvers.local.improve import improve, local_search, usual_effort
from chorebench.solvers.mip.milp import solve_model
from chorebench.solvers.mip.options import HIGHS_TUNED
from chorebench.solvers.search.bounds.relaxation import linear_relaxation, relax_root
from chorebench.solvers.task import Answer, Task

KERNELS = local_search, relax_root


def milp(task: Task) -> Answer:
    encoded = encode(task.instance, task.criterion)
    start = improve(task, encoded, None, usual_effort(task.instance) // 4)
    return milp_from(task, encoded, start)


def milp_from(task: Task, encoded: Encoded, start: Owner | None, **options: Any) -> Answer:
    known_cost = None if start is None else social_cost(task.instance, start)
    bound, allowed = linear_relaxation(encoded, known_cost)
    mask = None if start is None else allowed.tolist()
    answer = solve_model(task, "compact", start, mask, HIGHS_TUNED | options, break_ties=True)
    return replace(answer, lower_bound=max(bound, answer.lower_bound or bound))
