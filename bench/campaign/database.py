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

BUSY_SECONDS = 0.02  # that one try waits; jobs are handed out between tries
QUIET_SECONDS = 2  # of waiting, before it is announced


def sqlite_address(absolute: PurePath) -> str:
    """`Path.as_uri` will not do, as SQLite refuses the host that it gives to a network path."""
    text = absolute.as_posix()
    if not text.startswith("/"):  # It starts with a drive letter.
        text = "/" + text
    return "file://" + quote(os.fsencode(text), safe="/:")


class Database:
    """With no path it is in memory. A file is a writer's, who has a ``hold``, or a private copy."""

    def __init__(self, path: Path | None, hold: Hold | None = None) -> None:
        self._path, self._hold, self._announced = path, hold, False
        address = "file::memory:" if path is None else sqlite_address(path.absolute())
        if path and not (hold and hold.has_locks) and os.name == "posix":
            address += "?vfs=unix-none"  # nolock=1 would still probe a lock beside a journal
        self.connection = sqlite3.connect(address, timeout=BUSY_SECONDS, uri=True)
        # What a reader keeps from being written stays in memory, with no wait at each page.
        self.execute("PRAGMA cache_spill = OFF")

    def execute(self, statement: str, values: Sequence[Any] = ()) -> sqlite3.Cursor:
        if self._hold and not self.connection.in_transaction and statement[:6] != "SELECT":
            self._hold.confirm()
        try:
            return self.connection.execute(statement, values)
        except sqlite3.OperationalError as error:
            _unless_busy(error)
        return self.patiently(lambda: self.connection.execute(statement, values))

    def commit(self, waiting: bool = True) -> None:
        """Without waiting, a commit that a reader is in the way of is left for the next."""
        if self._hold and self.connection.in_transaction:
            self._hold.confirm()
        if waiting:
            return self.patiently(self.connection.commit)
        try:
            self.connection.commit()
        except sqlite3.OperationalError as error:
            _unless_busy(error)

    def patiently(self, action: Callable[[], Value]) -> Value:
        started = perf_counter()
        while True:
            try:
                return action()
            except sqlite3.OperationalError as error:
                _unless_busy(error)
            if not self._announced and perf_counter() > started + QUIET_SECONDS:
                self._announced = True
                print(f"Waiting for another program to let go of {self._path}.", file=sys.stderr)
            time.sleep(BUSY_SECONDS)

    def close(self) -> None:
        self.connection.close()


def _unless_busy(error: sqlite3.OperationalError) -> None:
    if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
        raise error
