"""One run at a time in a folder, also on shared file systems whose locks cannot be trusted.

The run that holds a folder keeps a file ``.claim`` there, and touches it often. Where locks work it
holds one too, which frees the folder the moment that the run dies. But a lock may bind only the
machine that took it, as under Lustre's ``localflock``, so it says nothing of a run elsewhere.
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

CLAIM_FILE = ".claim"
LOCK_FILE = ".lock"
TOUCH_SECONDS = 10
STALE_SECONDS = 120
_LOCKED = "locked"  # A claim has this word if its run holds the lock too.


class Claimant(NamedTuple):
    """The run that a claim names."""

    process: str
    host: str
    has_locks: bool

    @classmethod
    def parse(cls, text: str) -> "Claimant":
        words = text.split()
        process = words[0] if words else ""
        host = words[1] if len(words) > 1 else ""
        return cls(process, host, _LOCKED in words[2:])

    def new_claim(self) -> str:
        """The last word is random, so that no two claims are equal."""
        locked = _LOCKED if self.has_locks else ""
        return f"{self.process} {self.host} {locked} {uuid.uuid4().hex}"

    @property
    def is_local(self) -> bool:
        return self.host == socket.gethostname()

    @property
    def shares_our_locks(self) -> bool:
        return self.has_locks and self.is_local

    @property
    def is_known_to_be_gone(self) -> bool:
        if not (self.is_local and self.process.isdecimal()):
            return False
        try:
            return bool(psutil.Process(int(self.process)).status() == psutil.STATUS_ZOMBIE)
        except psutil.Error as error:
            return isinstance(error, psutil.NoSuchProcess)


class Hold(NamedTuple):
    """A run's hold on its folder."""

    claim: Path
    text: str
    has_locks: bool

    def is_kept(self) -> bool:
        return _text_of(self.claim) == self.text

    def confirm(self) -> None:
        """A run that was suspended for minutes may have lost its claim, and must write no more."""
        if not self.is_kept():
            raise InputError(f"{self.claim.parent} has been taken over by another run")


def is_held_beyond_our_locks(folder: Path) -> bool:
    """Whether the folder has a writer that no lock of ours would keep from committing."""
    text = _text_of(folder / CLAIM_FILE)
    return text is not None and not Claimant.parse(text).shares_our_locks


@contextmanager
def holding(folder: Path) -> Iterator[Hold]:
    """Have the folder for this run alone, or raise `InputError`."""
    this_run = Claimant(str(os.getpid()), socket.gethostname(), _locks_work(folder))
    hold = Hold(folder / CLAIM_FILE, this_run.new_claim(), this_run.has_locks)
    with ExitStack() as stack:
        try:
            if hold.has_locks:
                stack.enter_context(FileLock(folder / LOCK_FILE, timeout=0))
            if _is_abandoned(hold.claim, we_have_the_lock=hold.has_locks):
                hold.claim.unlink(missing_ok=True)
            _write_claim(hold)
        except (Timeout, FileExistsError):
            raise InputError(_why_in_use(hold.claim)) from None
        ended = threading.Event()
        threading.Thread(target=_keep_touching, args=(hold, ended), daemon=True).start()
        try:
            yield hold
        finally:
            ended.set()
            if hold.is_kept():
                hold.claim.unlink()


def _text_of(claim: Path) -> str | None:
    try:
        return claim.read_text(errors="replace")
    except OSError:
        return None


def _locks_work(folder: Path) -> bool:
    """Whether the folder's lock keeps a second taker out, and SQLite's kind of lock is granted."""
    try:
        import fcntl
    except ImportError:  # Windows has locks of its own, which work.
        return True
    exclusive = fcntl.LOCK_EX | fcntl.LOCK_NB
    with (
        suppress(OSError),
        tempfile.NamedTemporaryFile(dir=folder, prefix=".probe") as probe,
        open(probe.name, "r+b") as rival,
    ):
        fcntl.lockf(probe, exclusive)
        fcntl.lockf(probe, fcntl.LOCK_UN)
        fcntl.flock(probe, exclusive)
        try:
            fcntl.flock(rival, exclusive)
        except BlockingIOError:
            return True
    return False


def _is_abandoned(claim: Path, we_have_the_lock: bool) -> bool:
    try:
        text = claim.read_text(errors="replace")
        seconds_untouched = time.time() - claim.stat().st_mtime
    except OSError:
        return False
    if not text:
        # Its run could not write it. One that was just about to will find that it has lost it.
        return True
    claimant = Claimant.parse(text)
    if we_have_the_lock and claimant.shares_our_locks:
        return True
    return seconds_untouched > STALE_SECONDS or claimant.is_known_to_be_gone


def _write_claim(hold: Hold) -> None:
    """Raise `FileExistsError` if there is a claim. No part of a claim is left behind."""
    file = hold.claim.open("x")
    try:
        with file:
            file.write(hold.text)
    except OSError as error:
        hold.claim.unlink(missing_ok=True)
        raise InputError(
            f"{hold.claim.parent}: nothing can be written there: {error.strerror}. Free some disk "
            "space, or lift the limit on the size of files, and run again"
        ) from None


def _why_in_use(claim: Path) -> str:
    message = f"{claim.parent} is in use by another run; wait, or use --out"
    claimant = Claimant.parse(_text_of(claim) or "")
    if claimant.host and not claimant.is_local:
        message += (
            f". That run is on {claimant.host}; if it has died, "
            f"the folder is free within {STALE_SECONDS} seconds"
        )
    return message


def _keep_touching(hold: Hold, ended: threading.Event) -> None:
    while not ended.wait(TOUCH_SECONDS) and hold.is_kept():
        with suppress(OSError):
            os.utime(hold.claim)
