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
        """One instance, with the given name and its labels."""
        with located(name):
            drawn = self._call(n, m, seed, params)
            is_instance = isinstance(drawn, Instance)
            instance = copy.copy(drawn) if is_instance else Instance(drawn, name=name)
            if (instance.n, instance.m) != (n, m):
                raise InputError(f"it returned {instance.n} rows of {instance.m}, not {n} of {m}")
        instance.name = name
        instance.family = self.name
        instance.seed = seed
        instance.params = dict(params)
        return instance

    def _call(self, n: int, m: int, seed: int, params: Mapping[str, Any]) -> Any:
        import numpy as np

        rng = np.random.default_rng([seed % 2**64, n, m])  # numpy takes no negative seed.
        try:
            with self.code.imports(), redirect_stdout(sys.stderr):
                return self.code.function(rng, n, m, **params)
        except (Exception, SystemExit) as error:
            raise InputError(f"{type(error).__name__}: {error}") from None


FamilyLike = str | Callable[..., Any] | OwnFamily


def loaded_family(family: FamilyLike, folder: Path = Path()) -> str | OwnFamily:
    """The user's family with its code loaded, or else the name of a built-in one."""
    if isinstance(family, OwnFamily):
        return family
    if not callable(family) and ":" not in str(family):
        return family
    code, name = code_and_name(family, folder)
    _ = code.function  # A fault in its file shows now.
    return OwnFamily(name, code)
