"""Compiled code on disk. It lies outside the install, which may be read-only.

Numba's own cache is not used. It moves with NUMBA_CACHE_DIR, must be writable to be read, and
cannot be asked whether it holds a function without compiling it.
"""

import hashlib
import os
import pickle
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any

# A process that compiles touches a file every few seconds. Others wait for it however long it
# takes, unless that file has stood still for LOCK_PATIENCE seconds, as when it has been stopped.
HEARTBEAT_SECONDS = 2.0
LOCK_PATIENCE = 60.0
_SECONDS_OF_ONE_TRY = 0.25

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


class KeptCode:
    """The code of one entry point. It stands in for the cache of numba's dispatcher.

    Each file holds a checksum, a space, and numba's pickle of the code.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def exists(self) -> bool:
        return any(self._files())

    def load_overload(self, _signature: Any, context: Any) -> Any:
        """The code from the first file that is whole, or None."""
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        # Kept code needs only numba's runtime. Setting up its whole compiler takes half a second.
        rtsys.initialize(context)
        content = self._whole_content()
        if content is None:
            return None
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, _signature: Any, compiled: Any) -> None:
        """A full disk costs the next process its wait, and nothing else."""
        from numba.core.serialize import dumps

        folder = self._writable_folder()
        if folder is None:
            return
        content = dumps(compiled._reduce())
        with suppress(OSError):
            _write_at_once(folder / _file_name(), _checksum(content) + b" " + content)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Of processes that start together, one compiles while the others wait for its code.

        The block runs without the lock if that code has come, or if locks do not work here.
        """
        folder = self._writable_folder()
        with ExitStack() as stack:
            if folder is not None:
                heartbeat = folder / f"{_file_name()}.alive"
                # On a file system without locks, filelock warns and uses a plain file.
                with (
                    suppress(OSError, NotImplementedError),
                    warnings.catch_warnings(action="ignore"),
                ):
                    self._wait_for_lock(folder / f"{_file_name()}.lock", heartbeat, stack)
                stack.enter_context(_beating(heartbeat))
            yield

    def _wait_for_lock(self, file: Path, heartbeat: Path, held: ExitStack) -> None:
        """The lock, if it is won, is added to ``held``."""
        from filelock import FileLock, Timeout

        lock = FileLock(file, timeout=_SECONDS_OF_ONE_TRY)
        # Only a change of the file's time counts, since another machine's clock may be off.
        last_beat = _time_of(heartbeat)
        last_heard = monotonic()
        while monotonic() < last_heard + LOCK_PATIENCE and self._whole_content() is None:
            with suppress(Timeout):
                held.enter_context(lock)
                return
            beat = _time_of(heartbeat)
            if beat != last_beat:
                last_beat = beat
                last_heard = monotonic()

    def _files(self) -> Iterator[Path]:
        for root in _roots():
            folder = root / self._name
            # The folder is tested first, because the file's name takes importing numba.
            if os.path.isdir(folder) and os.path.isfile(folder / _file_name()):
                yield folder / _file_name()

    def _whole_content(self) -> bytes | None:
        for file in self._files():
            with suppress(OSError):
                checksum, _, content = file.read_bytes().partition(b" ")
                if checksum == _checksum(content):
                    return content
        return None

    def _writable_folder(self) -> Path | None:
        for root in _roots():
            folder = root / self._name
            with suppress(OSError):
                root.mkdir(mode=0o700, parents=True, exist_ok=True)
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        return None


def _roots() -> Iterator[Path]:
    """The cache's folder, and then a spare one for what cannot be written there."""
    all_caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    yield Path(os.environ.get("CHOREBENCH_CACHE") or Path(all_caches, "chorebench")).absolute()
    user = os.getuid() if hasattr(os, "getuid") else 0
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"chorebench-{user}")
        spare.mkdir(mode=0o700, exist_ok=True)
        # Cached code is executed, so its folder must be the user's own.
        if spare.stat().st_uid == user:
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


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def _write_at_once(file: Path, content: bytes) -> None:
    """No reader sees a part of the file."""
    draft = file.with_name(f"{os.urandom(8).hex()}.draft")
    try:
        draft.write_bytes(content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _beating(heartbeat: Path) -> Iterator[None]:
    """Keep touching the file while the block runs."""
    has_ended = threading.Event()

    def beat() -> None:
        while not has_ended.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                heartbeat.touch()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        has_ended.set()
        thread.join()


def _time_of(file: Path) -> int | None:
    try:
        return file.stat().st_mtime_ns
    except OSError:
        return None
