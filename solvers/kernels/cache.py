"""Compiled code on disk: outside the install, which may be read-only.

Numba's own cache is not used. It moves with NUMBA_CACHE_DIR, must be writable to be read, and
cannot be asked whether it holds a function without compiling it.
"""

import hashlib
import os
import pickle
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

LOCK_PATIENCE = 300  # seconds; a lock that outlasts any compiling belongs to a stopped process

# These are the names in numba.core.config, which holds what the environment and its file have set.
_SETTINGS_THAT_SHAPE_CODE = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "DISABLE_INTEL_SVML",
    "ENABLE_AVX",
    "ENABLE_PROFILING",
    "EXTEND_VARIABLE_LIFETIMES",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "NRT_STATS",
    "OPT",
    "SLP_VECTORIZE",
)


def _bases() -> Iterator[Path]:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    yield Path(os.environ.get("CHOREBENCH_CACHE") or Path(home, "chorebench")).absolute()
    user = os.getuid() if hasattr(os, "getuid") else 0
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"chorebench-{user}")
        spare.mkdir(mode=0o700, exist_ok=True)
        if spare.stat().st_uid == user:  # cached code is executed, so it must be the user's own
            yield spare


def _file_name() -> str:
    """Each processor has a file, as the nodes of a cluster share a cache but not their CPUs.

    So has each choice of numba's settings, or one run with NUMBA_OPT=0 would slow all later ones.
    """
    from numba.core import config
    from numba.core.registry import cpu_target

    processor = cpu_target.target_context.codegen().magic_tuple()
    settings = [getattr(config, name, None) for name in _SETTINGS_THAT_SHAPE_CODE]
    return hashlib.sha256(repr((processor, settings)).encode()).hexdigest()[:16] + ".code"


class KeptCode:
    """The code of one entry point. It stands in for the cache of numba's dispatcher."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _files(self) -> Iterator[Path]:
        for base in _bases():  # while nothing is kept, numba need not be imported
            if os.path.isdir(base / self._name) and os.path.isfile(
                file := base / self._name / _file_name()
            ):
                yield file

    def exists(self) -> bool:
        return any(self._files())

    def load_overload(self, _signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        for file in self._files():
            with suppress(OSError):
                digest, _, content = file.read_bytes().partition(b" ")
                if digest == _digest(content):
                    return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, _signature: Any, compiled: Any) -> None:
        """A full disk costs the next process its wait, and nothing else."""
        from numba.core.serialize import dumps

        if folder := self._writable_folder():
            content, draft = dumps(compiled._reduce()), folder / f"{os.urandom(8).hex()}.draft"
            with suppress(OSError):
                try:
                    draft.write_bytes(_digest(content) + b" " + content)
                    draft.replace(folder / _file_name())
                finally:
                    draft.unlink(missing_ok=True)

    def _writable_folder(self) -> Path | None:
        for base in _bases():
            with suppress(OSError):
                base.mkdir(mode=0o700, parents=True, exist_ok=True)
                (base / self._name).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=base / self._name).close()
                return base / self._name
        return None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Of processes that start together, one compiles. Where locks do not work, each does."""
        from filelock import FileLock

        with ExitStack() as stack:
            if folder := self._writable_folder():
                # A time-out is an OSError too. Without locks, filelock warns and uses a file.
                with (
                    suppress(OSError, NotImplementedError),
                    warnings.catch_warnings(action="ignore"),
                ):
                    lock = FileLock(folder / f"{_file_name()}.lock", timeout=LOCK_PATIENCE)
                    stack.enter_context(lock)
            yield


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
