"""A fair allocation from the polynomial algorithms, for exact solvers to start from or end on."""

from collections.abc import Callable

from chorebench.models.allocation import Owner
from chorebench.models.violations import satisfies
from chorebench.solvers.algorithms.algorithm1 import algorithm1
from chorebench.solvers.algorithms.constrained_picking import constrained_picking
from chorebench.solvers.algorithms.greedy import bid_and_take, greedy_eqx
from chorebench.solvers.algorithms.round_robin import round_robin_single
from chorebench.solvers.algorithms.weighted_picking import weighted_picking
from chorebench.solvers.task import Answer, Task

_FOR_BOTH: dict[str, Callable[[Task], Answer]] = {
    "ef1": round_robin_single,
    **dict.fromkeys(("eqx", "eqx-nonzero"), greedy_eqx),
}
_ALWAYS_FAIR = {
    "chores": _FOR_BOTH
    | {"eq1": algorithm1}
    | dict.fromkeys(("prop1", "propx", "propx-nonzero"), bid_and_take),
    "goods": _FOR_BOTH | {"eq1": greedy_eqx, "prop1": round_robin_single},
}


def any_fair_owner(task: Task) -> Owner | None:
    """None where no known algorithm guarantees the criterion, as under rules, and none has luck."""
    instance = task.instance
    in_overtime = Task(instance, task.criterion, task.clock.overtime())
    method = _ALWAYS_FAIR[instance.kind].get(task.criterion.name)
    if method and not instance.ruled_by and (owner := method(in_overtime).owner):
        return owner
    methods = [weighted_picking if instance.ruled_by else round_robin_single]
    methods += [bid_and_take] * (instance.kind == "chores") + [greedy_eqx]
    if instance.ruled_by and (instance.quotas.groups or instance.quotas.has_copies):
        methods = [constrained_picking]
    return cheapest_fair(task, *(method(in_overtime).owner for method in methods))


def cheapest_fair(task: Task, *owners: Owner | None) -> Owner | None:
    fair = [o for o in owners if o is not None and satisfies(task.instance, o, task.criterion)]
    return min(fair, key=task.problem.scaled_cost, default=None)
