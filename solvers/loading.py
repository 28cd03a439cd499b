"""Built-in solvers are imported on first use, and know the source that they are made of."""

import importlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from chorebench.solvers.solver import Loader, Method, fingerprint_of
from chorebench.solvers.task import Answer


@dataclass(frozen=True)
class BuiltIn:
    location: str  # module:function, within chorebench.solvers
    pick: str | None = None

    def __call__(self) -> Method:
        function = _imported(self.location)
        return function if self.pick is None else partial(function, pick=self.pick)

    def compile(self) -> None:
        for entry in _kernels(self.location):
            entry.compile()

    def fingerprint(self) -> str:
        pending, sources = [f"chorebench.solvers.{self.location.partition(':')[0]}"], {}
        while pending:
            if (module := pending.pop()) not in sources:
                sources[module], imported = _source(module)
                pending += imported
        return fingerprint_of(repr(self).encode(), *(sources[name] for name in sorted(sources)))


@dataclass(frozen=True)
class Polished:
    base: Loader

    def __call__(self) -> Method:
        return partial(_imported(_POLISH.location), method=self.base())

    def compile(self) -> None:
        self.base.compile()
        _POLISH.compile()

    def fingerprint(self) -> str:
        return f"{self.base.fingerprint()}+{_POLISH.fingerprint()}"


_POLISH = BuiltIn("local.polish:run_and_polish")


def _module(location: str) -> ModuleType:
    return importlib.import_module(f"chorebench.solvers.{location.partition(':')[0]}")


def _kernels(location: str) -> tuple[Any, ...]:
    """The entry points that the solver's module says it may call."""
    return getattr(_module(location), "KERNELS", ())


@cache
def _imported(location: str) -> Callable[..., Answer]:
    for entry in _kernels(location):
        entry.load_if_cached()
    return getattr(_module(location), location.partition(":")[2])


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A module's text, and the names that it imports from this package."""
    _, layer, *rest = module.split(".")
    folder = Path(importlib.import_module(f"chorebench.{layer}").__path__[0])
    path = folder.joinpath(*rest).with_suffix(".py")
    text = path.read_text(encoding="utf-8") if rest and path.is_file() else ""
    # "from a import b" may name a module a.b. Parsing every file would take half a second.
    imports = re.findall(r"from (chorebench\.\S+) import (.*)", text)
    names = [f"{home}.{word}" for home, words in imports for word in re.findall(r"\w+", words)]
    return text.encode(), [*dict(imports), *names]
