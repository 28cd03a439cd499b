"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


def typed(constant: int) -> int:
    """A constant that is no literal: numba compiles a callee again for each literal."""
    return cast(int, np.int64(constant))


def kernel(function: Function) -> Function:
    """A compiled function that allocates nothing, and so needs no reference counting."""
    return cast(Function, numba.njit(_nrt=False, **_INNER)(function))


def inlined(function: Function) -> Function:
    """A kernel that is merged into its one caller, which spares a costly round of compiling."""
    return cast(Function, numba.njit(inline="always", _nrt=False, **_INNER)(function))


def allocator(function: Function) -> Function:
    return cast(Function, numba.njit(_nrt=True, **_INNER)(function))


@cache
def entry_point(function: Function, signature: str) -> Function:
    """Compile a kernel that Python calls, or load it from the cache. It releases the GIL."""
    folder = _cache_folder()
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        compiled = numba.njit(cache=bool(folder), nogil=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = usual
    with _lock(folder), event.install_listener("numba:compile", _ANNOUNCER):
        compiled.compile(signature)
    compiled.disable_compile()
    return cast(Function, compiled)


def _lock(folder: Path | None) -> Any:
    """Of several processes that start together, one compiles and the others wait for it."""
    from filelock import FileLock

    return FileLock(folder / "lock") if folder else nullcontext()


@cache
def _cache_folder() -> Path | None:
    """Outside the install, and named after every kernel's source: numba watches one file only."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(sources).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else 0
    chosen = os.environ.get("CHOREBENCH_CACHE") or Path(home, "chorebench")
    for base in (Path(chosen), Path(tempfile.gettempdir(), f"chorebench-{user}")):
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so a shared temporary folder must be the user's own.
            if base == Path(chosen) or base.stat().st_uid == user:
                (base / digest).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=base / digest).close()
                return base / digest
        except OSError:
            continue
    return None


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            print("Compiling the search, once; this takes about a minute.", file=sys.stderr)

    def on_end(self, _: object) -> None:
        pass


_ANNOUNCER = _Announcer()
