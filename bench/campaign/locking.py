"""One run at a time in a folder, also on shared file systems that have no locks.

The run that holds a folder has a file ``.claim`` there, and keeps touching it. Where locks work it
holds one too, which frees the folder the moment that the run dies.
"""

import os
import socket
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from filelock import FileLock, Timeout

from chorebench.models.errors import InputError

CLAIM, LOCKED = ".claim", "locked"
TOUCH_SECONDS, STALE_SECONDS = 10, 120


class Hold(NamedTuple):
    """A run's hold on its folder."""

    claim: Path
    text: str
    has_locks: bool

    def is_kept(self) -> bool:
        return _read(self.claim) == self.text

    def confirm(self) -> None:
        """A run that was suspended for minutes may have lost its claim, and must write no more."""
        if not self.is_kept():
            raise InputError(f"{self.claim.parent} has been taken over by another run")


def is_held_without_locks(folder: Path) -> bool:
    """Then no lock keeps a reader from seeing half a commit, even if her own locks work."""
    claim = _read(folder / CLAIM)
    return claim is not None and LOCKED not in claim.split()[2:]


def _read(claim: Path) -> str | None:
    try:
        return claim.read_text(errors="replace")
    except OSError:
        return None


def _locks_work(folder: Path) -> bool:
    """Both kinds: the folder's, and SQLite's."""
    try:
        import fcntl
    except ImportError:  # Windows has its own
        return True
    with suppress(OSError), tempfile.TemporaryFile(dir=folder) as probe:
        fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.flock(probe, fcntl.LOCK_UN)
        fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


@contextmanager
def holding(folder: Path) -> Iterator[Hold]:
    has_locks = _locks_work(folder)
    words = os.getpid(), socket.gethostname(), LOCKED * has_locks, uuid.uuid4().hex
    hold = Hold(folder / CLAIM, " ".join(map(str, words)), has_locks)
    with ExitStack() as stack:
        try:
            if has_locks:
                stack.enter_context(FileLock(folder / ".lock", timeout=0))
            if (has_locks and not is_held_without_locks(folder)) or _is_stale(hold.claim):
                hold.claim.unlink(missing_ok=True)
            with hold.claim.open("x") as file:
                file.write(hold.text)
        except (Timeout, FileExistsError):
            raise InputError(f"{folder} is in use by another run; wait, or use --out") from None
        ended = threading.Event()
        threading.Thread(target=_keep_touching, args=(hold, ended), daemon=True).start()
        try:
            yield hold
        finally:
            ended.set()
            if hold.is_kept():
                hold.claim.unlink()


def _keep_touching(hold: Hold, ended: threading.Event) -> None:
    while not ended.wait(TOUCH_SECONDS) and hold.is_kept():
        with suppress(OSError):
            os.utime(hold.claim)


def _is_stale(claim: Path) -> bool:
    try:
        process, host, *_ = [*claim.read_text(errors="replace").split(), "", ""]
        is_old = time.time() > claim.stat().st_mtime + STALE_SECONDS
    except OSError:
        return False
    return is_old or (host == socket.gethostname() and process.isdecimal() and _is_gone(process))


def _is_gone(process: str) -> bool:
    try:
        return bool(psutil.Process(int(process)).status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)
