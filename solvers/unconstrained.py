"""The best allocation that the rules allow, fair or not.

It is a transportation problem, unless there are groups. Those make it NP-hard in general.
"""

import math
from fractions import Fraction

from chorebench.models.allocation import Owner, loss, require_kind
from chorebench.models.criteria import CRITERIA
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.obstacles import failing_count, obstacle
from chorebench.models.transport import cheapest_transport
from chorebench.solvers.clock import Clock, OutOfTime, paused
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import Task

START_WORK = 1e10  # after which a local search starts from any allowed allocation
MAX_KEPT = 8
_known: dict[Instance, Owner | None] = {}


def _searched(instance: Instance, clock: Clock, work: float) -> tuple[Owner | None, bool]:
    """The best that was found, and whether the search has ended."""
    if instance.ruled_by and failing_count(instance):
        return None, True
    try:
        owner = cheapest_transport(instance, clock.check).owner
    except OutOfTime:
        return None, False
    if owner is None or not (instance.ruled_by and any(instance.quotas.breaches(owner))):
        return owner, True
    if clock.expired() and instance not in _known:
        return None, False
    if instance not in _known:
        with paused():
            from chorebench.solvers.branch_and_price.pairs import Pairs
            from chorebench.solvers.branch_and_price.tree import Tree
        standing = Standing(Task(instance, CRITERIA["none"], clock))
        (tree := Tree(standing, Pairs(standing.task.problem, clock))).advance(work)
        if not tree.ended:
            return standing.owner, False
        if len(_known) == MAX_KEPT:
            _known.clear()
        _known[instance] = standing.owner
    return _known[instance], True


def best_allowed(instance: Instance, clock: Clock | None = None) -> Owner | None:
    """None if the rules allow none. Raises `OutOfTime`."""
    owner, ended = _searched(instance, clock := clock or Clock(), math.inf)
    if not ended:
        raise KeyboardInterrupt if clock.limit == math.inf else OutOfTime
    return owner


def an_allowed_owner(task: Task) -> Owner | None:
    """The best, unless that is hard to find."""
    return _searched(task.instance, task.clock, START_WORK)[0]


def least_loss(instance: Instance, clock: Clock | None = None) -> Fraction | None:
    """The least social cost, or minus the most welfare. Raises `OutOfTime`."""
    owner = best_allowed(instance, clock)
    return None if owner is None else loss(instance, owner)


def _least_or_error(instance: Instance) -> Fraction:
    if (least := least_loss(instance)) is None:
        raise InputError(
            f"{instance.name}: {obstacle(instance) or 'the rules allow no allocation'}"
        )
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
