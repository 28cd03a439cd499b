"""A user's function as a solver. It takes an `Instance`, and returns the owner of each item."""

import copy
import inspect
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

from chorebench.models.errors import InputError, look_up
from chorebench.models.kinds import KINDS
from chorebench.models.numbers import as_fraction
from chorebench.models.rules import RULES
from chorebench.solvers.fairness import find_criterion
from chorebench.solvers.plugins.calling import UserLoader
from chorebench.solvers.plugins.user_code import code_and_name
from chorebench.solvers.solver import Guarantee, Named, Solver, any_criterion
from chorebench.solvers.task import Answer, Task

Function = TypeVar("Function", bound=Callable[..., Any])
_DECLARATION = "chorebench_declaration"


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
        return fairness  # used with no brackets, it declares nothing
    if max_gap is not None and (max_social_cost is not None or min_welfare is not None):
        other = "min_welfare" if max_social_cost is None else "max_social_cost"
        raise InputError(f"declare {other} or max_gap, not both")
    kinds = tuple(
        look_up("kind", k, KINDS).name for k in ([kind] if isinstance(kind, str) else kind)
    )
    if min_welfare is not None and "goods" not in kinds:
        raise InputError('min_welfare is a guarantee for goods; declare kind="goods" too')
    if max_social_cost is not None and "chores" not in kinds:
        raise InputError("max_social_cost is a guarantee for chores; for goods, use min_welfare")
    declared: dict[str, Any] = {"agents": agents, "kinds": kinds} | ({"name": name} if name else {})
    if fairness is not None:
        names = [fairness] if isinstance(fairness, str) else fairness
        declared["implements"] = Named(
            tuple(n if ":" in str(n) else find_criterion(n).name for n in names)
        )
    if honours is not None:
        rules = [honours] if isinstance(honours, str) else honours
        declared["honours"] = tuple(look_up("rule", each, {r: r for r in RULES}) for each in rules)
    if max_social_cost is not None:
        bound = as_fraction(max_social_cost, "max_social_cost")
        declared["guarantee"] = Guarantee("social_cost", bound)
    if min_welfare is not None:
        declared["for_goods"] = Guarantee("welfare", as_fraction(min_welfare, "min_welfare"))
    if max_gap is not None:
        within = None if max_gap == "epsilon" else as_fraction(max_gap, "max_gap")
        declared["guarantee"] = Guarantee("gap", within)

    def declare(function: Function) -> Function:
        can_carry = hasattr(function, "__dict__") and not inspect.ismethod(function)
        if can_carry and _DECLARATION not in vars(function):
            setattr(function, _DECLARATION, declared)
            return function
        twin = update_wrapper(partial(function), function)  # the first declaration must stand
        setattr(twin, _DECLARATION, declared)
        return cast(Function, twin)

    return declare


def user_solver(given: str | Callable[..., Any], folder: Path, keys: Collection[str]) -> Solver:
    """``keys`` names the parameters that it will be given."""
    code, name = code_and_name(given, folder)
    declared: dict[str, Any] = {"name": name, "implements": any_criterion, "honours": None}
    declared |= getattr(code.function, _DECLARATION, {})
    wanted = _wanted_keywords(code.function, name, keys)
    if declared.get("guarantee") == Guarantee("gap", None) and "epsilon" not in wanted:
        raise InputError(f"{name} promises a gap of epsilon, but has no parameter epsilon")
    return Solver(
        description="a user's function",
        load=UserLoader(code, partial(_allocate, wanted), code.imports),
        takes_epsilon="epsilon" in wanted,
        takes_seed="seed" in wanted or "rng" in wanted,
        by_user=True,
        **declared,
    )


def _wanted_keywords(
    function: Callable[..., Any], name: str, keys: Collection[str]
) -> dict[str, bool]:
    """Those that chorebench supplies, and whether each has a default."""
    if "fairness" in keys:
        raise InputError(f"{name}: fairness is no parameter; chorebench supplies it")
    try:
        signature = inspect.signature(function)
    except ValueError:
        return {}
    wanted = {
        key: parameter.default is not parameter.empty
        for key, parameter in signature.parameters.items()
        if key in ("fairness", "epsilon", "seed", "rng")
    }
    try:
        signature.bind(None, **dict.fromkeys([*wanted, *keys]))
    except TypeError as error:
        raise InputError(
            f"{name} must take an instance, and may take fairness and epsilon, a seed or rng, "
            f"and the parameters that it is given: {error}"
        ) from None
    return wanted


def _allocate(wanted: dict[str, bool], function: Callable[..., Any], task: Task) -> Answer:
    offered: dict[str, Any] = {"fairness": task.criterion.name, "epsilon": task.epsilon}
    if task.seed is not None or not wanted.get("seed", True):
        offered["seed"] = task.seed or 0
    if "rng" in wanted and (task.seed is not None or not wanted["rng"]):
        from numpy.random import default_rng

        offered["rng"] = default_rng(task.seed or 0)
    keywords = {key: offered[key] for key in wanted if key in offered} | dict(task.params or {})
    # A copy, so that the function cannot change what its answer is judged by.
    owner = function(copy.copy(task.instance), **keywords)
    return Answer(list(owner) if isinstance(owner, Iterator) else owner)
