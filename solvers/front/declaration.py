"""The decorator `algorithm`, by which a user declares what her function is for and promises."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial, update_wrapper
from typing import Any, TypeVar, cast

from chorebench.models.errors import InputError, look_up
from chorebench.models.kinds import KINDS
from chorebench.models.numbers import as_fraction
from chorebench.models.objectives.catalogue import objective_named
from chorebench.models.rules import RULES
from chorebench.solvers.contract.solver import Guarantee, Named
from chorebench.solvers.front.fairness import find_criterion
from chorebench.solvers.methods.plugins.user_solver import DECLARATION

Function = TypeVar("Function", bound=Callable[..., Any])


def algorithm(
    fairness: str | Sequence[str] | None = None,
    *,
    max_social_cost: object = None,
    max_gap: object = None,
    agents: int | None = None,
    name: str | None = None,
    honours: Sequence[str] | None = None,
    kind: str | Sequence[str] = "chores",
    min_welfare: object = None,
    objective: str | None = None,
) -> Callable[[Function], Function]:
    """A decorator that says what your function is for and what it promises, so that it is checked.

    Without it, a function is run on chores under every criterion and rule, with no guarantee.
    One function may be decorated several times, under different names.

    Args:
        fairness: The criterion that it meets, or a list of them.
        max_social_cost: Its guarantee, as the most that its answer costs.
        max_gap: Its guarantee, as the most that its answer is worse than the best fair one.
            It may be `"epsilon"`, for a function with a parameter of that name.
        agents: The only number of agents that it is for.
        name: What the tables call it.
        honours: The only rules that it obeys. It is skipped on an instance with any other.
        kind: `"chores"`, `"goods"`, or a list of both. It is skipped on any other.
        min_welfare: Its guarantee for goods, as the least welfare of its answer.
        objective: The built-in objective that `max_gap` is measured by. By default, the sum.

    Returns:
        A decorator, which leaves the function callable as it was.

    Raises:
        InputError: If both guarantees are given, or a criterion or rule is unknown.

    Examples:
        >>> @cb.algorithm("ef1", agents=2)
        ... def all_to_the_first(instance):
        ...     return [0] * instance.m
        >>> cb.solve([[1, 2], [2, 1]], "ef1", all_to_the_first).status
        'invalid'
    """
    if callable(fairness):
        return fairness  # The decorator was used with no brackets, and so declares nothing.
    if max_gap is not None and max_social_cost is not None:
        raise InputError("declare max_social_cost or max_gap, not both")
    if max_gap is not None and min_welfare is not None:
        raise InputError("declare min_welfare or max_gap, not both")
    kinds = tuple(look_up("kind", each, KINDS).name for each in _one_or_more(kind))
    if min_welfare is not None and "goods" not in kinds:
        raise InputError('min_welfare is a guarantee for goods; declare kind="goods" too')
    if max_social_cost is not None and "chores" not in kinds:
        raise InputError("max_social_cost is a guarantee for chores; for goods, use min_welfare")

    declared: dict[str, Any] = {"agents": agents, "kinds": kinds}
    if name:
        declared["name"] = name
    if fairness is not None:
        declared["implements"] = Named(tuple(map(_criterion_name, _one_or_more(fairness))))
    if honours is not None:
        declared["honours"] = tuple(map(_rule_name, _one_or_more(honours)))
    if objective is not None:
        named = objective_named(objective)
        if not named.is_the_sum and max_gap is None:
            raise InputError(f"a guarantee for the objective {named.name} is declared by max_gap")
        if not named.is_the_sum:
            declared["guarantees_are_for"] = named.name
    declared |= _guarantees(max_social_cost, min_welfare, max_gap)
    return partial(_with_declaration, declared)


def _one_or_more(given: str | Sequence[str]) -> Sequence[str]:
    return [given] if isinstance(given, str) else given


def _criterion_name(given: str) -> str:
    """A user's own criterion keeps its name. Its file is not loaded here."""
    is_users_own = ":" in str(given)
    return given if is_users_own else find_criterion(given).name


def _rule_name(given: str) -> str:
    return look_up("rule", given, {rule: rule for rule in RULES})


def _guarantees(
    max_social_cost: object, min_welfare: object, max_gap: object
) -> dict[str, Guarantee]:
    """The promises that were made, each under the field of `Solver` that holds it."""
    guarantees = {}
    if max_social_cost is not None:
        bound = as_fraction(max_social_cost, "max_social_cost")
        guarantees["guarantee"] = Guarantee("social_cost", bound)
    if min_welfare is not None:
        guarantees["for_goods"] = Guarantee("welfare", as_fraction(min_welfare, "min_welfare"))
    if max_gap == "epsilon":
        guarantees["guarantee"] = Guarantee("gap", None)
    elif max_gap is not None:
        guarantees["guarantee"] = Guarantee("gap", as_fraction(max_gap, "max_gap"))
    return guarantees


def _with_declaration(declared: dict[str, Any], function: Function) -> Function:
    """The function itself, or a twin if it takes no attribute or has been declared before."""
    takes_attributes = hasattr(function, "__dict__") and not inspect.ismethod(function)
    if not takes_attributes or DECLARATION in vars(function):
        twin = update_wrapper(partial(function), function)
        function = cast(Function, twin)
    setattr(function, DECLARATION, declared)
    return function
