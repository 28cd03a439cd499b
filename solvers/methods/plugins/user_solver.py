"""A user's function as a solver. It takes an `Instance`, and returns the owner of each item."""

import copy
import inspect
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from chorebench.models.errors import InputError
from chorebench.models.objectives.catalogue import UTILITARIAN
from chorebench.models.objectives.objective import Objective
from chorebench.solvers.contract.solver import Guarantee, Solver, any_criterion
from chorebench.solvers.contract.task import Answer, Task
from chorebench.solvers.methods.plugins.calling import UserLoader
from chorebench.solvers.methods.plugins.user_code import code_and_name

# Under this name a decorated function carries fields of `Solver`, in a plain dictionary. That is
# pickled with the function, and so is part of the fingerprint of stored results.
DECLARATION = "chorebench_declaration"

# Chorebench gives each of these to a function that has a parameter of that name.
_SUPPLIED_KEYWORDS = ("fairness", "objective", "epsilon", "seed", "rng")


def user_solver(given: str | Callable[..., Any], folder: Path, keys: Collection[str]) -> Solver:
    """``keys`` names the parameters that the user will give it."""
    code, name = code_and_name(given, folder)
    call = _call_for(code.function, name, keys)
    undeclared = Solver(
        name,
        "a user's function",
        UserLoader(code, call, code.imports),
        any_criterion,
        honours=None,
        takes_epsilon="epsilon" in call.wanted,
        takes_seed="seed" in call.wanted or "rng" in call.wanted,
        follows=(Objective,) if "objective" in call.wanted else (),
        by_user=True,
    )
    solver = replace(undeclared, **getattr(code.function, DECLARATION, {}))
    if solver.guarantee == Guarantee("gap", None) and not solver.takes_epsilon:
        raise InputError(f"{name} promises a gap of epsilon, but has no parameter epsilon")
    return solver


@dataclass(frozen=True)
class _AlgorithmCall:
    """How one function is called."""

    wanted: tuple[str, ...] = ()  # These are the supplied keywords that it has parameters for.
    required: tuple[str, ...] = ()  # These are those of them that have no default.

    def __call__(self, function: Callable[..., Any], task: Task) -> Answer:
        keywords = self._supplied_for(task) | dict(task.params or {})
        # The function gets a copy, so that it cannot change what its answer is judged by.
        owner = function(copy.copy(task.instance), **keywords)
        if isinstance(owner, Iterator):
            owner = list(owner)  # A generator does its work only now, while the clock runs.
        return Answer(owner)

    def _supplied_for(self, task: Task) -> dict[str, Any]:
        keywords: dict[str, Any] = {}
        if "fairness" in self.wanted:
            keywords["fairness"] = task.criterion.name
        # Under the default objective, a parameter keeps its own default.
        to_be_told = self.required if task.objective_name == UTILITARIAN.name else self.wanted
        if "objective" in to_be_told:
            keywords["objective"] = task.objective_name
        if "epsilon" in self.wanted:
            keywords["epsilon"] = task.epsilon
        # If the task has no seed, a parameter keeps its own default, or else gets the seed 0.
        to_be_seeded = self.required if task.seed is None else self.wanted
        if "seed" in to_be_seeded:
            keywords["seed"] = task.seed or 0
        if "rng" in to_be_seeded:
            from numpy.random import default_rng

            keywords["rng"] = default_rng(task.seed or 0)
        return keywords


def _call_for(function: Callable[..., Any], name: str, keys: Collection[str]) -> _AlgorithmCall:
    """A function that could not be called with its arguments is refused now."""
    if "fairness" in keys:
        raise InputError(f"{name}: fairness is no parameter; chorebench supplies it")
    try:
        signature = inspect.signature(function)
    except ValueError:  # A compiled function may have no signature.
        return _AlgorithmCall()
    parameters = signature.parameters
    wanted = tuple(key for key in parameters if key in _SUPPLIED_KEYWORDS)
    if "objective" in keys:  # It is then a parameter of her own.
        wanted = tuple(key for key in wanted if key != "objective")
    required = tuple(key for key in wanted if parameters[key].default is inspect.Parameter.empty)
    try:
        signature.bind(None, **dict.fromkeys([*wanted, *keys]))
    except TypeError as error:
        raise InputError(
            f"{name} must take an instance, and may take fairness and epsilon, a seed or rng, "
            f"the objective, and the parameters that it is given: {error}"
        ) from None
    return _AlgorithmCall(wanted, required)
