"""One run at a time in a folder, also on shared file systems that have no locks."""

import os
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from chorebench.models.errors import InputError

# Without locks, a run keeps touching a claim, and one that has gone untouched is taken over.
TOUCH_SECONDS, STALE_SECONDS = 10, 120


def locks_work(folder: Path) -> bool:
    """Both kinds: the folder's, and SQLite's."""
    try:
        import fcntl

        probe = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
    except (ImportError, OSError):  # Windows has its own, and nobody writes to a read-only folder
        return True
    with probe, suppress(OSError):
        fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.flock(probe, fcntl.LOCK_UN)
        fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    try:
        with (
            FileLock(folder / ".lock", timeout=0)
            if locks_work(folder)
            else _claim(folder / ".claim")
        ):
            yield
    except Timeout:
        raise InputError(f"{folder} is in use by another run; wait, or use --out") from None


@contextmanager
def _claim(path: Path) -> Iterator[None]:
    if _is_stale(path):
        path.unlink(missing_ok=True)
    try:
        with path.open("x") as file:
            file.write(f"{os.getpid()} {socket.gethostname()}")
    except FileExistsError:
        raise Timeout(str(path)) from None
    ended = threading.Event()

    def keep_touching() -> None:
        while not ended.wait(TOUCH_SECONDS):
            with suppress(OSError):
                os.utime(path)

    threading.Thread(target=keep_touching, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        path.unlink(missing_ok=True)


def _is_stale(path: Path) -> bool:
    try:
        process, _, host = path.read_text().partition(" ")
        is_old = time.time() > path.stat().st_mtime + STALE_SECONDS
    except OSError:
        return False
    return is_old or (
        host == socket.gethostname() and process.isdecimal() and not psutil.pid_exists(int(process))
    )
