"""A callable of this process as bytes: to send it to a worker, or to take its fingerprint."""

import io
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from chorebench.models.errors import InputError
from chorebench.solvers.methods.plugins.digests import digest_at
from chorebench.solvers.methods.plugins.user_modules import is_installed

_RANDOM_CLASS_NAME = re.compile("[0-9a-f]{32}")


def pickled(function: Callable[..., Any]) -> bytes:
    """The function by value, with what it uses of its own folder."""
    with _pickling_by_value(function):
        return cloudpickle.dumps(function)


def contents_of(function: Callable[..., Any]) -> list[bytes]:
    """What the function's fingerprint is made of. It is the same in every process."""
    compiled_files: set[str] = set()
    with _pickling_by_value(function):
        content = _steady_pickle(function, compiled_files)
    digests = [digest_at(Path(file)).encode() for file in sorted(compiled_files)]
    return [content, *digests]


@contextmanager
def _pickling_by_value(function: Callable[..., Any]) -> Iterator[None]:
    own_modules = _modules_beside(function)
    for module in own_modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    except Exception as error:
        raise InputError(f"{function!r} cannot be sent to a worker process: {error}") from None
    finally:
        for module in own_modules:
            cloudpickle.unregister_pickle_by_value(module)


def _modules_beside(function: Callable[..., Any]) -> list[ModuleType]:
    """The user's own modules in the function's folder. A notebook's folder is the current one."""
    home_file = _file_of(home_of(function)) or "notebook"
    folder = Path(home_file).absolute().parent
    modules = []
    for name, module in list(sys.modules.items()):
        file = Path(_file_of(module))
        if name.startswith(("chorebench", "__")) or file.suffix != ".py":
            continue
        if file.is_relative_to(folder) and name == module.__name__ and not is_installed(module):
            modules.append(module)
    return modules


def home_of(value: object) -> ModuleType | None:
    """The module in which a function or class was defined."""
    name = getattr(value, "__module__", None)
    return sys.modules.get(name) if isinstance(name, str) else None


def _file_of(module: object) -> str:
    """Asking a lazy module for an attribute could import it, so only its dictionary is read."""
    return getattr(module, "__dict__", {}).get("__file__") or ""


def _steady_pickle(value: Any, compiled_files: set[str]) -> bytes:
    stream = io.BytesIO()
    _SteadyPickler(stream, compiled_files).dump(value)
    return stream.getvalue()


class _SteadyPickler(cloudpickle.Pickler):
    """It leaves out what differs between processes, so its pickles are only good for digests.

    A pickle holds no more of a compiled module than its name. So the files of the user's own
    compiled modules are added to ``compiled_files``.
    """

    def __init__(self, stream: io.BytesIO, compiled_files: set[str]) -> None:
        super().__init__(stream)
        self._compiled_files = compiled_files

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            # File names and line numbers are left out, as those of a notebook keep changing.
            return tuple, ((value.co_code, value.co_consts, value.co_names, value.co_varnames),)
        self._note_if_compiled(value)
        reduced = super().reducer_override(value)
        if reduced is NotImplemented or not isinstance(value, type):
            return reduced
        rebuild, arguments, *state = reduced
        steady_arguments = tuple(each for each in arguments if not _is_random_class_name(each))
        return rebuild, steady_arguments, *state

    def persistent_id(self, value: Any) -> Any:
        """A set is sorted, because its own order follows the hashes of strings, which vary."""
        if type(value) not in (set, frozenset) or all(type(each) is int for each in value):
            return None
        members = sorted(_steady_pickle(each, self._compiled_files) for each in value)
        return type(value).__name__, members

    def _note_if_compiled(self, value: Any) -> None:
        module = value if isinstance(value, ModuleType) else home_of(value)
        file = _file_of(module)
        if file.endswith(tuple(EXTENSION_SUFFIXES)) and not is_installed(module):
            self._compiled_files.add(file)


def _is_random_class_name(argument: object) -> bool:
    """Cloudpickle gives one to each class that it pickles by value."""
    return isinstance(argument, str) and _RANDOM_CLASS_NAME.fullmatch(argument) is not None
