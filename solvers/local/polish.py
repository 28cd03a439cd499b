"""The suffix ``+polish`` of a solver's name."""

from dataclasses import replace

import numpy as np

from chorebench.models.allocation import checked_owner
from chorebench.models.errors import InputError
from chorebench.models.violations import satisfies
from chorebench.solvers.kernels.encoding import encode
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.local.improve import NO_WALK, local_search, usual_effort
from chorebench.solvers.solver import Method
from chorebench.solvers.task import Answer, Status, Task

KERNELS = (local_search,)


def run_and_polish(task: Task, method: Method) -> Answer:
    """Run an algorithm, then make moves, swaps and two-step chains that stay fair and save cost."""
    answer = method(task)
    if answer.status is not Status.FEASIBLE:
        return answer
    try:
        owner = checked_owner(task.instance, answer.owner)
    except InputError as error:
        return Answer(None, Status.INVALID, message=str(error))
    if not satisfies(task.instance, owner, task.criterion):
        return replace(answer, owner=owner)  # to be reported as the algorithm's fault
    polished, unused = np.array(owner), np.empty((0, 0), np.int64)
    encoded, effort = encode(task.problem), usual_effort(task.instance)
    run_kernel(local_search, task, encoded, polished, effort, NO_WALK, polished, unused)
    if tuple(polished.tolist()) == owner:
        return answer
    # What the solver said of its own allocation may be false of this one. A guarantee on the
    # cost outlives the change, since polishing only lowers the cost.
    return Answer(
        polished.tolist(), lower_bound=answer.lower_bound, keeps_guarantee=answer.keeps_guarantee
    )
