"""A fair allocation from the polynomial algorithms, for exact solvers to start from or end on."""

from collections.abc import Callable

from chorebench.models.allocation import Owner, scaled_cost
from chorebench.models.violations import satisfies
from chorebench.solvers.algorithms.algorithm1 import algorithm1
from chorebench.solvers.algorithms.greedy import bid_and_take, greedy_eqx
from chorebench.solvers.algorithms.round_robin import round_robin_single
from chorebench.solvers.algorithms.weighted_picking import weighted_picking
from chorebench.solvers.clock import Clock
from chorebench.solvers.task import Answer, Task

_ALWAYS_FAIR: dict[str, Callable[[Task], Answer]] = {
    "eq1": algorithm1,
    "ef1": round_robin_single,
    **dict.fromkeys(("eqx", "eqx-nonzero"), greedy_eqx),
    **dict.fromkeys(("prop1", "propx", "propx-nonzero"), bid_and_take),
}


def any_fair_owner(task: Task) -> Owner | None:
    """None where no known algorithm guarantees the criterion, as under rules, and none has luck."""
    untimed = Task(task.instance, task.criterion, Clock())
    if not task.instance.ruled_by and (method := _ALWAYS_FAIR.get(task.criterion.name)):
        return method(untimed).owner
    picking = weighted_picking if task.instance.ruled_by else round_robin_single
    tries = (method(untimed).owner for method in (picking, bid_and_take, greedy_eqx))
    return cheapest_fair(task, *tries)


def cheapest_fair(task: Task, *owners: Owner | None) -> Owner | None:
    fair = [o for o in owners if o is not None and satisfies(task.instance, o, task.criterion)]
    return min(fair, key=lambda owner: scaled_cost(task.instance, owner), default=None)
