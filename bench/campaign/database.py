"""An SQLite connection that outlasts other programs' locks, and works where there are none."""

import os
import sqlite3
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath
from time import perf_counter
from typing import Any, TypeVar
from urllib.parse import quote

from chorebench.bench.campaign.locking import Hold

Value = TypeVar("Value")

BUSY_SECONDS = 0.02  # One try waits no longer, because jobs are handed out between tries.
QUIET_SECONDS = 2  # A longer wait is announced.


class Database:
    """A writer's file, which comes with a ``hold``; a reader's private copy; or, with no path, a
    database in memory.
    """

    def __init__(self, path: Path | None, hold: Hold | None = None) -> None:
        self._path = path
        self._hold = hold
        self._has_announced_waiting = False
        address = _address(path, with_locks=hold is not None and hold.has_locks)
        self._connection = sqlite3.connect(address, timeout=BUSY_SECONDS, uri=True)
        # While a reader keeps changes from being written, they wait in memory, and nothing stalls.
        self.execute("PRAGMA cache_spill = OFF")

    def execute(self, statement: str, values: Sequence[Any] = ()) -> sqlite3.Cursor:
        starts_writing = not self._connection.in_transaction and not statement.startswith("SELECT")
        if self._hold and starts_writing:
            self._hold.confirm()
        return self._patiently(lambda: self._connection.execute(statement, values))

    def execute_script(self, script: str) -> None:
        def attempt() -> None:
            try:
                self._connection.executescript(script)
            finally:
                self._connection.rollback()  # A reader may have stopped the script halfway.

        self._patiently(attempt)

    def commit(self, waiting: bool = True) -> None:
        """Without ``waiting``, changes that a reader is in the way of are left for the next one."""
        if self._hold and self._connection.in_transaction:
            self._hold.confirm()
        if waiting:
            self._patiently(self._connection.commit)
            return
        try:
            self._connection.commit()
        except sqlite3.OperationalError as error:
            if not _is_busy(error):
                raise

    def close(self) -> None:
        self._connection.close()

    def _patiently(self, action: Callable[[], Value]) -> Value:
        """Try again for as long as another program holds a lock."""
        started = perf_counter()
        while True:
            try:
                return action()
            except sqlite3.OperationalError as error:
                if not _is_busy(error):
                    raise
            if not self._has_announced_waiting and perf_counter() > started + QUIET_SECONDS:
                self._has_announced_waiting = True
                print(f"Waiting for another program to let go of {self._path}.", file=sys.stderr)
            time.sleep(BUSY_SECONDS)


def sqlite_address(absolute: PurePath) -> str:
    """`Path.as_uri` will not do, as SQLite refuses the host that it gives to a network path."""
    text = absolute.as_posix()
    if not text.startswith("/"):  # It starts with a drive letter.
        text = "/" + text
    return "file://" + quote(os.fsencode(text), safe="/:")


def _address(path: Path | None, with_locks: bool) -> str:
    if path is None:
        return "file::memory:"
    address = sqlite_address(path.absolute())
    if not with_locks and os.name == "posix":
        address += "?vfs=unix-none"  # With nolock=1, SQLite would still probe beside a journal.
    return address


def _is_busy(error: sqlite3.OperationalError) -> bool:
    primary_code = error.sqlite_errorcode & 0xFF
    return primary_code == sqlite3.SQLITE_BUSY
