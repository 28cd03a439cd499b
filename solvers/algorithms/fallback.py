"""A fair allocation from the polynomial algorithms, for exact solvers to start from or end on."""

from chorebench.models.allocation import Owner, scaled_cost
from chorebench.models.criteria import Removal, Yardstick, satisfies
from chorebench.solvers.algorithms.algorithm1 import algorithm1
from chorebench.solvers.algorithms.greedy import bid_and_take, greedy_eqx
from chorebench.solvers.algorithms.round_robin import round_robin_single
from chorebench.solvers.task import Clock, Task


def any_fair_owner(task: Task) -> Owner | None:
    """None only for EFX, which no known algorithm guarantees."""
    yardstick, up_to_one = task.criterion.yardstick, task.criterion.removal is Removal.COSTLIEST
    untimed = Task(task.instance, task.criterion, Clock())
    if yardstick is Yardstick.EQUITY:
        return (algorithm1 if up_to_one else greedy_eqx)(untimed).owner
    if yardstick is Yardstick.SHARE:
        return bid_and_take(untimed).owner
    if up_to_one:
        return round_robin_single(untimed).owner
    tries = (method(untimed).owner for method in (round_robin_single, bid_and_take, greedy_eqx))
    return cheapest_fair(task, *tries)


def cheapest_fair(task: Task, *owners: Owner | None) -> Owner | None:
    fair = [o for o in owners if o is not None and satisfies(task.instance, o, task.criterion)]
    return min(fair, key=lambda owner: scaled_cost(task.instance, owner), default=None)
