"""A user's measure, ``f(instance, owner)``, in the form of a solver. See `solvers.measures`."""

import copy
from collections.abc import Callable
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from chorebench.models.kinds import KINDS
from chorebench.solvers.measures import measured
from chorebench.solvers.plugins.calling import UserLoader
from chorebench.solvers.plugins.user_code import code_and_name
from chorebench.solvers.solver import Solver, any_criterion
from chorebench.solvers.task import Answer, Task


def user_measure(given: str | Callable[..., Any], folder: Path) -> Solver:
    code, name = code_and_name(given, folder)
    load = UserLoader(code, _measure, code.imports)
    load()
    return Solver(
        name,
        "a user's measure",
        load,
        any_criterion,
        honours=None,
        kinds=tuple(KINDS),
        by_user=True,
        solves=False,
    )


def _measure(function: Callable[..., Any], task: Task) -> Answer:
    return measured(task, lambda owner: _plain(function(copy.copy(task.instance), owner)))


def _plain(value: Any) -> Any:
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if not isinstance(value, (Real, Decimal)):
        raise TypeError(f"a measure returns a number or a truth value, not {type(value).__name__}")
    return value if isinstance(value, Integral) else float(value)
