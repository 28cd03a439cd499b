"""The best value that the rules allow, fair or not: what the cost of fairness is measured from."""

import math
from fractions import Fraction

from chorebench.models.allocation import loss, require_kind
from chorebench.models.criteria import NO_CRITERION
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.objectives.catalogue import UTILITARIAN, NamedObjective
from chorebench.models.objectives.linear import SumOfLoads
from chorebench.models.obstacles import NO_ALLOCATION, obstacle
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.contract.task import EXACT
from chorebench.solvers.front.solve import solve
from chorebench.solvers.methods.branch_and_price.unconstrained import search_allowed


def least_loss(
    instance: Instance, clock: Clock | None = None, objective: NamedObjective = UTILITARIAN
) -> Fraction | None:
    """The best value, with a minus if more is better; None if the rules allow no allocation.

    Raises `OutOfTime`.
    """
    clock = clock or Clock()
    if not objective.is_the_sum:
        return _by_solving(instance, clock, objective)
    owner, has_ended = search_allowed(SumOfLoads(instance), clock, math.inf)
    if not has_ended:
        raise KeyboardInterrupt if clock.limit == math.inf else OutOfTime
    return None if owner is None else loss(instance, owner)


def _by_solving(instance: Instance, clock: Clock, objective: NamedObjective) -> Fraction | None:
    result = solve(instance, NO_CRITERION, time_limit=clock.remaining(), objective=objective)
    if result.interrupted:
        clock.interrupt()
    if result.status not in EXACT:
        raise KeyboardInterrupt if clock.limit == math.inf else OutOfTime
    return result.loss


def _least_or_error(instance: Instance) -> Fraction:
    least = least_loss(instance)
    if least is None:
        raise InputError(f"{instance.name}: {obstacle(instance) or NO_ALLOCATION}")
    return least


def unconstrained_cost(instance: Instance) -> Fraction:
    """The least social cost that the rules allow, fair or not.

    Args:
        instance: The agents, the chores and their costs.

    Returns:
        The exact cost.

    Raises:
        InputError: If the rules allow no allocation, or the instance has goods.

    Examples:
        >>> flat = cb.Instance([[1, 1, 2, 6], [2, 3, 4, 1]])
        >>> cb.unconstrained_cost(flat)
        Fraction(1, 2)
    """
    require_kind(instance, "chores", "unconstrained_welfare")
    return _least_or_error(instance)


def unconstrained_welfare(instance: Instance) -> Fraction:
    """The most welfare that the rules allow, fair or not.

    Args:
        instance: The agents, the goods and their values.

    Returns:
        The exact welfare.

    Raises:
        InputError: If the rules allow no allocation, or the instance has chores.

    Examples:
        >>> cb.unconstrained_welfare(cb.Instance([[9, 1], [2, 8]], kind="goods"))
        Fraction(17, 10)
    """
    require_kind(instance, "goods", "unconstrained_cost")
    return -_least_or_error(instance)
