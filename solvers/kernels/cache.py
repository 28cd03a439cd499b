"""Where compiled code is kept: outside the install, which may be read-only."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

LOCK_PATIENCE = 300  # seconds; a lock that outlasts any compiling belongs to a stopped process


def cache_folder(name: str) -> Path | None:
    """A folder that already holds the code, or else can take it."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else 0
    chosen = Path(os.environ.get("CHOREBENCH_CACHE") or Path(home, "chorebench")).absolute()
    for find_base in (lambda: chosen, lambda: Path(tempfile.gettempdir(), f"chorebench-{user}")):
        with suppress(OSError):
            base = find_base()
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so a shared temporary folder must be the user's own.
            if base == chosen or base.stat().st_uid == user:
                (base / name).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=base / name).close()
                return base / name
    return None


@contextmanager
def locked(path: Path, needed: bool = True) -> Iterator[None]:
    """Of processes that start together, one compiles. Where locks do not work, each does."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            file = stack.enter_context(path.open("a"))
            for _ in range(10 * LOCK_PATIENCE if needed else 0):
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.1)
        yield
