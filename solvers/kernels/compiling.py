"""Kernels are plain functions, which numba compiles as parts of the entry points that call them.

So a test or a debugger can call any kernel, and with ``NUMBA_DISABLE_JIT=1`` nothing is compiled.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, cached_property, partial
from typing import Any, TypeVar

import numpy as np

from chorebench.solvers.clock import paused
from chorebench.solvers.kernels.cache import KeptCode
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


def in_any_order(function: Function) -> Function:
    """A kernel whose sums may be added in any order, and so several terms at once."""
    return _marked(function, _nrt=False, fastmath={"reassoc": True, "nsz": True})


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


def jitted(function: Callable[..., Any]) -> Any:
    """Numba's version of a function that may call kernels. It releases the GIL."""
    import numba
    from numba.extending import register_jitable

    from chorebench.solvers.kernels.linking import KERNEL, PROGRAM

    while _unregistered:
        each = _unregistered.pop()
        options = each.__dict__["numba_options"]
        register_jitable(no_cfunc_wrapper=True, pipeline_class=KERNEL, **options)(each)
    return numba.njit(nogil=True, no_cfunc_wrapper=True, pipeline_class=PROGRAM, **_OPTIONS)(
        function
    )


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

    def is_kept(self) -> bool:
        return self._kept.exists()

    def load_if_cached(self) -> None:
        if self.compiled is None and not NEVER_COMPILE and self.is_kept():
            with _one_at_a_time, paused():
                self.compiled = self.compiled or self._loaded()

    def compile(self) -> None:
        self.load_if_cached()
        if self.compiled is None and not NEVER_COMPILE:
            _announce()
            with _one_at_a_time, paused(), self._kept.locked():
                self.compiled = self.compiled or self._built()

    @cached_property
    def _kept(self) -> KeptCode:
        return KeptCode(f"{self.function.__name__}-{digest_of(self.function, self._examples)}")

    def _loaded(self) -> Any:
        """None if the kept code is damaged."""
        dispatcher = jitted(self.function)
        if (code := self._kept.load_overload(None, dispatcher.targetctx)) is None:
            return None
        dispatcher.targetctx.insert_user_function(code.entry_point, code.fndesc, [code.library])
        dispatcher.add_overload(code)
        dispatcher.disable_compile()
        return dispatcher

    def _built(self) -> Any:
        import numba

        dispatcher = jitted(self.function)
        dispatcher._cache = self._kept  # another process may just have compiled it
        with _without_collecting():
            dispatcher.compile(tuple(map(numba.typeof, self._examples)))
        dispatcher.disable_compile()
        return dispatcher


def entry_point(*parameters: Any) -> Callable[[Callable[..., Any]], EntryPoint]:
    """Each parameter is ``int``, ``float``, ``bool``, an `array` or a tuple of examples."""
    return partial(EntryPoint, parameters)


def compile_all(entries: Sequence[EntryPoint], with_a_second_core: bool) -> None:
    """The first is the largest. Meanwhile a second process compiles the others into the cache."""
    missing = [entry.function for entry in entries[1:] if not entry.is_kept()]
    with ExitStack() as stack:
        if with_a_second_core and missing and not (NEVER_COMPILE or entries[0].is_kept()):
            lines = (f"from {f.__module__} import {f.__name__} as e; e.compile()" for f in missing)
            command = sys.executable, "-P", "-c", "\n".join(lines)
            helper = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(helper.kill)
        for entry in entries:
            entry.compile()


def array(dtype: Any, dimensions: int = 1) -> np.ndarray[Any, Any]:
    return np.empty((0,) * dimensions, dtype)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of lasting objects, and each collection would visit them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@cache
def _announce() -> None:
    print("Compiling the search, once; this takes a minute or two.", file=sys.stderr)
