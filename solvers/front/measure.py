"""Any objective or criterion, as a measure of one allocation."""

from typing import Any

from chorebench.models.allocation import Owner, checked_owner
from chorebench.models.errors import InputError, unknown
from chorebench.models.instance import Instance
from chorebench.models.objectives.catalogue import OBJECTIVES
from chorebench.models.objectives.objective import Value
from chorebench.solvers.front.fairness import BUILT_IN_CRITERIA, built_in_criterion, is_fair
from chorebench.solvers.front.objectives import find_objective


def measure(instance: Instance, owner: Owner, name: Any) -> Value | bool:
    """An allocation's value by an objective, or whether it meets a criterion.

    There is no time limit, and maximin shares or `po` can take long on a large instance.

    Args:
        instance: The agents, the items and their costs or values.
        owner: The index of each item's agent, counting from 0.
        name: An objective such as `"envy"` or `"efx-ratio"`, or your own table or function; or a
            built-in criterion such as `"2/3-efx"` or `"ef1+po"`.

    Returns:
        For an objective its value, which is exact unless it is infinite or the Nash welfare. For a
        criterion, True or False.

    Raises:
        InputError: If the allocation is incomplete, the name is unknown, or the objective is not
            defined for this instance.

    Examples:
        >>> flat = cb.Instance([[1, 1, 2, 6], [2, 3, 4, 1]])
        >>> cb.measure(flat, [0, 0, 0, 0], "envy"), cb.measure(flat, [0, 0, 0, 1], "ef1+po")
        (Fraction(1, 1), True)
    """
    owner = checked_owner(instance, owner)
    if not isinstance(name, str) or ":" in name or name.lower() in OBJECTIVES:
        return find_objective(name).on(instance).value(owner)
    try:
        criterion = built_in_criterion(name)
    except InputError:
        raise InputError(unknown("measure", name, [*OBJECTIVES, *BUILT_IN_CRITERIA])) from None
    return is_fair(instance, owner, criterion)
