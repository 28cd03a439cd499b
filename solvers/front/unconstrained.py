"""The best sum that the rules allow, fair or not: what the cost of fairness is measured from."""

import math
from fractions import Fraction

from chorebench.models.allocation import loss, require_kind
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.objective import SumOfLoads
from chorebench.models.obstacles import NO_ALLOCATION, obstacle
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.methods.branch_and_price.unconstrained import search_allowed


def least_loss(instance: Instance, clock: Clock | None = None) -> Fraction | None:
    """The least social cost, or minus the most welfare; None if the rules allow no allocation.

    Raises `OutOfTime`.
    """
    clock = clock or Clock()
    owner, has_ended = search_allowed(SumOfLoads(instance), clock, math.inf)
    if not has_ended:
        raise KeyboardInterrupt if clock.limit == math.inf else OutOfTime
    return None if owner is None else loss(instance, owner)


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
