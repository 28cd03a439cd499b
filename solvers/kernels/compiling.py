"""Kernels are plain functions, which numba compiles as parts of the entry points that call them.

So a test or a debugger can call any kernel, and with ``NUMBA_DISABLE_JIT=1`` nothing is compiled.
"""

import os
import shutil
import sys
import threading
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, cached_property, partial
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numpy as np

from chorebench.solvers.clock import paused
from chorebench.solvers.kernels.cache import cache_folder, locked
from chorebench.solvers.kernels.digest import digest_of

Function = TypeVar("Function", bound=Callable[..., Any])

NEVER_COMPILE = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
interpreting = ContextVar("interpreting", default=NEVER_COMPILE)

_OPTIONS = {"error_model": "numpy"}
_unregistered: list[Callable[..., Any]] = []
_one_at_a_time = threading.RLock()


def _marked(function: Function, **options: Any) -> Function:
    function.__dict__["numba_options"] = _OPTIONS | options
    _unregistered.append(function)
    return function


def kernel(function: Function) -> Function:
    """A function that allocates nothing, and so needs no reference counting."""
    return _marked(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A kernel that is merged into its one caller, which spares a costly round of compiling."""
    # How numba marks its own functions for this; `register_jitable` would type each one twice.
    function.__dict__.update(targetoptions={"inline": "always"}, py_func=function)
    return kernel(function)


def allocator(function: Function) -> Function:
    return _marked(function, _nrt=True)


def record(**fields: Any) -> np.dtype[Any]:
    """The type of an array whose entries have attributes, compiled or not."""
    attributes = {name: _field(name) for name in fields}  # np.record would hide "item" and "clip"
    layout = np.dtype(list(fields.items()), align=True)
    return np.dtype((type("Record", (np.void,), attributes), layout))


def _field(name: str) -> property:
    return property(lambda self: self[name], lambda self, value: self.__setitem__(name, value))


def jitted(function: Callable[..., Any], cached: bool = False) -> Any:
    """Numba's version of a function that may call kernels. It releases the GIL."""
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        each = _unregistered.pop()
        register_jitable(no_cfunc_wrapper=True, **each.__dict__["numba_options"])(each)
    return numba.njit(cache=cached, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


class EntryPoint:
    """A kernel that Python calls. It is compiled at most once for as long as its code stays."""

    def __init__(self, parameters: tuple[Any, ...], function: Callable[..., Any]) -> None:
        self._examples = [each() if isinstance(each, type) else each for each in parameters]
        self.function = function
        self.compiled: Callable[..., Any] | None = None

    def ready(self) -> Callable[..., Any]:
        if interpreting.get():
            return self._interpreted
        self.compile()
        assert self.compiled is not None
        return self.compiled

    def _interpreted(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # as compiled code, which wraps and overflows silently
            return self.function(*arguments)

    def load_if_cached(self) -> None:
        if self._is_cached():
            self.compile()

    def compile(self) -> None:
        if self.compiled is None and not NEVER_COMPILE:
            with _one_at_a_time, paused():
                self.compiled = self.compiled or self._through_the_cache() or self._afresh()

    @cached_property
    def _folder(self) -> Path | None:
        return cache_folder(f"{self.function.__name__}-{digest_of(self.function, self._examples)}")

    def _is_cached(self) -> bool:
        return self._folder is not None and (self._folder / "ready").exists()

    def _through_the_cache(self) -> Any:
        """Numba keeps code beside a function's file while that is unchanged, so give it its own."""
        if self._folder is None:
            return None
        compiled, anchor = None, self._folder / "kernel.py"
        try:
            if not self._is_cached():
                _announce()
            with locked(self._folder / "lock", needed=not self._is_cached()):
                if not anchor.exists():
                    anchor.touch()
                code = self.function.__code__.replace(co_filename=str(anchor), co_firstlineno=1)
                compiled = jitted(FunctionType(code, self.function.__globals__), cached=True)
                compiled.compile(self._signature())
                (self._folder / "ready").touch()
        except Exception:  # a full quota, or a damaged file; a fault in a kernel is raised afresh
            if compiled is None or not compiled.signatures:
                shutil.rmtree(self._folder, ignore_errors=True)
                return None
        compiled.disable_compile()
        return compiled

    def _signature(self) -> tuple[Any, ...]:
        import numba

        return tuple(map(numba.typeof, self._examples))

    def _afresh(self) -> Any:
        _announce()
        compiled = jitted(self.function)
        compiled.compile(self._signature())
        compiled.disable_compile()
        return compiled


def entry_point(*parameters: Any) -> Callable[[Callable[..., Any]], EntryPoint]:
    """Each parameter is ``int``, ``float``, ``bool``, an `array` or a tuple of examples."""
    return partial(EntryPoint, parameters)


def array(dtype: Any, dimensions: int = 1) -> np.ndarray[Any, Any]:
    return np.empty((0,) * dimensions, dtype)


@cache
def _announce() -> None:
    print("Compiling the search, once; this takes a minute or two.", file=sys.stderr)
