"""Which functions, classes and modules are the user's own, and so are followed."""

import sys
from types import FunctionType, ModuleType
from typing import Any

from chorebench.solvers.methods.plugins.user_modules import is_installed


class Ownership:
    """The user's code is the package of her function, and all code that is not installed."""

    def __init__(self, function: Any) -> None:
        self._package = _package_of(getattr(function, "func", function))
        self._verdicts: dict[str, bool] = {}

    def is_own(self, thing: Any) -> bool:
        package = _package_of(thing)
        if package not in self._verdicts:
            self._verdicts[package] = self._is_own_package(package)
        return self._verdicts[package]

    def _is_own_package(self, package: str) -> bool:
        if package in sys.stdlib_module_names or package == "chorebench":
            return False
        if package == self._package:
            return True
        module = sys.modules.get(package)
        return not is_installed(module)


def _package_of(thing: Any) -> str:
    if isinstance(thing, FunctionType):
        # A decorator may have changed a function's `__module__`, but not its globals.
        module = thing.__globals__.get("__name__")
    elif isinstance(thing, ModuleType):
        module = thing.__name__
    else:
        module = getattr(thing, "__module__", None)
    return str(module or "builtins").partition(".")[0]
