"""Kernels are plain functions, which numba compiles as parts of the entry points that call them.

So a test or a debugger can call any kernel, and with ``NUMBA_DISABLE_JIT=1`` nothing is compiled.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, cached_property, partial
from typing import Any, TypeVar

import numpy as np

from chorebench.solvers.contract.clock import paused
from chorebench.solvers.contract.cores import usable_cores
from chorebench.solvers.methods.kernels.cache import KeptCode
from chorebench.solvers.methods.kernels.digest import digest_of

Function = TypeVar("Function", bound=Callable[..., Any])

NEVER_COMPILE = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
# While this is true, entry points run as plain Python, even those that are compiled.
interpreting = ContextVar("interpreting", default=NEVER_COMPILE)

# Importing numba is slow, so it learns of these kernels only when something is compiled or loaded.
_unregistered: list[Callable[..., Any]] = []
_one_thread_compiles = threading.RLock()


def _marked(function: Function, **options: Any) -> Function:
    function.__dict__["numba_options"] = options
    _unregistered.append(function)
    return function


def kernel(function: Function) -> Function:
    """Mark a function that allocates nothing, and so needs no reference counting."""
    return _marked(function, _nrt=False)


def in_any_order(function: Function) -> Function:
    """Mark a kernel whose sums may be added in any order, and so several terms at once."""
    return _marked(function, _nrt=False, fastmath={"reassoc": True, "nsz": True})


def inlined(function: Function) -> Function:
    """Mark a kernel to be merged into its one caller, which spares a costly round of compiling."""
    # Numba marks its own functions in this way. Its public option would type each one twice.
    function.__dict__.update(targetoptions={"inline": "always"}, py_func=function)
    return kernel(function)


def allocator(function: Function) -> Function:
    """Mark a kernel that makes new arrays."""
    return _marked(function, _nrt=True)


def array(dtype: Any, dimensions: int = 1) -> np.ndarray[Any, Any]:
    """An empty array, which stands for its type among the parameters of an entry point."""
    return np.empty((0,) * dimensions, dtype)


def record(**fields: Any) -> np.dtype[Any]:
    """The type of an array whose entries have these attributes, compiled or not."""
    # The class np.record will not do, as its own methods hide fields named "item" or "clip".
    attributes = {name: _field_as_attribute(name) for name in fields}
    entry_class = type("Record", (np.void,), attributes)
    layout = np.dtype(list(fields.items()), align=True)
    return np.dtype((entry_class, layout))


def _field_as_attribute(name: str) -> property:
    def read(entry: Any) -> Any:
        return entry[name]

    def write(entry: Any, value: Any) -> None:
        entry[name] = value

    return property(read, write)


def jitted(function: Callable[..., Any]) -> Any:
    """Numba's version of a function that may call kernels."""
    from chorebench.solvers.methods.kernels import linking

    while _unregistered:
        marked = _unregistered.pop()
        linking.register_kernel(marked, marked.__dict__["numba_options"])
    return linking.dispatcher_of(function)


class EntryPoint:
    """A kernel that Python calls. It is compiled at most once for as long as its code stays."""

    def __init__(self, parameters: tuple[Any, ...], function: Callable[..., Any]) -> None:
        self._examples = [_example_of(parameter) for parameter in parameters]
        self.function = function
        self.compiled: Callable[..., Any] | None = None

    def ready(self) -> Callable[..., Any]:
        """The function to call. It is compiled now, if that is wanted and has not been done."""
        if interpreting.get():
            return self._interpreted
        if self.compiled is None:
            self.compile()
        assert self.compiled is not None
        return self.compiled

    def is_kept(self) -> bool:
        return self._kept.exists()

    def load_if_cached(self) -> None:
        if self.compiled is not None or NEVER_COMPILE:
            return
        with _one_thread_compiles, paused(), _without_garbage_collection():
            if self.compiled is None and self.is_kept():
                self.compiled = self._loaded()

    def compile(self) -> None:
        self.load_if_cached()
        if self.compiled is not None or NEVER_COMPILE:
            return
        _announce_once()
        with _one_thread_compiles, paused(), self._kept.locked():
            if self.compiled is None:
                self.compiled = self._built()

    def _interpreted(self, *arguments: Any) -> Any:
        # Compiled code wraps round and overflows silently, and this must do the same.
        with np.errstate(all="ignore"):
            return self.function(*arguments)

    @cached_property
    def _kept(self) -> KeptCode:
        digest = digest_of(self.function, self._examples)
        return KeptCode(f"{self.function.__name__}-{digest}")

    def _loaded(self) -> Any:
        """The kept code as a function, or None if it is damaged."""
        dispatcher = jitted(self.function)
        code = self._kept.load_overload(None, dispatcher.targetctx)
        if code is None:
            return None
        dispatcher.targetctx.insert_user_function(code.entry_point, code.fndesc, [code.library])
        dispatcher.add_overload(code)
        dispatcher.disable_compile()
        return dispatcher

    def _built(self) -> Any:
        import numba

        dispatcher = jitted(self.function)
        # Numba looks into its cache first, which another process may just have filled.
        dispatcher._cache = self._kept
        signature = tuple(numba.typeof(example) for example in self._examples)
        with _without_garbage_collection():
            dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher


def entry_point(*parameters: Any) -> Callable[[Callable[..., Any]], EntryPoint]:
    """Each parameter is ``int``, ``float``, ``bool``, an `array` or a tuple of examples."""
    return partial(EntryPoint, parameters)


def _example_of(parameter: Any) -> Any:
    return parameter() if isinstance(parameter, type) else parameter


def compile_all(entries: Sequence[EntryPoint]) -> None:
    """The first entry must be the largest, since a second core compiles the others meanwhile."""
    largest, *others = entries
    with paused(), ExitStack() as stack:
        missing = [entry for entry in others if not entry.is_kept()]
        if missing and not NEVER_COMPILE and usable_cores() > 1 and not largest.is_kept():
            with suppress(OSError):
                stack.enter_context(_compiling_in_another_process(missing))
        for entry in entries:
            entry.compile()


@contextmanager
def _compiling_in_another_process(entries: Sequence[EntryPoint]) -> Iterator[None]:
    """That process hands its work over through the cache. Whatever it fails at is done here."""
    lines = []
    for entry in entries:
        name = entry.function.__name__
        lines.append(f"from {entry.function.__module__} import {name}")
        lines.append(f"{name}.compile()")
    command = [sys.executable, "-P", "-c", "\n".join(lines)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Numba makes very many lasting objects, and each collection would visit them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@cache
def _announce_once() -> None:
    print("Compiling the search, once; this takes about a minute.", file=sys.stderr)
