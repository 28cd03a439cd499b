"""A user's objective, ``f(instance, owner)``, which returns a number."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from chorebench.models.allocation import Owner
from chorebench.models.errors import InputError, quoted
from chorebench.models.instance import Instance
from chorebench.models.numbers import as_fraction
from chorebench.models.objectives.catalogue import OBJECTIVES, NamedObjective
from chorebench.models.objectives.own import MAX_ENTRY, FunctionValue
from chorebench.solvers.methods.plugins.calling import judged_by
from chorebench.solvers.methods.plugins.user_code import UserCode, code_and_name


@dataclass(frozen=True)
class UserValue:
    """The user's function, with an exact result. Whatever goes wrong in it is bad input."""

    name: str
    code: UserCode = field(hash=False)

    def __call__(self, instance: Instance, owner: Owner) -> Fraction:
        who = f"the objective {self.name}"
        returned = judged_by(self.code, who, instance, owner)
        if isinstance(returned, str) or returned is None:
            raise InputError(f"{who} must return a number, not {quoted(returned)}")
        value = as_fraction(returned, f"{who}, on {quoted(owner)}")
        if abs(value) > MAX_ENTRY:
            raise InputError(f"{who}, on {quoted(owner)}: its value is past the limit of 1e150")
        return value


def user_objective(given: str | Callable[..., Any], folder: Path) -> NamedObjective:
    code, name = code_and_name(given, folder)
    if name.lower() in OBJECTIVES:
        raise InputError(f"{name} is the name of a built-in objective; rename the function")
    _ = code.function  # A fault in its file shows now, before any job has run.
    return NamedObjective(
        name,
        "a user's function",
        FunctionValue,
        arguments=(UserValue(name, code),),
        fingerprint=code.fingerprint,
    )
