"""The solvers `leximin` and `max-nash`: algorithms whose answer is the optimum of an objective.

They read neither the criterion nor the objective of their task. Their status speaks of that
objective, so it is only `feasible`; and they give no allocation that is not their own optimum.
"""

from chorebench.models.criteria import NO_CRITERION
from chorebench.models.objectives.egalitarian import Leximin
from chorebench.models.objectives.nash import NashWelfare
from chorebench.models.objectives.objective import Objective
from chorebench.models.problem import Problem
from chorebench.solvers.contract.task import Answer, Status, Task, unfinished
from chorebench.solvers.portfolio import solvers

KERNELS = solvers.KERNELS


def leximin(task: Task) -> Answer:
    return _optimum(task, Leximin(task.instance), "leximin", claim="it is leximin")


def max_nash(task: Task) -> Answer:
    aim = "the most Nash welfare"
    return _optimum(task, NashWelfare(task.instance), aim, claim=f"it has {aim}")


def _optimum(task: Task, objective: Objective, aim: str, claim: str) -> Answer:
    own = Task.on(Problem(task.instance, NO_CRITERION, objective), task.clock)
    answer = solvers.auto(own)
    task.monitor.statistics.nodes += own.monitor.statistics.nodes
    if answer.status is Status.PROVEN:
        return Answer(answer.owner, message=f"{claim}, exactly")
    if answer.status is Status.INFEASIBLE:
        return Answer(None, Status.INFEASIBLE)
    return unfinished(None, why=f"ran out of time before {aim} was shown")
