"""A user's family: ``f(rng, agents, items, **params)`` returns costs, or an instance."""

import copy
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

from chorebench.models.errors import InputError, located
from chorebench.models.instance import Instance
from chorebench.solvers.methods.plugins.user_code import UserCode, code_and_name


class OwnFamily(NamedTuple):
    name: str
    code: UserCode

    def draw(self, n: int, m: int, seed: int, params: Mapping[str, Any], name: str) -> Instance:
        import numpy as np

        rng = np.random.default_rng([seed % 2**64, n, m])
        with located(name):
            try:
                with self.code.imports(), redirect_stdout(sys.stderr):
                    rows = self.code.function(rng, n, m, **params)
            except (Exception, SystemExit) as error:
                raise InputError(f"{type(error).__name__}: {error}") from None
            instance = copy.copy(rows) if isinstance(rows, Instance) else Instance(rows, name=name)
            instance.name, instance.family = name, self.name
            instance.seed, instance.params = seed, dict(params)
            if (instance.n, instance.m) != (n, m):
                raise InputError(f"it returned {instance.n} rows of {instance.m}, not {n} of {m}")
        return instance


FamilyLike = str | Callable[..., Any] | OwnFamily


def loaded_family(family: FamilyLike, folder: Path = Path()) -> str | OwnFamily:
    """A built-in name stays as it is."""
    if isinstance(family, OwnFamily):
        return family
    if not callable(family) and ":" not in str(family):
        return family
    code, name = code_and_name(family, folder)
    _ = code.function  # A fault in its file shows now.
    return OwnFamily(name, code)
