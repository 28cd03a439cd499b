"""A user's function as a value: it can be sent to another machine, and it has a fingerprint."""

import importlib
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from chorebench.models.errors import InputError, unknown
from chorebench.solvers.contract.solver import fingerprint_of
from chorebench.solvers.methods.plugins.user_imports import OwnImports
from chorebench.solvers.methods.plugins.user_modules import (
    OwnModules,
    installed_contents,
    is_a_library_outside,
    is_installed,
)

# A file can always be imported with this before its name, even one that is called random.py.
_PRIVATE_PREFIX = "_chorebench_user_"


@dataclass(frozen=True)
class NamedCode:
    """A function that is named by its file or module. The user's own modules travel with it."""

    module: str
    attribute: str
    own_modules: OwnModules
    fingerprint: str

    @cached_property
    def function(self) -> Callable[..., Any]:
        """Call it inside `imports`, where it finds the modules beside it."""
        module = self._imported()
        function = getattr(module, self.attribute, None)
        if not callable(function):
            names = [name for name, value in vars(module).items() if callable(value)]
            raise InputError(f"{self._place}: {unknown('function', self.attribute, names)}")
        return function

    def imports(self) -> AbstractContextManager[None]:
        return self._imports

    @cached_property
    def _imports(self) -> OwnImports:
        return OwnImports(self.own_modules)

    @property
    def _place(self) -> str:
        source = self.own_modules.sources.get(self.module)
        return self.module if source is None else source.path

    def _imported(self) -> ModuleType:
        try:
            with redirect_stdout(sys.stderr), self.imports():
                return importlib.import_module(self.module)
        except (Exception, SystemExit) as error:
            place = _with_last_line(self._place, error)
            raise InputError(f"{place}: {type(error).__name__}: {error}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        """What has been imported stays behind, and each process imports it for itself."""
        return NamedCode, (self.module, self.attribute, self.own_modules, self.fingerprint)


@dataclass(frozen=True)
class LiveCode:
    """A callable of this process. It is pickled by value, with what it uses of its own folder."""

    function: Callable[..., Any]

    @cached_property
    def fingerprint(self) -> str:
        from chorebench.solvers.methods.plugins import pickling

        contents = pickling.contents_of(self.function)
        if is_installed(pickling.home_of(self.function)):
            contents += installed_contents(self.function.__module__)
        return fingerprint_of(*contents)

    def imports(self) -> AbstractContextManager[None]:
        """The function imports just as its caller does."""
        return nullcontext()

    def __reduce__(self) -> tuple[Any, ...]:
        from chorebench.solvers.methods.plugins import pickling

        return _unpickled, (pickling.pickled(self.function),)


UserCode = NamedCode | LiveCode


def code_and_name(given: str | Callable[..., Any], folder: Path) -> tuple[UserCode, str]:
    if isinstance(given, str):
        return named_code(given, folder), given
    return LiveCode(given), getattr(given, "__name__", type(given).__name__)


def named_code(name: str, folder: Path) -> NamedCode:
    """``file.py:function`` or ``package.module:function``, looked for in the folder first."""
    place, _, attribute = name.rpartition(":")
    if place.endswith(".py"):
        path = (folder / Path(place).expanduser()).absolute()
        if not path.is_file():
            raise InputError(f"{place}: there is no such file")
        return _function_of_file(path, attribute)
    if not all(part.isidentifier() for part in place.split(".")):
        raise InputError(f"{name}: write file.py:function or package.module:function")
    return _function_of_module(place, attribute, folder.absolute())


def _function_of_file(path: Path, attribute: str) -> NamedCode:
    private_name = _PRIVATE_PREFIX + path.stem.replace(".", "_")
    own_modules = OwnModules(path.parent)
    own_modules.add_file(private_name, path)
    fingerprint = fingerprint_of(attribute.encode(), *own_modules.contents())
    if not _can_have_its_own_name(path, own_modules):
        return NamedCode(private_name, attribute, own_modules, fingerprint)
    own_modules.sources[path.stem] = own_modules.sources[private_name]
    return NamedCode(path.stem, attribute, own_modules, fingerprint)


def _can_have_its_own_name(path: Path, own_modules: OwnModules) -> bool:
    """Whether ``import NAME`` may lead to this file, as it does in the user's other scripts."""
    name = path.stem
    if "." in name or name.startswith("__") or is_a_library_outside(path.parent, name):
        return False
    # The file may import a package or a compiled module that has the same name.
    namesake = own_modules.compiled.get(name) or own_modules.sources.get(name)
    return namesake is None or namesake.path == str(path)


def _function_of_module(module: str, attribute: str, folder: Path) -> NamedCode:
    own_modules = OwnModules(folder)
    own_modules.add_top_level(module.partition(".")[0])
    contents = own_modules.contents() or installed_contents(module)
    return NamedCode(module, attribute, own_modules, fingerprint_of(attribute.encode(), *contents))


def _with_last_line(file: str, error: BaseException) -> str:
    """The file's name, with the last of its lines that the error came through."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file]
    return f"{file}, line {lines[-1]}" if lines else file


def _unpickled(content: bytes) -> LiveCode:
    return LiveCode(pickle.loads(content))
